"""How the observations compare with the forecasts, and why some were not used."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..observations.records import Reason
from ..products.opening import files, finished_runs, load

STATISTICS = ["o_minus_f_mean", "o_minus_f_std", "normalized_std"]
REJECTIONS = [reason.name for reason in Reason if reason is not Reason.none]


def filter_statistics(directory: Path) -> pd.DataFrame:
    """A row for each run with observations: the count `used`, the STATISTICS of those, and the REJECTIONS.

    The normalized innovation is (O − F)/√(σ_obs² + σ_forecast²). Its standard deviation is 1 if the
    assumed errors are right, and above 1 if they are too small.
    """
    rows = {}
    for run in finished_runs(directory):
        counts, sums = np.zeros(len(Reason), int), np.zeros((2, 2))
        for table in map(load, files(directory, run, "innovations")):
            counts += np.bincount(table["reason"].values, minlength=len(Reason))
            used = table.isel(obs=table["used"].values)
            innovation = used["observed"].values.astype(float) - used["forecast"].values
            both = np.array(
                [innovation, innovation / np.hypot(used["error_std"].values, used["forecast_std"].values)]
            )
            sums += [both.sum(axis=1), (both**2).sum(axis=1)]
        if counts.any():
            mean, mean_square = sums / (counts[0] or np.nan)
            rows[run] = [counts[0], mean[0], *np.sqrt(np.maximum(mean_square - mean**2, 0)), *counts[1:]]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["used", *STATISTICS, *REJECTIONS])


def filter_warnings(directory: Path, statistics: pd.DataFrame) -> list[str]:
    """Sentences for an assimilation that had little to work with, or did harm."""
    if "assimilation" not in finished_runs(directory):
        return []
    open_loop, row = (scores for _, scores in statistics.reindex(["open_loop", "assimilation"]).iterrows())
    warnings = []
    if not row["used"] > 0:
        warnings.append("No observation was assimilated, so the assimilation equals the open loop.")
    if row["o_minus_f_std"] > 1.02 * open_loop["o_minus_f_std"]:
        warnings.append(
            "The assimilation predicts the observations worse than the open loop does. "
            "Check their times and places, and the settings under `filter`."
        )
    if row["no_scaling_statistics"] > row["used"]:
        warnings.append(
            "Most good observations were not used because their season has too few of them to be scaled. "
            "Lengthen `period`, widen `scaling.window_days` or lower `scaling.min_pairs`."
        )
    return warnings
