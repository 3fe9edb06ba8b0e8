"""The fixed-lag ensemble smoother: observations also correct the days before them."""

from collections.abc import Mapping

import numpy as np

from ..grid.clock import WINDOW, WINDOWS_A_DAY, analysis_number
from ..land.block import PARAMETERS
from ..land.constants import ROOT_ZONE_DEPTH, ROOT_ZONE_LAYERS, THICKNESS
from ..land.ensemble import LandEnsemble
from ..land.soil_water import DRIEST
from ..products.writing import Columns
from .model import Model
from .observer import Innovations
from .recorder import Recorder
from .tiling import Share
from .update import depth_taper
from .windows import Window

SMOOTHED = ("sm_surface", "sm_rootzone")
SHARES = THICKNESS[:ROOT_ZONE_LAYERS] / ROOT_ZONE_DEPTH


class Smoother(Recorder):
    """Holds each member's soil moisture back for `model.lag_days`, and records it then.

    Meanwhile it is part of the analysis's state, and so is updated through its covariance with each new
    observation (Evensen and van Leeuwen 2000). Nothing feeds back: the land is that of the filter.
    """

    def __init__(self, model: Model, share: Share, land: LandEnsemble) -> None:
        super().__init__(model, share, land)
        self._lag = model.lag_days * WINDOWS_A_DAY
        assert model.analysis
        self._taper = depth_taper(model.analysis[0])
        # Rings of windows. The root zone is split as the filter's depth taper splits it, and only the upper
        # part is updated. `_open` has the surface at the start and as a mean, and that part; `fixed` has the
        # rest of the root zone, at the start and as a mean.
        self._open = np.zeros((land.cells, self._lag, 3, land.members), np.float32)
        self.fixed = np.zeros((land.cells, self._lag, 2, land.members), np.float32)
        self.lagged = self._open.reshape(land.cells, -1, land.members)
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
        slot, water = window.number % self._lag, self._land["water"]
        upper = sum(
            layer * share * taper for layer, share, taper in zip(water, SHARES, self._taper, strict=False)
        )
        self._open[:, slot, 0], self._open[:, slot, 2] = water[0], upper
        self.fixed[:, slot, 0] = (
            sum(layer * share for layer, share in zip(water, SHARES, strict=False)) - upper
        )

    def means(self, window: Window, means: Columns) -> None:
        slot, (surface, root_zone) = window.number % self._lag, self._land.member_means
        self._open[:, slot, 1], self.fixed[:, slot, 1] = surface, root_zone - self._open[:, slot, 2]

    def release(self, time: np.datetime64) -> None:
        """Record the window that starts at `time` as it now stands."""
        slot, porosity = int(analysis_number(time)) % self._lag, self._land.parameters[PARAMETERS["porosity"]]
        held = np.array([self._open[:, slot, :2], self.fixed[:, slot] + self._open[:, slot, 2:]])
        instant, mean = held.mean(axis=3).transpose(2, 0, 1).clip(DRIEST, porosity)
        spread = held[:, :, 0].std(axis=2, ddof=1)
        values: dict[str, np.ndarray] = {}
        for i, name in enumerate(SMOOTHED):
            values |= {name: mean[i], f"{name}_wetness": mean[i] / porosity}
            values |= {f"{name}_analysis": instant[i], f"{name}_analysis_ensstd": spread[i]}
        for collection, names in self._model.variables.items():
            self._append(collection, [values[name] for name in names])
