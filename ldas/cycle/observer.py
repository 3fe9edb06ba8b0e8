"""Setting observations beside the ensemble's predictions of them."""

from dataclasses import dataclass

import numpy as np

from ..land.ensemble import LandEnsemble
from ..observations.footprint import Footprints
from ..observations.operator import Emission, Scene
from ..observations.quality import screen
from ..observations.records import Archive, Reason
from ..observations.scaling import Scaling
from .settings import FilterSettings
from .windows import Window


@dataclass
class Innovations:
    """The observations of one window, and the ensemble's predictions (observation, member)."""

    rows: np.ndarray  # of RECORD, with the final reasons
    scene: Scene
    observed: np.ndarray  # after scaling
    error_std: np.ndarray
    forecast: np.ndarray
    analysis: np.ndarray

    @property
    def used(self) -> np.ndarray:
        return self.rows["reason"] == Reason.none


class Observer:
    """Predicts, screens and scales the observations of each window in turn."""

    def __init__(
        self,
        archive: Archive,
        footprints: Footprints,
        emission: Emission,
        scaling: Scaling,
        settings: FilterSettings,
    ) -> None:
        self._archive, self._footprints, self._emission = archive, footprints, emission
        self._scaling, self._settings = scaling, settings
        self._earlier_rain = np.zeros((3, len(footprints.of_cell)), np.float32)

    def observe(self, land: LandEnsemble, window: Window) -> Innovations | None:
        earlier_rain, self._earlier_rain = self._earlier_rain, window.heaviest_rain()
        rows = self._archive.at(window.number).copy()
        if not len(rows):
            return None
        scene = Scene(self._footprints, rows["footprint"])
        forecast = self._emission.predict(land, window.time, window.air_temperature, scene, rows)
        hour = 3 + (rows["time"] - window.time) // np.timedelta64(1, "h")
        rows["reason"] = screen(
            rows, forecast, scene, land, np.concatenate([earlier_rain, self._earlier_rain]), hour
        )
        observed, stretch, rows["reason"] = self._scaling.apply(rows)
        return Innovations(
            rows, scene, observed, stretch * self._settings.error_std(rows), forecast, analysis=forecast
        )

    def observe_again(self, land: LandEnsemble, window: Window, seen: Innovations) -> None:
        """Predict the same observations from the analysed state."""
        seen.analysis = self._emission.predict(
            land, window.time, window.air_temperature, seen.scene, seen.rows
        )

    def table(self, seen: Innovations) -> dict[str, np.ndarray]:
        """The columns of the `innovations` collection."""
        return self._footprints.columns(seen.rows) | {
            "observed": seen.observed,
            "error_std": seen.error_std,
            "forecast": seen.forecast.mean(axis=1).astype(np.float32),
            "forecast_std": seen.forecast.std(axis=1, ddof=1).astype(np.float32),
            "analysis": seen.analysis.mean(axis=1).astype(np.float32),
            "used": seen.used,
            "reason": seen.rows["reason"],
        }
