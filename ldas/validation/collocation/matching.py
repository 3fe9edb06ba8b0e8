"""Three series, brought onto the same times (Chen et al. 2017, section III-G)."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from forcing import InputError

from ..metrics import Array

Tolerance = str | datetime.timedelta | np.timedelta64
TOLERANCE = "2h"


def match_times(a: pd.Series, b: pd.Series, c: pd.Series, tolerance: Tolerance = TOLERANCE) -> pd.DataFrame:
    """A column for each series and a row for each time at which all three have a value.

    The times, in UTC, are those of the series with the fewest values in the common period, usually the
    satellite. The others give their nearest value within `tolerance`, and none is used twice. Series that
    have the same index are paired stamp by stamp.
    """
    limit = duration(tolerance)
    times, values = zip(*map(times_and_values, (a, b, c)), strict=True)
    stamps, triplets = matched(times, values, limit)
    return pd.DataFrame(triplets, pd.DatetimeIndex(stamps, name="time"), labels([a.name, b.name, c.name]))


def matched(
    times: Sequence[Array], values: Sequence[Array], tolerance: np.timedelta64
) -> tuple[Array, Array]:
    """The times of the triplets, and their values shaped (time, 3)."""
    if share_an_axis(times):
        triplets = np.column_stack(values)
        whole = np.isfinite(triplets).all(axis=1)
        return times[0][whole], triplets[whole]
    times = [stamps[np.isfinite(series)] for stamps, series in zip(times, values, strict=True)]
    values = [series[np.isfinite(series)] for series in values]
    if not all(map(len, times)):
        return times[0][:0], np.empty((0, 3))
    start, end = max(stamps[0] for stamps in times), min(stamps[-1] for stamps in times)
    anchor = min(times, key=lambda stamps: np.count_nonzero((stamps >= start) & (stamps <= end)))
    positions, offsets = map(np.array, zip(*(nearest(stamps, anchor) for stamps in times), strict=True))
    rows = np.flatnonzero((offsets <= tolerance).all(axis=0))
    # A value used twice would repeat its error, so only its closest triplet keeps it.
    for position, offset in zip(positions, offsets, strict=True):
        rows = rows[np.argsort(offset[rows], kind="stable")]
        rows = rows[np.unique(position[rows], return_index=True)[1]]
    return anchor[rows], np.column_stack([x[at[rows]] for x, at in zip(values, positions, strict=True)])


def share_an_axis(times: Sequence[Array]) -> bool:
    return all(np.array_equal(times[0], other) for other in times[1:])


def nearest(times: Array, targets: Array) -> tuple[Array, Array]:
    """For each target, the position of the nearest of the rising `times`, and how far off it is."""
    after = np.searchsorted(times, targets).clip(max=len(times) - 1)
    before = (after - 1).clip(min=0)
    position = np.where(targets - times[before] <= times[after] - targets, before, after)
    return position, np.abs(times[position] - targets)


def times_and_values(series: pd.Series) -> tuple[Array, Array]:
    """In order of time."""
    if not isinstance(series, pd.Series):
        raise InputError(f"A {type(series).__name__} is not a series. Give a pandas Series indexed by time.")
    times, order = time_axis(series.index, series.name)
    try:
        return times, series.to_numpy(float, na_value=np.nan)[order]
    except (TypeError, ValueError):
        raise InputError(f"{series.name or 'A series'} holds text. Give it numbers or NaN.") from None


def time_axis(index: pd.Index | None, name: object) -> tuple[Array, Array | slice]:
    """Rising times in UTC, and the order that puts values on them."""
    name = name or "A series"
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"{name} lacks a time for some or all values. Give it a DatetimeIndex `time`.")
    if index.has_duplicates:
        raise InputError(
            f"{name} has two values for {index[index.duplicated()][0]}. Keep one, or average them."
        )
    times = index.to_numpy("datetime64[ns]")
    order = slice(None) if index.is_monotonic_increasing else np.argsort(times)
    return times[order], order


def duration(tolerance: Tolerance) -> np.timedelta64:
    """A bare number is refused, because pandas would take it for nanoseconds."""
    text = str(tolerance)
    try:
        span = pd.Timedelta(tolerance) if ":" in text or text[-1:].isalpha() else pd.NaT
    except (ValueError, OverflowError):
        span = pd.NaT
    if not span >= pd.Timedelta(0):
        raise InputError(f"The tolerance {text!r} is not a duration. Write it as 2h or 30min.")
    return span.to_timedelta64()


def labels(names: Sequence[Any]) -> list[str]:
    """The series' own names if those tell them apart, and otherwise a, b and c."""
    texts = [str(name) for name in names]
    return texts if None not in names and len(set(texts)) == 3 else ["a", "b", "c"]
