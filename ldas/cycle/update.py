"""The analysis: the ensemble Kalman filter applied to the land."""

from typing import NamedTuple

import numpy as np

import enkf

from ..grid.domain import Domain
from ..land.constants import LAYER_BOTTOMS
from ..land.ensemble import Divide, LandEnsemble
from ..observations.footprint import Footprints
from ..observations.quality import frozen, snow_covered
from ..observations.records import SPECIES
from .observer import Innovations

GROUPS_PER_GRAIN = 4


class FilterSettings(NamedTuple):
    observation_error: float = 4.0  # K
    error_correlation_length: float = 0.25  # degrees
    localization_radius: float = 1.25  # degrees at which the weight is zero
    update_depth: float = 0.15  # m


class ObservationErrors:
    """Draws of unit-variance observation error: one field for each species, white in time."""

    def __init__(self, footprints: Footprints, length: float, members: int, seed: int, purpose: str) -> None:
        self._noise = enkf.CorrelatedNoise(
            footprints.lat, footprints.lon, length=max(length, 0.01), correlation=np.eye(len(SPECIES)),
            members=members, seed=seed, purpose=purpose, centred=members > 1,
        )  # fmt: skip

    def draw(self, window: int, rows: np.ndarray) -> np.ndarray:
        """Errors (observation, member) for the records of a window."""
        return self._noise.draw(window)[rows["species"], rows["footprint"]]


class Filter:
    """Updates the water of the upper layers, the top layer's temperature and the skin temperature."""

    def __init__(
        self,
        domain: Domain,
        footprints: Footprints,
        settings: FilterSettings,
        members: int,
        seed: int,
        divide: Divide,
    ) -> None:
        self._footprints, self._settings, self._divide = footprints, settings, divide
        self._layers = int(np.count_nonzero(settings.update_depth + 1e-9 >= LAYER_BOTTOMS))
        self._errors = ObservationErrors(
            footprints, settings.error_correlation_length, members, seed, "observation"
        )
        # A site stands for its whole footprint, so it is not tapered for lying off centre.
        own = footprints.of_cell
        self._lat, self._lon = (
            (footprints.lat[own], footprints.lon[own]) if domain.names else (domain.lat, domain.lon)
        )

    def analyse(
        self, land: LandEnsemble, window: int, seen: Innovations
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Update the land; return the cells that changed, and the water and heat that each gained."""
        settings, footprints, used = self._settings, self._footprints, seen.used
        rows = seen.rows[used]
        observations = enkf.Observations(
            lat=footprints.lat[rows["footprint"]],
            lon=footprints.lon[rows["footprint"]],
            species=rows["species"],
            error_std=np.full(len(rows), settings.observation_error),
            perturbed=seen.observed[used, None]
            + settings.observation_error * self._errors.draw(window, rows),
            predicted=seen.forecast[used],
        )
        support = settings.localization_radius
        near = enkf.neighbourhoods(
            footprints.lat, footprints.lon, observations.lat, observations.lon, support
        )
        cells = np.flatnonzero(np.diff(near.indptr)[footprints.of_cell])
        cells = cells[~(frozen(land, cells) | snow_covered(land, cells))]
        increments = enkf.analyse(
            land.control_vector(cells, self._layers),
            self._lat[cells],
            self._lon[cells],
            footprints.of_cell[cells],
            near,
            observations,
            support=support,
            error_length=settings.error_correlation_length,
            divide=lambda task, groups: self._divide(task, groups, GROUPS_PER_GRAIN),
        )
        return cells, land.add_increments(cells, increments)
