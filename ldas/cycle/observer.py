"""Setting observations beside the ensemble's predictions of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..land.ensemble import LandEnsemble
from ..observations.calibration import sample
from ..observations.footprint import Footprints
from ..observations.operator import Emission, Scene
from ..observations.quality import screen
from ..observations.records import Reason, is_retrieval
from ..observations.scaling import with_scaling
from ..products.registry import PREDICTIONS
from ..products.writing import Columns
from .windows import Window


class Offered(NamedTuple):
    """The observations of one window; never none."""

    rows: np.ndarray  # of RECORD
    observed: np.ndarray  # after scaling; NaN without statistics
    error_std: np.ndarray


@dataclass
class Innovations:
    """The observations of one window, and the ensemble's predictions (observation, member)."""

    rows: np.ndarray  # with the final reasons
    observed: np.ndarray
    error_std: np.ndarray
    scene: Scene
    forecast: np.ndarray = field(init=False)
    analysis: np.ndarray = field(init=False)

    @property
    def used(self) -> np.ndarray:
        return self.rows["reason"] == Reason.none

    def predict(self, emission: Emission, land: LandEnsemble, window: Window) -> np.ndarray:
        return emission.predict(land, window.time, window.air_temperature, self.scene, self.rows)


class Watcher(Protocol):
    def observe(self, land: LandEnsemble, window: Window, offered: Offered) -> Innovations: ...

    def tables(self, land: LandEnsemble, window: Window, seen: Innovations) -> Mapping[str, Columns]: ...


class Observer:
    """Predicts and screens observations."""

    def __init__(self, footprints: Footprints, emission: Emission) -> None:
        self.footprints, self.emission = footprints, emission

    def observe(self, land: LandEnsemble, window: Window, offered: Offered) -> Innovations:
        rows = offered.rows.copy()
        seen = Innovations(
            rows, offered.observed, offered.error_std, Scene(self.footprints, rows["footprint"])
        )
        seen.forecast = seen.analysis = seen.predict(self.emission, land, window)
        hour = 3 + (rows["time"] - window.time) // np.timedelta64(1, "h")
        rain = np.concatenate([window.earlier_rain, window.heaviest_rain()])
        rows["reason"] = with_scaling(
            screen(rows, seen.forecast, seen.scene, land, rain, hour), seen.observed
        )
        return seen

    def tables(self, land: LandEnsemble, window: Window, seen: Innovations) -> Mapping[str, Columns]:
        """The rows that a window adds to the output, by collection."""
        columns = self.footprints.columns(seen.rows)
        innovations = columns | {
            "observed": seen.observed,
            "error_std": seen.error_std,
            "forecast": seen.forecast.mean(axis=1).astype(np.float32),
            "forecast_std": seen.forecast.std(axis=1, ddof=1).astype(np.float32),
            "analysis": seen.analysis.mean(axis=1).astype(np.float32),
            "used": seen.used,
            "reason": seen.rows["reason"],
        }
        columns["predicted"] = seen.forecast.astype(np.float32)
        return {"innovations": innovations, "predictions": {name: columns[name] for name in PREDICTIONS}}


class Sampler(Observer):
    """Keeps what the calibration needs of the good brightness temperatures."""

    def tables(self, land: LandEnsemble, window: Window, seen: Innovations) -> Mapping[str, Columns]:
        columns = self.footprints.columns(seen.rows)
        columns |= sample(self.emission, land, window.time, window.air_temperature, seen.scene, seen.rows)
        good = seen.used & ~is_retrieval(seen.rows["species"])
        return {"samples": {name: values[good] for name, values in columns.items()}}
