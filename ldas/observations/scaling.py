"""Scaling observations to the open loop's climate, so that only anomalies are assimilated."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from ..grid.clock import PENTADS, pentad
from .records import Reason, is_retrieval, series_number

PERCENTILES = np.array([0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100])


class Scaled(NamedTuple):
    value: np.ndarray
    stretch: np.ndarray  # the factor on the observation's error
    reason: np.ndarray  # with the lack of statistics counted as one


class Scaling:
    """The statistics of each footprint and channel.

    Brightness temperatures are shifted by season: y' = y − mean(y) + mean(ŷ). Retrievals are matched to the
    forecasts' distribution over the whole record, linearly between percentiles (Reichle and Koster 2004), and
    their error is stretched by the ratio of the standard deviations.
    """

    def __init__(self, rows: np.ndarray, *, identity: bool = False) -> None:
        """No statistics yet for the series of some records; with `identity`, they are left as they are."""
        self._series = np.unique(series_number(rows))
        self._identity = identity
        self._offset = np.full((len(self._series), PENTADS), np.nan, np.float32)
        self._matches: dict[int, tuple[np.ndarray, np.ndarray, float]] = {}

    def fit(self, pairs: Iterable[tuple[np.ndarray, np.ndarray]], window_days: int, min_pairs: int) -> None:
        """Pool all years of the open loop's (records, forecasts). The window is centred, of whole pentads."""
        total, count = np.zeros((2, *self._offset.shape))
        retrievals = [np.empty((3, 0))]
        for rows, forecast in pairs:
            good, retrieved = _passed_quality_control(rows["reason"]), is_retrieval(rows["species"])
            where = self._bins(rows[good & ~retrieved])
            np.add.at(total, where, (forecast - rows["raw"])[good & ~retrieved])
            np.add.at(count, where, 1)
            retrievals.append(np.array([series_number(rows), rows["raw"], forecast])[:, good & retrieved])
        window = np.ones(window_days // 5)
        total, count = (convolve1d(sums, window, axis=1, mode="wrap") for sums in (total, count))
        self._offset[:] = np.where(count >= min_pairs, total / np.maximum(count, 1), np.nan)

        series, raw, forecast = np.concatenate(retrievals, axis=1)
        order = np.argsort(series, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
            if len(own) >= min_pairs and np.ptp(raw[own]) > 0 and np.ptp(forecast[own]) > 0:
                self._matches[int(series[own[0]])] = _match_distributions(raw[own], forecast[own])

    def apply(self, rows: np.ndarray) -> Scaled:
        value, stretch = rows["raw"].copy(), np.ones(len(rows), np.float32)
        if not self._identity:
            value += self._offset[self._bins(rows)]
            series = series_number(rows)
            for i in np.flatnonzero(is_retrieval(rows["species"])):
                if match := self._matches.get(series[i]):
                    value[i], stretch[i] = np.interp(rows["raw"][i], *match[:2]), match[2]
        verdict = np.where(np.isnan(value), Reason.no_scaling_statistics, Reason.none)
        reason = np.where(_passed_quality_control(rows["reason"]), verdict, rows["reason"])
        return Scaled(value, stretch, reason.astype(np.int8))

    def _bins(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.searchsorted(self._series, series_number(rows)), pentad(rows["time"])


def _match_distributions(raw: np.ndarray, forecast: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    observed, modelled = np.percentile([raw, forecast], PERCENTILES, axis=1).T
    # A retrieval that often sits at its bound repeats a percentile; that value maps to the mean of its share.
    knots, repeat = np.unique(observed, return_inverse=True)
    return knots, np.bincount(repeat, modelled) / np.bincount(repeat), float(forecast.std() / raw.std())


def _passed_quality_control(reason: np.ndarray) -> np.ndarray:
    return (reason == Reason.none) | (reason == Reason.no_scaling_statistics)
