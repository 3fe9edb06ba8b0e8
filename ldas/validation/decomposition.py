"""A product's error as mean bias, amplitude error and random error (Kang et al. 2020, section 2.2.1)."""

import numpy as np
import pandas as pd
import xarray as xr

from forcing import InputError

from .metrics import MINIMUM_PAIRS, ROUNDING

Series = pd.Series | xr.DataArray


def decompose(estimate: Series, reference: Series) -> xr.Dataset:
    """Split the error of `estimate` into three parts, over the times at which both have a value.

    Each series is S = β + α θ + ε, with θ the true variation and α = 1 for the reference (eq. 1). Then

        mean_bias = β − β_reference     amplitude_rmse = |α − 1| std(θ)     random_rmse = std(ε)

    in the series' common unit (eq. 3). The reference is taken to be free of random error, so α is the slope
    of a regression on it, and the squares of the three parts sum to the square of the RMSE (eq. 2).

    Returns these, `amplitude_ratio` (α), `n` and `note`, along every dimension but `time`.
    """
    estimate, reference = _paired(estimate, reference)
    n = estimate.count("time")
    x, y = (series - series.mean("time") for series in (reference, estimate))
    signal = (x**2).mean("time")
    constant = signal <= ROUNDING**2 * (reference**2).mean("time")
    ratio = (x * y).mean("time") / signal.where(~constant)
    parts = xr.Dataset(
        {
            "mean_bias": (estimate - reference).mean("time"),
            "amplitude_ratio": ratio,
            "amplitude_rmse": abs(ratio - 1) * signal**0.5,
            "random_rmse": ((y - ratio * x) ** 2).mean("time") ** 0.5,
        }
    )
    note = xr.where(constant, "the reference is constant", "")
    note = xr.where(n < MINIMUM_PAIRS, f"fewer than {MINIMUM_PAIRS} pairs", note)
    return parts.where(n >= MINIMUM_PAIRS).assign(n=n, note=note)


def _paired(*series: Series) -> list[xr.DataArray]:
    """The series at their common times, missing wherever one of them is."""
    arrays = xr.align(*map(_as_array, series), join="inner", exclude=())
    present = np.isfinite(sum(arrays))
    return [array.where(present) for array in arrays]


def _as_array(series: Series) -> xr.DataArray:
    if isinstance(series, pd.Series):
        index = series.index
        if getattr(index, "tz", None) is not None:
            index = index.tz_convert(None)
        series = xr.DataArray(series.to_numpy(float, na_value=np.nan), {"time": np.asarray(index)}, "time")
    if not isinstance(series, xr.DataArray) or "time" not in series.dims:
        raise InputError("A series has no time axis. Give a pandas Series, or a DataArray with `time`.")
    return series.astype(float)
