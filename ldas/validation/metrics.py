"""Skill of an estimate against a reference, with 95 % intervals that allow for autocorrelation.

The metrics are those of Reichle et al. (2017, section 3a). To first order, the sampling error of each is the
time mean of an *influence* series: the difference for the bias, its square for the RMSE, and so on. These
series have different memories, so each metric has an effective sample size of its own.

Arrays are shaped (time, series), with NaN where a value is missing.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .moving_means import climatology, moving_mean
from .sampling_error import STUDENT_T, Array, Pairs

METRICS = ("ubrmse", "bias", "rmse", "r", "anomaly_r")

MIN_SAMPLES = 480  # 3-hourly values (Reichle et al. 2017, section 3a)
SAMPLE = np.timedelta64(3, "h")
MINIMUM_PAIRS = 30  # however far apart they are
CLIMATOLOGY_RECORD = np.timedelta64(3 * 365, "D")
SHORT_RECORD = np.timedelta64(300, "D")
CAUTION = "under 300 days, so the interval may be too narrow"

ROUNDING = 1e-12  # a spread this small beside the values themselves is no spread
# These keep the work in cache, and the memory small. Short series are many at once, to hide Python's cost.
SERIES_AT_ONCE = 32
FEWEST_VALUES, MOST_VALUES = 100_000, 300_000


class Score(NamedTuple):
    """One metric for each series, with its 95 % interval and the number of pairs behind it.

    `note` says why a value or an interval is NaN, and for `anomaly_r` how the anomalies were formed.
    """

    value: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    n: NDArray[np.int64]
    note: NDArray[np.object_]


class Linearized(NamedTuple):
    """A score, and the series whose mean over the pairs is its sampling error."""

    score: Score
    influence: Array
    pairs: Pairs


def blocks(times: int, series: int) -> list[slice]:
    """The series to score at once: fewer in a record of many years, so that memory does not grow with it."""
    times = max(times, 1)
    width = max(min(MOST_VALUES // times, SERIES_AT_ONCE), FEWEST_VALUES // times, 1)
    return [slice(i, i + width) for i in range(0, max(series, 1), width)]


def joined(parts: Iterable[Score]) -> Score:
    return Score(*map(np.concatenate, zip(*parts, strict=True)))


@np.errstate(invalid="ignore", divide="ignore")  # empty and constant series get a note instead
def linearize(estimate: Array, reference: Array, times: Array, min_samples: int) -> dict[str, Linearized]:
    """The metrics of one block of series."""
    pairs = Pairs(estimate, reference)
    needed = _pairs_needed(pairs, times, min_samples)
    too_few = {f"fewer than {count} pairs": (pairs.n < count) & (needed == count) for count in set(needed)}
    return _differences(pairs, too_few) | {
        "r": _correlation(pairs, too_few),
        "anomaly_r": _anomaly_correlation(pairs, times, too_few),
    }


def _pairs_needed(pairs: Pairs, times: Array, min_samples: int) -> Array:
    """As many pairs, at their usual spacing, as last as long as `min_samples` 3-hourly values."""

    def at_spacing(spacing: np.timedelta64) -> int:
        return max(int(np.ceil(min_samples * SAMPLE / spacing)), MINIMUM_PAIRS)

    needed = np.full(len(pairs.n), at_spacing(_step(times)))
    sparse = (pairs.n < needed) & (pairs.n > 1)
    # If most pairs follow another directly, the usual spacing is the step's, and needs no median.
    direct = pairs.present[1:] & pairs.present[:-1] & (np.diff(times) == _step(times))[:, None]
    for i in np.flatnonzero(sparse & (2 * direct.sum(axis=0) <= pairs.n - 1)):
        needed[i] = at_spacing(np.median(np.diff(times[pairs.present[:, i]])))
    return needed


def _step(times: Array) -> np.timedelta64:
    return np.diff(times).min() if times.size > 1 else SAMPLE


def span(present: Array, times: Array) -> Array:
    """From the first to the last time at which each series is present."""
    return times[-1 - present[::-1].argmax(axis=0)] - times[present.argmax(axis=0)]


def caution(result: Score, present: Array, times: Array) -> None:
    """Add to the notes of records that are short for soil moisture's memory."""
    short = (span(present, times) < SHORT_RECORD) & ~np.isnan(result.lower)
    result.note[short] = ["; ".join(filter(None, [note, CAUTION])) for note in result.note[short]]


def _differences(pairs: Pairs, too_few: dict[str, Array]) -> dict[str, Linearized]:
    difference = pairs.estimate - pairs.reference
    bias = pairs.mean(difference)
    margin = STUDENT_T * pairs.standard_error(difference)
    (ubrmse, lower, upper), influence = _root_mean_square(pairs.centred(difference), pairs)
    (rmse, least, most), squares = _root_mean_square(difference, pairs)
    constant = ubrmse <= ROUNDING * np.sqrt(pairs.mean(pairs.reference**2 + pairs.estimate**2))
    results = {
        # Removing the sample's own bias takes a part of any slow error with it; the upper bound restores it.
        "ubrmse": ((ubrmse, lower, np.hypot(upper, margin)), influence),
        "bias": ((bias, bias - margin, bias + margin), difference),
        # The RMSE can be no surer than the bias in it, whose slow errors the squares may hide.
        "rmse": ((rmse, least, np.maximum(most, np.hypot(ubrmse, np.abs(bias) + margin))), squares),
    }
    no_interval = {"no interval: the difference is constant": constant}
    return {
        metric: Linearized(explained(result, pairs.n, too_few, no_interval), influence, pairs)
        for metric, (result, influence) in results.items()
    }


def _root_mean_square(values: Array, pairs: Pairs) -> tuple[tuple[Array, Array, Array], Array]:
    """With bounds that are symmetric in the logarithm, and so positive; and the influence, v² / (2 RMS)."""
    squares = values**2
    root = np.sqrt(pairs.mean(squares))
    influence = squares / np.where(root > 0, 2 * root, 1)
    factor = np.exp(STUDENT_T * pairs.standard_error(influence) / root)
    return (root, root / factor, root * factor), influence


def _correlation(pairs: Pairs, too_few: dict[str, Array]) -> Linearized:
    """Pearson's R, with bounds that are symmetric in Fisher's z = artanh R.

    For standardized series x and y, the influence on R is xy − R (x² + y²) / 2, and dz = dR / (1 − R²).
    """
    x, constant_x = _standardized(pairs.estimate, pairs)
    y, constant_y = _standardized(pairs.reference, pairs)
    r = np.clip(pairs.mean(x * y), -1, 1)
    influence = x * y - r / 2 * (x**2 + y**2)
    margin = STUDENT_T * pairs.standard_error(influence) / (1 - r**2)
    result = explained(
        (r, np.tanh(np.arctanh(r) - margin), np.tanh(np.arctanh(r) + margin)),
        pairs.n,
        no_value=too_few | {"the estimate is constant": constant_x, "the reference is constant": constant_y},
        no_interval={"no interval: the correlation is perfect": 1 - np.abs(r) < ROUNDING},
    )
    return Linearized(result, influence, pairs)


def _standardized(values: Array, pairs: Pairs) -> tuple[Array, Array]:
    """Series with mean 0 and variance 1, and which of them were constant."""
    departures = pairs.centred(values)
    spread = np.sqrt(pairs.mean(departures**2))
    return departures / spread, spread <= ROUNDING * np.abs(pairs.mean(values))


def explained(
    result: tuple[Array, ...], n: Array, no_value: dict[str, Array], no_interval: dict[str, Array]
) -> Score:
    """Blank the values and intervals that mean nothing, and note the first reason that holds."""
    reasons = no_value | no_interval
    note = np.select(list(reasons.values()), list(reasons), default="").astype(object)
    value, lower, upper = result
    value = np.where(np.any(list(no_value.values()), axis=0), np.nan, value)
    return Score(value, np.where(note == "", lower, np.nan), np.where(note == "", upper, np.nan), n, note)


def _anomaly_correlation(pairs: Pairs, times: Array, too_few: dict[str, Array]) -> Linearized:
    """R without the seasonal cycle, which both series take from their common times."""
    long = span(pairs.present, times) + _step(times) >= CLIMATOLOGY_RECORD

    def anomalies(values: Array) -> Array:
        seasonal = np.empty_like(values)
        if long.any():
            mean, is_defined = climatology(values[:, long], pairs.present[:, long], times)
            seasonal[:, long] = np.where(is_defined, mean, np.nan)
        mean, is_defined = moving_mean(values[:, ~long], pairs.present[:, ~long], times, days=30)
        seasonal[:, ~long] = np.where(is_defined, mean, np.nan)
        departures = values - seasonal
        # Without this, the rounding errors of a constant series would be correlated.
        departures[np.abs(departures) <= ROUNDING * len(times) * np.abs(values)] = 0
        return np.where(pairs.present, departures, np.nan)

    both = Pairs(anomalies(pairs.estimate), anomalies(pairs.reference))
    lonely = {f"fewer than {MINIMUM_PAIRS} anomalies": both.n < MINIMUM_PAIRS}
    result, influence, _ = _correlation(both, too_few | lonely)
    method = np.where(long, "anomalies from a 31-day climatology", "anomalies from a 30-day moving mean")
    note = np.where(result.note == "", method, result.note + "; " + method.astype(object))
    note = np.where(np.any(list(too_few.values()), axis=0), result.note, note)
    return Linearized(result._replace(note=note), influence, both)
