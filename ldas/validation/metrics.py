"""Skill of an estimate against a reference, with 95 % intervals that allow for autocorrelation.

The metrics are those of Reichle et al. (2017, section 3a). To first order, the sampling error of each is the
time mean of an *influence* series: the difference for the bias, its square for the RMSE, and so on. These
series have different memories, so each metric has an effective sample size of its own.

Arrays are shaped (time, series), with NaN where a value is missing.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

METRICS = ("ubrmse", "bias", "rmse", "r", "anomaly_r")

MINIMUM_PAIRS = 30
CLIMATOLOGY_RECORD = np.timedelta64(3 * 365, "D")
HALF_WINDOW_DAYS = 15
MINIMUM_IN_WINDOW = 3  # a lone value would be its own mean, and its anomaly zero

# The degrees of freedom of every interval. More cosines give narrower and steadier intervals, but ones
# that are too narrow for soil moisture, whose errors can last a month in a record of a year or two.
COSINES = 4
STUDENT_T = float(stdtrit(COSINES, 0.975))

ROUNDING = 1e-12  # a spread this small beside the values themselves is no spread
SERIES_AT_ONCE = 32  # keeps the work in cache, and the memory small for a large grid

Array = NDArray[Any]


class Score(NamedTuple):
    """One metric for each series, with its 95 % interval and the number of pairs behind it.

    `note` says why a value or an interval is NaN, and for `anomaly_r` how the anomalies were formed.
    """

    value: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    n: NDArray[np.int64]
    note: NDArray[np.object_]


def score(estimate: ArrayLike, reference: ArrayLike, times: ArrayLike) -> dict[str, Score]:
    """Every metric of `METRICS`, over the times at which both estimate and reference have a value.

    `times` are evenly spaced. Bias is estimate minus reference; ubRMSE is the RMSE left without it.
    """
    estimate, reference = (np.ma.masked_invalid(np.ma.asarray(x, float)) for x in (estimate, reference))
    times = np.asarray(times, "datetime64[ns]")
    if estimate.ndim != 2 or estimate.shape != reference.shape or estimate.shape[:1] != times.shape:
        raise ValueError(
            f"estimate {estimate.shape} and reference {reference.shape} must both be shaped "
            f"(time, series), for {times.size} times"
        )
    steps = np.diff(times)
    if not times.size or not np.all((steps == steps[:1]) & (steps > np.timedelta64(0))):
        raise ValueError("times must rise in even steps; mark gaps with NaN instead of leaving them out")

    estimate, reference = estimate.filled(np.nan), reference.filled(np.nan)
    blocks = [slice(i, i + SERIES_AT_ONCE) for i in range(0, max(estimate.shape[1], 1), SERIES_AT_ONCE)]
    with np.errstate(invalid="ignore", divide="ignore"):  # empty and constant series get a note instead
        parts = [_score_block(estimate[:, block], reference[:, block], times) for block in blocks]
    return {
        metric: Score(*map(np.concatenate, zip(*(part[metric] for part in parts), strict=True)))
        for metric in METRICS
    }


def _score_block(estimate: Array, reference: Array, times: Array) -> dict[str, Score]:
    pairs = _Pairs(estimate, reference)
    return _differences(pairs) | {"r": _correlation(pairs), "anomaly_r": _anomaly_correlation(pairs, times)}


class _Pairs:
    """Two sets of series, zero wherever either is missing, and statistics over the remaining times."""

    def __init__(self, estimate: Array, reference: Array) -> None:
        self.present = ~np.isnan(estimate + reference)
        self.estimate = np.where(self.present, estimate, 0)
        self.reference = np.where(self.present, reference, 0)
        self.n = self.present.sum(axis=0)
        # The cosines run over the pairs and not over the calendar, so that none is spent on a gap.
        phase = (np.pi * (self.present.cumsum(axis=0) - 0.5) / self.n).astype(np.float32)
        self._cosines = [np.cos(k * phase) * self.present for k in range(1, COSINES + 1)]

    def mean(self, values: Array) -> Array:
        return values.sum(axis=0) / self.n

    def centred(self, values: Array) -> Array:
        return (values - self.mean(values)) * self.present

    def standard_error(self, influence: Array) -> Array:
        """Of the time mean of an autocorrelated series z, by the equal-weighted cosine estimator.

            se² = var(z) / n_eff = mean over k of (2 / n²) [Σ_i z_i cos(πk (i − ½) / n)]²

        Each slow cosine's projection varies about as much as the mean does, so the error of the mean over se
        is Student's t with one degree of freedom for each. Fast noise cannot hide slow errors from this
        estimate, as it does from a lag-1 autocorrelation.
        """
        influence = self.centred(influence)
        projections = [np.einsum("ts,ts->s", cosine, influence) for cosine in self._cosines]
        return np.sqrt(2 * np.mean(np.square(projections), axis=0)) / self.n


def _differences(pairs: _Pairs) -> dict[str, Score]:
    difference = pairs.estimate - pairs.reference
    bias, bias_error = pairs.mean(difference), pairs.standard_error(difference)
    rmse, *rmse_bounds = _root_mean_square(difference, pairs)
    ubrmse, lower, upper = _root_mean_square(pairs.centred(difference), pairs)
    constant = ubrmse <= ROUNDING * np.sqrt(pairs.mean(pairs.reference**2 + pairs.estimate**2))
    results = {
        # Removing the sample's own bias takes a part of any slow error with it; the upper bound restores it.
        "ubrmse": (ubrmse, lower, np.hypot(upper, bias_error)),
        "bias": (bias, bias - STUDENT_T * bias_error, bias + STUDENT_T * bias_error),
        "rmse": (rmse, *rmse_bounds),
    }
    no_interval = {"no interval: the difference is constant": constant}
    return {metric: _explained(result, pairs.n, {}, no_interval) for metric, result in results.items()}


def _root_mean_square(values: Array, pairs: _Pairs) -> tuple[Array, Array, Array]:
    """With bounds that are symmetric in the logarithm, and so positive."""
    squares = values**2
    mean_square = pairs.mean(squares)
    factor = np.exp(STUDENT_T * pairs.standard_error(squares) / (2 * mean_square))
    root = np.sqrt(mean_square)
    return root, root / factor, root * factor


def _correlation(pairs: _Pairs) -> Score:
    """Pearson's R, with bounds that are symmetric in Fisher's z = artanh R.

    For standardized series x and y, the influence on z is [xy − R (x² + y²) / 2] / (1 − R²).
    """
    x, constant_x = _standardized(pairs.estimate, pairs)
    y, constant_y = _standardized(pairs.reference, pairs)
    r = np.clip(pairs.mean(x * y), -1, 1)
    margin = STUDENT_T * pairs.standard_error(x * y - r / 2 * (x**2 + y**2)) / (1 - r**2)
    return _explained(
        (r, np.tanh(np.arctanh(r) - margin), np.tanh(np.arctanh(r) + margin)),
        pairs.n,
        no_value={"the estimate is constant": constant_x, "the reference is constant": constant_y},
        no_interval={"no interval: the correlation is perfect": 1 - np.abs(r) < ROUNDING},
    )


def _standardized(values: Array, pairs: _Pairs) -> tuple[Array, Array]:
    """Series with mean 0 and variance 1, and which of them were constant."""
    departures = pairs.centred(values)
    spread = np.sqrt(pairs.mean(departures**2))
    return departures / spread, spread <= ROUNDING * np.abs(pairs.mean(values))


def _explained(
    result: tuple[Array, ...], n: Array, no_value: dict[str, Array], no_interval: dict[str, Array]
) -> Score:
    """Blank the values and intervals that mean nothing, and note the first reason that holds."""
    no_value = {f"fewer than {MINIMUM_PAIRS} pairs": n < MINIMUM_PAIRS} | no_value
    reasons = no_value | no_interval
    note = np.select(list(reasons.values()), list(reasons), default="").astype(object)
    value, lower, upper = result
    value = np.where(np.any(list(no_value.values()), axis=0), np.nan, value)
    return Score(value, np.where(note == "", lower, np.nan), np.where(note == "", upper, np.nan), n, note)


def _anomaly_correlation(pairs: _Pairs, times: Array) -> Score:
    """R without the seasonal cycle, which both series take from their common times."""
    first, last = pairs.present.argmax(axis=0), -1 - pairs.present[::-1].argmax(axis=0)
    step = times[1] - times[0] if times.size > 1 else np.timedelta64(1, "D")
    long = times[last] - times[first] + step >= CLIMATOLOGY_RECORD

    def anomalies(values: Array) -> Array:
        seasonal = np.empty_like(values)
        if long.any():
            seasonal[:, long] = climatology(values[:, long], pairs.present[:, long], times)
        seasonal[:, ~long] = moving_mean(values[:, ~long], pairs.present[:, ~long], step)
        departures = values - seasonal
        # Without this, the rounding errors of a constant series would be correlated.
        departures[np.abs(departures) <= ROUNDING * len(times) * np.abs(values)] = 0
        return np.where(pairs.present, departures, np.nan)

    result = _correlation(_Pairs(anomalies(pairs.estimate), anomalies(pairs.reference)))
    method = np.where(long, "anomalies from a 31-day climatology", "anomalies from a 30-day moving mean")
    note = np.where(result.note == "", method, result.note + "; " + method.astype(object))
    return result._replace(note=np.where(pairs.n < MINIMUM_PAIRS, result.note, note))


def moving_mean(values: Array, present: Array, step: np.timedelta64) -> Array:
    """At each time, the mean of the values that are present within 15 days before and after."""
    half = int(np.timedelta64(HALF_WINDOW_DAYS, "D") // step)
    padding = ((half, half), (0, 0))
    return _window_mean(np.pad(np.where(present, values, 0), padding), np.pad(present, padding), half)


def climatology(values: Array, present: Array, times: Array) -> Array:
    """At each time, the mean over all years of the values that are present within 15 calendar days."""
    day = day_of_year(times)

    def daily_sums(series: Array) -> Array:
        sums = pd.DataFrame(series).groupby(day).sum().reindex(range(365), fill_value=0).to_numpy()
        return np.pad(sums, ((HALF_WINDOW_DAYS, HALF_WINDOW_DAYS), (0, 0)), mode="wrap")

    return _window_mean(daily_sums(np.where(present, values, 0)), daily_sums(present), HALF_WINDOW_DAYS)[day]


def day_of_year(times: Array) -> Array:
    """From 0 to 364, the same for a date in every year: 29 February counts as the 28th."""
    dates = pd.DatetimeIndex(times)
    return np.asarray(dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year >= 60)))


def _window_mean(sums: Array, counts: Array, half: int) -> Array:
    """Means over windows of 2 `half` + 1 rows, from sums and counts padded by `half` rows at each end."""
    width = 2 * half + 1
    running = (np.pad(rows.cumsum(axis=0), ((1, 0), (0, 0))) for rows in (sums, counts))
    total, count = (rows[width:] - rows[:-width] for rows in running)
    return total / np.where(count >= MINIMUM_IN_WINDOW, count, np.nan)
