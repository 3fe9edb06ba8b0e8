"""Estimating the errors of model and observations from the innovations, as a run goes."""

import numpy as np

import enkf

from ..grid.clock import WINDOW
from ..grid.domain import index_in
from ..land.block import WEATHER
from ..observations.footprint import Footprints
from ..observations.records import is_retrieval
from .perturbations import ModelErrors

# What one overpass can change. The first few count up to three times as much.
ERROR_GAIN, LEVEL_GAIN, SHARE_GAIN, FIRST_OVERPASSES = 0.03, 0.13, 0.1, 15
ERROR_BOUNDS, LEVEL_BOUNDS, MOST_MISSED = (0.25, 4.0), (-1.0, 5.0), 0.8
# Real errors of H and V are alike, and so look like soil moisture. Without a floor they would pass for it.
LEAST_TB_ERROR = 3.0  # K
ACROSS_WEIGHT = 0.2
# Scaling hides slow errors from the innovations, so a spread that only matched them would be too small.
VISIBLE = 0.75
LARGEST_SQUARE = 100.0  # of a normalized innovation, so that one outlier cannot upset the estimates
WETTING_RAIN, WETTING_MEMORY, USUAL_WETTING = 3.0, 16, 0.15  # kg m-2, 3 h windows, and a share
FIRST_RAIN, FIRST_WINDOWS, RAIN_MEMORY = 1.5 / 86400, 80, 720  # kg m-2 s-1, and 3 h windows
COLDEST_RAIN = 275.0  # K


class ErrorEstimates:
    """Three estimates for each 36 km cell, which follow the innovations d (cf. Reichle et al. 2008).

    Soil moisture moves a cell's n channels together, along the ensemble's spread σ_f, and noise does not.
    With a = Σ σ_f²/σ_o² and b = Σ σ_f d/σ_o², the innovation along the spread is u = b/√a, and the square of
    that across it is v² = Σ d²/σ_o² − u².

    The **factor** on σ_o makes z = d/√(σ_o² + σ_f²) and v as large as they should be:

        Δ ln factor ∝ 0.8 (mean z² − 1) + 0.2 (v² − (n − 1))

    The **level** of the model's perturbations climbs the likelihood of u, of which the innovations show
    a' = 0.75 a. It needs two channels of Tb, and falls in the factor's place once that is at its floor:

        Δ level ∝ a'/(1 + a') (u²/(1 + a') − 1)

    The **share** of the rain that is at the wrong time rises if Tb is warmer than forecast after rain.
    Noise cannot raise it. With P the rain since the last overpass,

        Δ share ∝ u/√(1 + a) (P/(P + 3 mm) − 0.15)
    """

    def __init__(self, footprints: Footprints, tb_error: float) -> None:
        self._least = np.array([[min(LEAST_TB_ERROR / tb_error, 1.0)], [ERROR_BOUNDS[0]]])
        self._footprints, self._places = footprints, -footprints.lat + 1j * footprints.lon  # which are sorted
        self.error_factor = np.ones((2, footprints.size))  # of brightness temperatures, and of retrievals
        self.level, self.missed_share, self.overpasses, self.unseen_rain, self._coming_rain = np.zeros(
            (5, footprints.size)
        )
        self.usual_rain = np.full(len(footprints.of_cell), FIRST_RAIN)

    def model_errors(self, weather: np.ndarray, windows_done: int) -> ModelErrors:
        """For the next window, whose weather (record, variable, cell) is also taken into account."""
        rain, own = sum(weather[:, WEATHER["precipitation"]]) / len(weather), self._footprints.of_cell
        self.usual_rain += (rain - self.usual_rain) / min(FIRST_WINDOWS + windows_done, RAIN_MEMORY)
        is_warm = weather[0, WEATHER["air_temperature"]] > COLDEST_RAIN
        self._coming_rain = np.bincount(own, rain * is_warm) / np.bincount(own) * WINDOW.astype(float)
        self.unseen_rain[:] = self.unseen_rain * np.exp(-1 / WETTING_MEMORY) + self._coming_rain
        return ModelErrors(self.level[own], self.missed_share[own], self.usual_rain * is_warm)

    def factor(self, rows: np.ndarray) -> np.ndarray:
        """The factor on the error of each of some records."""
        kind = is_retrieval(rows["species"]).astype(int)
        return self.error_factor[kind, rows["footprint"]].astype(np.float32)

    def learn(self, observations: enkf.Observations) -> None:
        count, a, b, squares, normalized = self._sums(observations)
        seen = count[0] > 0
        haste = 1 + 2 * FIRST_OVERPASSES / (FIRST_OVERPASSES + self.overpasses)
        along = b / np.sqrt(np.maximum(a, 1e-12))

        across = np.minimum(squares - along**2, LARGEST_SQUARE) - np.maximum(count - 1, 0)
        excess = (1 - ACROSS_WEIGHT) * (normalized - count) / np.maximum(count, 1) + ACROSS_WEIGHT * across
        wanted = self.error_factor * np.exp(ERROR_GAIN * excess)
        self.error_factor[:] = wanted.clip(self._least, ERROR_BOUNDS[1])

        shown = VISIBLE * a[0]
        climb = shown / (1 + shown) * (np.minimum(along[0] ** 2 / (1 + shown), LARGEST_SQUARE) - 1)
        climb += np.log(np.minimum(wanted / self._least, 1))[0] / ERROR_GAIN
        self.level[:] = (self.level + haste * LEVEL_GAIN * climb * (count[0] > 1)).clip(*LEVEL_BOUNDS)

        drier, rain = along[0] / np.sqrt(1 + a[0]), self.unseen_rain - self._coming_rain
        rise = drier.clip(-3, 3) * (rain / (rain + WETTING_RAIN) - USUAL_WETTING)
        self.missed_share[:] = (self.missed_share + haste * SHARE_GAIN * rise).clip(0, MOST_MISSED)
        self.unseen_rain[seen] = self._coming_rain[seen]
        self.overpasses += seen

    def _sums(self, observations: enkf.Observations) -> list[np.ndarray]:
        """n, a, b, Σ d²/σ_o² and Σ z², each shaped (Tb or retrieval, footprint)."""
        place, size = index_in(self._places, -observations.lat + 1j * observations.lon), len(self._places)
        here = enkf.Observations(*(values[place >= 0] for values in observations))
        bins = place[place >= 0] + size * is_retrieval(here.species % 8)
        d = (here.perturbed - here.predicted).mean(axis=1) / here.error_std
        spread = here.predicted.std(axis=1, ddof=1) / here.error_std
        terms = (
            np.ones(len(d)),
            spread**2,
            spread * d,
            d**2,
            np.minimum(d**2 / (1 + spread**2), LARGEST_SQUARE),
        )
        return [np.bincount(bins, term, 2 * size).reshape(2, size) for term in terms]
