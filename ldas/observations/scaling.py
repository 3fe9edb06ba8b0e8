"""Seasonal scaling, so that only anomalies are assimilated."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d

from ..grid.clock import PENTADS, pentad
from .records import SPECIES, Reason


@dataclass(frozen=True)
class Scaling:
    """Mean-only scaling: y' = y − mean(y) + mean(ŷ), for each footprint, species and pentad."""

    offset: np.ndarray  # K, (footprint, species, pentad); NaN where there were too few pairs

    @classmethod
    def constant(cls, footprints: int, offset: float) -> "Scaling":
        """Zero leaves observations as they are; NaN stands for statistics that are not known yet."""
        return cls(np.broadcast_to(np.float32(offset), (footprints, len(SPECIES), PENTADS)))

    @classmethod
    def fit(
        cls,
        pairs: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]],
        footprints: int,
        window_days: int,
        min_pairs: int,
    ) -> "Scaling":
        """Pool all years of the open loop's (records, reasons, forecasts) in a centred window."""
        total, count = np.zeros((2, footprints, len(SPECIES), PENTADS))
        for rows, reason, forecast in pairs:
            good = _passed_quality_control(reason)
            where = _bins(rows[good])
            np.add.at(total, where, forecast[good] - rows["raw"][good])
            np.add.at(count, where, 1)
        window = np.ones(window_days // 5)
        total, count = (convolve1d(sums, window, axis=2, mode="wrap") for sums in (total, count))
        return cls(np.where(count >= min_pairs, total / np.maximum(count, 1), np.nan).astype(np.float32))

    def apply(self, rows: np.ndarray, reason: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scaled values of records, and their reasons once the lack of statistics is counted as one."""
        scaled = rows["raw"] + self.offset[_bins(rows)]
        verdict = np.where(np.isnan(scaled), Reason.no_scaling_statistics, Reason.none)
        return scaled, np.where(_passed_quality_control(reason), verdict, reason).astype(np.int8)


def _passed_quality_control(reason: np.ndarray) -> np.ndarray:
    return (reason == Reason.none) | (reason == Reason.no_scaling_statistics)


def _bins(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return rows["footprint"], rows["species"], pentad(rows["time"])
