"""The fixed-lag ensemble smoother: observations also correct the days before them."""

from collections.abc import Mapping

import numpy as np

from ..grid.clock import WINDOW, WINDOWS_A_DAY, analysis_number
from ..land.block import PARAMETERS
from ..land.ensemble import LandEnsemble
from ..land.soil_water import DRIEST
from ..products.writing import Columns
from .model import Model
from .observer import Innovations
from .recorder import Recorder
from .tiling import Share
from .windows import Window

SMOOTHED = ("sm_surface", "sm_rootzone")


class Smoother(Recorder):
    """Holds each member's soil moisture back for `model.lag_days`, and records it then.

    Meanwhile it is part of the analysis's state, and so is updated through its covariance with each new
    observation (Evensen and van Leeuwen 2000). Nothing feeds back: the land is that of the filter.
    """

    def __init__(self, model: Model, share: Share, land: LandEnsemble) -> None:
        super().__init__(model, share, land)
        self._lag = model.lag_days * WINDOWS_A_DAY
        # A ring of windows. Each has the state at its start, and then its mean.
        self._ring = np.zeros((land.cells, self._lag, 2, len(SMOOTHED), land.members), np.float32)
        self.lagged = self._ring.reshape(land.cells, -1, land.members)
        land.member_means = np.zeros((len(SMOOTHED), land.cells, land.members), np.float32)

    def before_analysis(self) -> None:
        pass

    def after_analysis(self) -> None:
        pass

    def tables(self, tables: Mapping[str, Columns]) -> None:
        """The innovations are the assimilation's."""

    def analysis(self, window: Window, seen: Innovations | None) -> None:
        if (oldest := window.time - self._lag * WINDOW) >= self._model.start:
            self.release(oldest)
        self._ring[:, window.number % self._lag, 0] = self._land.moisture().swapaxes(0, 1)

    def means(self, window: Window, means: Columns) -> None:
        self._ring[:, window.number % self._lag, 1] = self._land.member_means.swapaxes(0, 1)

    def release(self, time: np.datetime64) -> None:
        """Record the window that starts at `time` as it now stands."""
        held, porosity = (
            self._ring[:, int(analysis_number(time)) % self._lag],
            self._land.parameters[PARAMETERS["porosity"]],
        )
        (instant, mean), spread = (
            held.mean(axis=3).transpose(1, 2, 0).clip(DRIEST, porosity),
            held[:, 0].std(axis=2, ddof=1).T,
        )
        values = {}
        for i, name in enumerate(SMOOTHED):
            values |= {name: mean[i], f"{name}_wetness": mean[i] / porosity}
            values |= {f"{name}_analysis": instant[i], f"{name}_analysis_ensstd": spread[i]}
        for collection, names in self._model.variables.items():
            self._append(collection, [values[name] for name in names])
