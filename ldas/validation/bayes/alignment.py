"""Series on common times, where any of them may be missing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..collocation.matching import TOLERANCE, Tolerance, duration, nearest, time_axis, times_and_values
from ..metrics import Array

DAY = np.timedelta64(1, "D")
_LONGEST_GAP = 32 * DAY


def align(series: Sequence[pd.Series], tolerance: Tolerance = TOLERANCE) -> pd.DataFrame:
    """A column for each series and a row for each time at which two or more have a value.

    The times are those of the series with the longest usual step, as a rule the satellite, and of any whose
    step is over half of that. Each series gives its nearest value within `tolerance`, and none twice.
    """
    limit, given = duration(tolerance), [present(one) for one in series]
    steps = [np.median(np.diff(times) / DAY) if len(times) > 1 else 0 for times, _ in given]
    axis = np.array([], "datetime64[ns]")
    for n in np.argsort(steps, kind="stable")[::-1]:
        if steps[n] > max(steps) / 2:
            times = given[n][0]
            axis = np.union1d(axis, times[nearest(axis, times)[1] > limit] if len(axis) else times)

    table = np.full((len(axis), len(series)), np.nan)
    for column, (times, values) in zip(table.T, given, strict=True):
        if len(times):
            position, offset = nearest(times, axis)
            rows = np.argsort(offset, kind="stable")[: np.count_nonzero(offset <= limit)]
            rows = rows[np.unique(position[rows], return_index=True)[1]]  # the closest row keeps a value
            column[rows] = values[position[rows]]
    names = [one.name for one in series]
    return pd.DataFrame(table, pd.DatetimeIndex(axis, name="time"), names).dropna(thresh=2)


def interpolate(series: pd.Series, index: pd.Index) -> pd.Series:
    """Linear in time. NaN in a gap of over 32 days and three usual steps, and half a step beyond the ends."""
    time_axis(index, None)
    (times, values), targets = present(series), index.to_numpy("datetime64[ns]")
    if len(times) < 2:
        return pd.Series(np.nan, index, name=series.name)
    steps = np.diff(times)
    step = np.median(steps)
    bridged = np.r_[False, steps <= max(_LONGEST_GAP, 3 * step), False][np.searchsorted(times, targets)]
    close = nearest(times, targets)[1] <= step / 2
    result = np.interp((targets - times[0]) / DAY, (times - times[0]) / DAY, values)
    return pd.Series(np.where(bridged | close, result, np.nan), index, name=series.name)


def present(series: pd.Series) -> tuple[Array, Array]:
    """The rising times in UTC that have a value, and the values."""
    times, values = times_and_values(series)
    return times[np.isfinite(values)], values[np.isfinite(values)]
