"""Scaling observations to the open loop's climate, so that only anomalies are assimilated."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d

from ..grid.clock import PENTADS, pentad
from ..grid.domain import index_in
from .records import CHANNELS, Reason, is_retrieval, series_number

KNOTS = np.array([0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100])
RIDGE = 0.01
Method = Literal["harmonic", "mean", "mean_variance"]
PAIRS_AT_ONCE = 5_000_000
Pairs = Callable[[], Iterable[tuple[np.ndarray, np.ndarray]]]  # the open loop's records and forecasts


class Scaled(NamedTuple):
    value: np.ndarray  # NaN without statistics
    stretch: np.ndarray  # the factor on the observation's error


def scaling_statistics(
    pairs: Pairs, series: np.ndarray, m36_cells: np.ndarray, window_days: int, min_pairs: int
) -> xr.Dataset:
    """The climate of the observations and of their forecasts, for each footprint and channel in `series`.

    All years are pooled, in a centred window of whole pentads. Statistics of too few pairs are NaN.
    """
    sums = np.zeros((5, len(series), PENTADS))
    for rows, forecast in pairs():
        good = passed_quality_control(rows["reason"])
        raw, modelled = rows["raw"][good].astype(float), forecast[good].astype(float)
        where = np.searchsorted(series, series_number(rows[good])), pentad(rows["time"][good])
        for total, term in zip(sums, (1.0, raw, raw**2, modelled, modelled**2), strict=True):
            np.add.at(total, where, term)
    retrieved = is_retrieval(series % 8)
    matches = _percentiles(pairs, series[retrieved], sums[0, retrieved].sum(axis=1), min_pairs)

    wave = _annual_wave(sums[0], sums[3] - sums[1])
    for total in sums:
        total[:] = convolve1d(total, np.ones(window_days // 5), axis=1, mode="wrap")
    count = np.where(sums[0] >= min_pairs, sums[0], np.nan)
    footprint, channel = np.divmod(series, CHANNELS)
    statistics = xr.Dataset(
        {
            "m36_cell": (
                "series",
                m36_cells[footprint],
                {"long_name": "964 × row + column of the 36 km cell"},
            ),
            "channel": ("series", channel, {"long_name": "8 × class of angle + species"}),
            "count": (("series", "pentad"), sums[0].astype(np.float32), {"long_name": "pairs in the window"}),
        },
        {"percentile": ("percentile", KNOTS, {"long_name": "percentile", "units": "percent"})},
    )
    about = {"long_name": "forecast minus observation, fitted by a constant and an annual wave"}
    statistics["harmonic_offset"] = (("series", "pentad"), (wave + 0 * count).astype(np.float32), about)
    for name, first, second, knots in (
        ("observed", *sums[1:3], matches[0]),
        ("forecast", *sums[3:], matches[1]),
    ):
        mean = first / count
        std = np.sqrt(np.maximum(second / count - mean**2, 0))
        whole = np.full((len(series), len(KNOTS) + 1), np.nan)
        whole[retrieved] = knots
        for suffix, dims, values, meaning in (
            ("mean", ("series", "pentad"), mean, "mean in the window"),
            ("std", ("series", "pentad"), std, "standard deviation in the window"),
            ("percentiles", ("series", "percentile"), whole[:, :-1], "percentiles of all retrievals"),
            ("overall_std", ("series",), whole[:, -1], "standard deviation of all retrievals"),
        ):
            statistics[f"{name}_{suffix}"] = (
                dims,
                values.astype(np.float32),
                {"long_name": f"{name}: {meaning}"},
            )
    return statistics


def _annual_wave(count: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The least-squares fit a + b cos + c sin to values whose counts and totals are given by pentad.

    A running mean would also take away the model's real errors of a month or two. A slight ridge flattens
    the wave where the record is too short to show one.
    """
    season = 2 * np.pi * np.arange(PENTADS) / PENTADS
    basis = np.array([np.ones(PENTADS), np.cos(season), np.sin(season)])
    normal = np.einsum("sp,ijp->sij", count, basis[:, None] * basis)
    normal += np.diag([0, RIDGE, RIDGE]) * normal[:, :1, :1] + 1e-9 * np.eye(3)
    weights = np.linalg.solve(normal, np.einsum("sp,ip->si", total, basis)[..., None])
    return (weights * basis).sum(axis=1)


def _percentiles(pairs: Pairs, series: np.ndarray, counts: np.ndarray, min_pairs: int) -> np.ndarray:
    """The KNOTS and then the standard deviation: (observed or forecast, series, value)."""
    found = np.full((2, len(series), len(KNOTS) + 1), np.nan)
    batches = np.cumsum(counts) // PAIRS_AT_ONCE
    for batch in np.unique(batches):
        parts = [np.empty((3, 0))]
        for rows, forecast in pairs():
            index = index_in(series, series_number(rows))
            wanted = (index >= 0) & (batches[index] == batch) & passed_quality_control(rows["reason"])
            parts.append(np.array([index, rows["raw"], forecast])[:, wanted])
        table = np.concatenate(parts, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        for own in np.split(table, np.flatnonzero(np.diff(table[0])) + 1, axis=1):
            if own.shape[1] >= min_pairs and np.ptp(own[1:], axis=1).all():
                found[:, int(own[0, 0])] = np.c_[np.percentile(own[1:], KNOTS, axis=1).T, own[1:].std(axis=1)]
    return found


class Scaling:
    """Applies `scaling_statistics`.

    Brightness temperatures are scaled by season: y' = mean(ŷ) + s (y − mean(y)), where s is 1 or, for
    `mean_variance`, std(ŷ)/std(y). For `harmonic`, a fitted annual wave stands for mean(ŷ) − mean(y).
    Retrievals are matched to the forecasts' distribution over the whole record, linearly between
    percentiles (Reichle and Koster 2004), but only within the record's range and seasons.
    Errors are stretched as the spread is.
    """

    def __init__(self, statistics: xr.Dataset, m36_cells: np.ndarray, method: Method) -> None:
        footprint = index_in(m36_cells, statistics["m36_cell"].values)
        own = {name: values.values[footprint >= 0] for name, values in statistics.data_vars.items()}
        self._series = CHANNELS * footprint[footprint >= 0] + own["channel"]
        self._gain = np.ones_like(own["count"])
        if method == "mean_variance":
            varies = (own["observed_std"] > 1e-3) & (own["forecast_std"] > 1e-3)
            self._gain = own["forecast_std"] / np.where(varies, own["observed_std"], np.nan)
        self._offset = own["forecast_mean"] - self._gain * own["observed_mean"]
        if method == "harmonic":
            self._offset = own["harmonic_offset"]
        self._in_season = own["count"] > 0
        self._knots = own["observed_percentiles"], own["forecast_percentiles"]
        self._stretch = own["forecast_overall_std"] / own["observed_overall_std"]

    def apply(self, rows: np.ndarray) -> Scaled:
        value, stretch = np.full(len(rows), np.nan, np.float32), np.ones(len(rows), np.float32)
        if len(self._series):
            series, retrieved = index_in(self._series, series_number(rows)), is_retrieval(rows["species"])
            tb = (series >= 0) & ~retrieved
            bins = series[tb], pentad(rows["time"][tb])
            value[tb], stretch[tb] = self._offset[bins] + self._gain[bins] * rows["raw"][tb], self._gain[bins]
            lowest, highest = self._knots[0][:, [0, -1]][series].T
            matched = (series >= 0) & retrieved & self._in_season[series, pentad(rows["time"])]
            matched &= (rows["raw"] >= lowest) & (rows["raw"] <= highest)
            own = series[matched]
            value[matched] = interpolate_knots(rows["raw"][matched], *(knots[own].T for knots in self._knots))
            stretch[matched] = self._stretch[own]
        return Scaled(value, np.nan_to_num(stretch, nan=1.0))


def interpolate_knots(values: np.ndarray, knots: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Map each value from its own rising `knots` (knot, ...) to `targets`: linearly, and flat outside.

    A value that equals several knots, as a retrieval at its bound does, maps to the middle of their targets.
    """
    mapped = targets[0] + np.zeros_like(values)
    for low, high, rise in zip(knots[:-1], knots[1:], np.diff(targets, axis=0), strict=True):
        share = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1)
        mapped += rise * np.where(high > low, share, (1 + np.sign(values - low)) / 2)
    return mapped


def with_scaling(reason: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """Reasons, with the lack of a scaled value counted against the observations that passed all else."""
    verdict = np.where(np.isnan(scaled), Reason.no_scaling_statistics, Reason.none)
    return np.where(passed_quality_control(reason), verdict, reason).astype(np.int8)


def passed_quality_control(reason: np.ndarray) -> np.ndarray:
    return (reason == Reason.none) | (reason == Reason.no_scaling_statistics)
