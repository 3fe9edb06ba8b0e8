"""How the observations compare with the forecasts, and why some were not used."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..observations.records import Reason, is_retrieval
from ..products.opening import files, finished_runs, load

STATISTICS = ["o_minus_f_mean", "o_minus_f_std", "normalized_std"]
REJECTIONS = [reason.name for reason in Reason if reason is not Reason.none]


def filter_statistics(directory: Path) -> pd.DataFrame:
    """By run and `quantity` (tb or soil_moisture): the count `used`, their STATISTICS, and the REJECTIONS.

    The normalized innovation is (O − F)/√(σ_obs² + σ_forecast²). Its standard deviation is 1 if the
    assumed errors are right, and above 1 if they are too small.
    """
    runs, rows = [], []
    for run in finished_runs(directory):
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4 + len(Reason)))
        for quantity, table in innovations_by_quantity(directory, run):
            used = table[table["used"]]
            innovation = used["observed"].astype(float) - used["forecast"]
            both = np.array([innovation, innovation / np.hypot(used["error_std"], used["forecast_std"])])
            counts = np.bincount(table["reason"], minlength=len(Reason))
            totals[quantity] += np.r_[both.sum(axis=1), (both**2).sum(axis=1), counts]
        for quantity, total in totals.items():
            counts = total[4:].astype(int)
            mean, mean_square = total[:4].reshape(2, 2) / (counts[0] or np.nan)
            runs.append(run)
            rows.append(
                [quantity, counts[0], mean[0], *np.sqrt(np.maximum(mean_square - mean**2, 0)), *counts[1:]]
            )
    return pd.DataFrame(rows, runs, columns=["quantity", "used", *STATISTICS, *REJECTIONS])


def innovations_by_quantity(directory: Path, run: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """A run's innovations, a file at a time, with brightness temperatures and retrievals apart."""
    for path in files(directory, run, "innovations"):
        table = load(path).to_dataframe()
        yield from table.groupby(np.where(is_retrieval(table["species"]), "soil_moisture", "tb"))


def filter_warnings(directory: Path, statistics: pd.DataFrame) -> list[str]:
    """Sentences for an assimilation that had little to work with, or did harm."""
    if "assimilation" not in finished_runs(directory):
        return []
    open_loop, analysed = (
        statistics[statistics.index == run].set_index("quantity") for run in ("open_loop", "assimilation")
    )
    warnings = []
    if analysed["used"].sum() == 0:
        warnings.append("No observation was assimilated, so the assimilation equals the open loop.")
    if (analysed["o_minus_f_std"] > 1.02 * open_loop["o_minus_f_std"]).any():
        warnings.append(
            "The assimilation predicts the observations worse than the open loop does. "
            "Check their times and places, and the settings under `filter`."
        )
    if (analysed["no_scaling_statistics"] > analysed["used"]).any():
        warnings.append(
            "Most good observations were not used because there are too few of them to be scaled. "
            "Lengthen `period`, widen `scaling.window_days` or lower `scaling.min_pairs`."
        )
    return warnings
