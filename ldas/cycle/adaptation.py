"""Estimating the errors of model and observations from the innovations, as a run goes."""

import numpy as np

import enkf

from ..grid.domain import index_in
from ..land.block import WEATHER
from ..observations.footprint import Footprints
from ..observations.records import is_retrieval
from .perturbations import MissedRain

SHARE_GAIN, MOST_MISSED = 0.06, 0.9
# Scaling hides slow errors from the innovations, so a spread that only matched them would be too small.
VISIBLE = 0.6
ERROR_GAIN, ERROR_BOUNDS = 0.03, (0.25, 4.0)
# Real errors of H and V are alike, and so look like soil moisture. Without a floor they would pass for it.
LEAST_TB_ERROR = 3.0  # K
LARGEST_SQUARE = 25.0  # of a normalized innovation, so that one outlier cannot upset the estimates
FIRST_RAIN, FIRST_WINDOWS, RAIN_MEMORY = 1.5 / 86400, 80, 720  # kg m-2 s-1, and 3 h windows
COLDEST_RAIN = 275.0  # K


class ErrorEstimates:
    """For each 36 km cell: the share of its rain that the weather misses, and a factor on observation errors.

    Both follow the innovations d, in the manner of Reichle et al. (2008). The factor falls or rises until
    the normalized innovations z = d/√(σ_o² + σ_f²) have a mean square of one:

        Δ ln factor = 0.03 (mean z² − 1)

    Soil moisture moves H and V together, and noise does not. So the share follows the part of d that lies
    along the ensemble's spread. With a = Σ σ_f²/σ_o² and b = Σ σ_f d/σ_o² over a cell's Tb,

        Δ share = 0.06 a/(1 + a) [b²/(a (1 + a)) − 0.6]

    Once the error of Tb is down to 3 K, the share falls in its place. One channel cannot tell the two
    errors apart, so it moves the factor alone.
    """

    def __init__(self, footprints: Footprints, tb_error: float) -> None:
        self._least = np.array([[min(LEAST_TB_ERROR / tb_error, 1.0)], [ERROR_BOUNDS[0]]])
        self._footprints, self._places = footprints, -footprints.lat + 1j * footprints.lon  # which are sorted
        self.missed_share = np.zeros(footprints.size)
        self.error_factor = np.ones((2, footprints.size))  # of brightness temperatures, and of retrievals
        self.usual_rain = np.full(len(footprints.of_cell), FIRST_RAIN)

    def missed_rain(self, weather: np.ndarray, windows_done: int) -> MissedRain:
        """For the next window, whose weather (record, variable, cell) also counts towards the usual rain."""
        rain = sum(weather[:, WEATHER["precipitation"]]) / len(weather)
        self.usual_rain += (rain - self.usual_rain) / min(FIRST_WINDOWS + windows_done, RAIN_MEMORY)
        is_warm = weather[0, WEATHER["air_temperature"]] > COLDEST_RAIN
        return MissedRain(self.missed_share[self._footprints.of_cell], self.usual_rain * is_warm)

    def factor(self, rows: np.ndarray) -> np.ndarray:
        """The factor on the error of each of some records."""
        return self.error_factor[is_retrieval(rows["species"]).astype(int), rows["footprint"]].astype(
            np.float32
        )

    def learn(self, observations: enkf.Observations) -> None:
        place = index_in(self._places, -observations.lat + 1j * observations.lon)
        here = enkf.Observations(*(values[place >= 0] for values in observations))
        place, retrieved, size = place[place >= 0], is_retrieval(here.species % 8), self._footprints.size
        d = (here.perturbed - here.predicted).mean(axis=1)
        spread, error = here.predicted.std(axis=1, ddof=1), here.error_std.astype(float)

        excess, bins = np.minimum(d**2 / (error**2 + spread**2), LARGEST_SQUARE) - 1, place + size * retrieved
        mean_excess = np.bincount(bins, excess, 2 * size) / np.maximum(
            np.bincount(bins, minlength=2 * size), 1
        )
        wanted = self.error_factor * np.exp(ERROR_GAIN * mean_excess.reshape(2, -1))
        self.error_factor[:] = wanted.clip(self._least, ERROR_BOUNDS[1])
        below_floor = np.log(np.minimum(wanted / self._least, 1))[0] / ERROR_GAIN

        count, a, b = (
            np.bincount(place, term * ~retrieved, size)
            for term in (1.0, (spread / error) ** 2, spread * d / error**2)
        )
        along = np.minimum(b**2 / np.maximum(a * (1 + a), 1e-12), LARGEST_SQUARE)
        change = SHARE_GAIN * (a / (1 + a) * (along - VISIBLE) + below_floor)
        self.missed_share[:] = (self.missed_share + np.where(count > 1, change, 0)).clip(0, MOST_MISSED)
