"""Setting observations beside the ensemble's predictions of them."""

from dataclasses import dataclass

import numpy as np

from ..land.ensemble import LandEnsemble
from ..observations.footprint import Footprints
from ..observations.operator import Emission, Scene
from ..observations.quality import screen
from ..observations.records import Archive, Reason
from ..observations.scaling import Scaling
from .windows import Window


@dataclass
class Innovations:
    """The observations of one window, and the ensemble's predictions (observation, member)."""

    rows: np.ndarray  # of RECORD
    scene: Scene
    observed: np.ndarray  # after scaling
    reason: np.ndarray
    forecast: np.ndarray
    analysis: np.ndarray

    @property
    def used(self) -> np.ndarray:
        return self.reason == Reason.none


class Observer:
    """Predicts, screens and scales the observations of each window in turn."""

    def __init__(
        self, archive: Archive, footprints: Footprints, emission: Emission, scaling: Scaling, error_std: float
    ) -> None:
        self._archive, self._footprints, self._emission = archive, footprints, emission
        self._scaling, self._error_std = scaling, error_std
        self._earlier_rain = np.zeros((3, len(footprints.of_cell)), np.float32)

    def observe(self, land: LandEnsemble, window: Window) -> Innovations | None:
        earlier_rain, self._earlier_rain = self._earlier_rain, window.heaviest_rain()
        rows = self._archive.at(window.number)
        if not len(rows):
            return None
        scene = Scene(self._footprints, rows["footprint"])
        forecast = self._emission.predict(land, window.time, window.air_temperature, scene, rows["species"])
        hour = 3 + (rows["time"] - window.time) // np.timedelta64(1, "h")
        reason = screen(rows, forecast, scene, land, np.concatenate([earlier_rain, self._earlier_rain]), hour)
        observed, reason = self._scaling.apply(rows, reason)
        return Innovations(rows, scene, observed, reason, forecast, analysis=forecast)

    def observe_again(self, land: LandEnsemble, window: Window, seen: Innovations) -> None:
        """Predict the same observations from the analysed state."""
        seen.analysis = self._emission.predict(
            land, window.time, window.air_temperature, seen.scene, seen.rows["species"]
        )

    def table(self, seen: Innovations) -> dict[str, np.ndarray]:
        """The columns of the `innovations` collection."""
        return self._footprints.columns(seen.rows) | {
            "observed": seen.observed,
            "error_std": np.full(len(seen.rows), self._error_std, np.float32),
            "forecast": seen.forecast.mean(axis=1).astype(np.float32),
            "forecast_std": seen.forecast.std(axis=1, ddof=1).astype(np.float32),
            "analysis": seen.analysis.mean(axis=1).astype(np.float32),
            "used": seen.used,
            "reason": seen.reason,
        }
