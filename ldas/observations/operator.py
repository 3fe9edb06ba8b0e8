"""The observation operator: from the land's state to what a footprint shows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

import rtm
from rtm.emission import Dielectric

from ..land.ensemble import LandEnsemble
from ..land.landscape import LeafArea
from .footprint import Footprints
from .records import is_retrieval


class Scene:
    """The cells that some observations look at, and how much each observation sees of each."""

    def __init__(self, footprints: Footprints, observed: np.ndarray) -> None:
        seen, self.sea = footprints.weights[observed], footprints.sea[observed]
        self.cells, local = np.unique(seen.indices, return_inverse=True)
        self._weights = sparse.csr_array(
            (seen.data, local, seen.indptr), shape=(len(observed), len(self.cells))
        )

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each observation's weighted mean of values (cell, ...) of the scene's cells."""
        return self._weights @ values

    def anywhere(self, condition: np.ndarray) -> np.ndarray:
        """Whether a condition holds in any cell of each observation's footprint."""
        return self._weights @ condition.astype(float) > 0


@dataclass(frozen=True)
class Emission:
    """The microwave model of a domain.

    As in L4_SM, its vegetation is a climatology. Cloud makes a satellite's LAI jump from week to week, and
    the filter would take the jumps in predicted Tb, which no seasonal scaling removes, for soil moisture.
    """

    parameters: rtm.Parameters
    lai: LeafArea
    dielectric: Dielectric
    atmosphere: bool

    def predict(
        self,
        land: LandEnsemble,
        time: np.datetime64,
        air_temperature: np.ndarray,
        scene: Scene,
        rows: np.ndarray,
    ) -> np.ndarray:
        """The prediction (observation, member) of records: made for each cell and member, then averaged."""
        cells = scene.cells
        liquid = land["water"][0, cells] - land["ice"][0, cells]
        atmosphere = None
        if self.atmosphere:
            elevation = np.nan_to_num(land.landscape.elevation[cells, None])
            atmosphere = rtm.Atmosphere(elevation, air_temperature[cells, None])
        predicted = scene.mean(liquid)  # which is what a retrieval sees
        angles = np.round(2 * rows["angle"]) / 2  # to half a degree, so that there are few
        for angle in np.unique(angles[~is_retrieval(rows["species"])]):
            polarizations = rtm.brightness_temperature(
                liquid,
                land["temperature"][0, cells],
                self.parameters.take(cells[:, None]),
                lai=self.lai.on(time)[cells, None],
                dielectric=self.dielectric,
                angle=angle,
                atmosphere=atmosphere,
            )
            for number, tb in enumerate(polarizations):
                wanted = (angles == angle) & (rows["species"] // 2 == number)
                predicted[wanted] = scene.mean(tb)[wanted]
        return predicted
