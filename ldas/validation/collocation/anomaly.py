"""Departures from a mean, a climatology or a moving window (Chen et al. 2017, eq. 2 and section II-D)."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forcing import InputError

from ..metrics import MINIMUM_IN_WINDOW, Array, climatology
from .matching import time_axis, times_and_values

ANOMALY = "moving:30"


def anomalies(series: pd.Series | pd.DataFrame | xr.DataArray, method: str = ANOMALY) -> Any:
    """X′ = X − X̄ along time, at any spacing. The mean X̄ depends on `method`:

    - "mean": that of the whole record;
    - "climatology": that of all years within 15 calendar days, which needs about three years;
    - "moving:N": that of the values within N/2 days before and after.

    The anomaly is NaN where its window holds fewer than three values.
    """
    check_method(method)
    if isinstance(series, pd.DataFrame):
        return series.apply(anomalies, method=method)
    if isinstance(series, xr.DataArray):
        times, order = time_axis(series.indexes.get("time"), series.name)
        field = series.transpose("time", ...)
        values = field.to_numpy().astype(float).reshape(len(times), -1)[order]
    else:
        times, values = times_and_values(series)
        order, values = time_axis(series.index, series.name)[1], values[:, None]
    present, result = np.isfinite(values), np.empty_like(values)
    departed, present = departures(np.where(present, values, 0)[None], present, times, method)
    result[order] = np.where(present, departed[0], np.nan)
    if isinstance(series, xr.DataArray):
        return field.copy(data=result.reshape(field.shape)).transpose(*series.dims)
    return pd.Series(result[:, 0], series.index, name=series.name)


def check_method(method: str) -> None:
    moving = re.fullmatch(r"moving:([0-9]{1,5}(\.[0-9]+)?)", str(method))
    if method not in ("mean", "climatology") and not (moving and 0 < float(moving[1]) <= 36500):
        raise InputError(
            f"There is no anomaly {method!r}. Choose mean, climatology, or moving:DAYS such as moving:30."
        )


def departures(values: Array, present: Array, times: Array, method: str) -> tuple[Array, Array]:
    """The anomalies of values shaped (data set, time, cell), and the (time, cell) at which there are any.

    Values and anomalies are zero where they are not present.
    """
    if method == "mean" or not times.size:
        mean = values.sum(axis=1, keepdims=True) / present.sum(axis=0).clip(min=1)
    elif method == "climatology":
        mean = np.array([climatology(series, present, times) for series in values])
        present, mean = present & ~np.isnan(mean[0]), np.nan_to_num(mean)
    else:
        half = np.timedelta64(round(float(method.removeprefix("moving:")) * 43200), "s")
        window = np.searchsorted(times, times - half), np.searchsorted(times, times + half, side="right")
        count = _window_sums(present[None], *window)[0]
        mean = _window_sums(values, *window)
        mean /= count.clip(min=1)
        present = present & (count >= MINIMUM_IN_WINDOW)
    result = values - mean
    result *= present
    return result, present


def _window_sums(values: Array, first: Array, stop: Array) -> Array:
    datasets, times, cells = values.shape
    running = np.zeros((datasets, times + 1, cells))
    np.cumsum(values, axis=1, out=running[:, 1:])
    sums = running.take(stop, axis=1)
    sums -= running.take(first, axis=1)
    return sums
