"""Bias and coverage of the pairwise metrics beside pytesmo's, and the size and power of the paired test.

Every series is red noise plus white noise, with a known truth. Run: python benchmarks/interval_coverage.py
"""

import numpy as np
import pandas as pd
import xarray as xr
from pytesmo import metrics
from scipy.signal import lfilter

from ldas.validation import cluster_mean, paired_test, pairwise_skill

SERIES = 2000
# Days, hours in a step, memory in days, white share of the variance, and whether there are gaps.
RECORDS = [
    (90, 24, 1, 1.0, False),
    (365, 3, 3, 0.0, False),
    (365, 3, 10, 0.5, False),
    (730, 3, 10, 0.5, True),
    (1825, 24, 30, 0.2, True),
    (730, 24, 30, 0.2, False),
    (365, 24, 30, 0.2, False),
    (90, 3, 3, 0.2, False),
    (90, 3, 10, 0.2, False),
    (90, 3, 30, 0.2, False),
]
TRUTH = pd.Series({"ubrmse": 1, "bias": 0.5, "rmse": 1.25**0.5, "r": 0.5**0.5, "anomaly_r": 0.5**0.5})
PEERS = {"ubrmse": metrics.ubrmsd, "bias": metrics.bias, "r": metrics.pearson_r}

random = np.random.default_rng(0)


def process(days: int, hours: int, memory: float, white: float, gaps: bool) -> xr.DataArray:
    times = pd.date_range("2015-01-01", periods=days * 24 // hours, freq=f"{hours}h")
    lag_one, shocks = np.exp(-hours / 24 / memory), random.standard_normal((2, len(times), SERIES))
    shocks[0, 1:] *= np.sqrt(1 - lag_one**2)
    values = np.sqrt(1 - white) * lfilter([1], [1, -lag_one], shocks[0], axis=0) + np.sqrt(white) * shocks[1]
    if gaps:  # winters, and 7 % of the rest in each of the three series
        values[(times.day_of_year <= 120)[:, None] | (random.random(values.shape) < 0.07)] = np.nan
    return xr.DataArray(values, {"time": times}, ("time", "series"))


def peer_coverage(estimate: xr.DataArray, reference: xr.DataArray, metric: str) -> float:
    covered = 0
    for x, y in zip(estimate.values.T, reference.values.T, strict=True):
        both = ~np.isnan(x + y)
        _, lower, upper = metrics.with_analytical_ci(PEERS[metric], x[both], y[both])
        covered += lower <= TRUTH[metric] <= upper
    return covered / SERIES


def simulate(record: tuple[int, int, float, float, bool]) -> dict[tuple[str, str], float]:
    reference, shared, own = (process(*record) for _ in range(3))
    reference = reference.where((shared + own).notnull())
    estimate, truth = reference + 0.5 + shared, TRUTH.rename_axis("metric").to_xarray()
    skill = pairwise_skill(estimate, reference)
    covered = ((skill["lower"] <= truth) & (truth <= skill["upper"])).mean("series").to_series()
    error = (skill["value"].mean("series") / truth - 1).to_series()
    found = {("coverage", name): share for name, share in covered.items()}
    found |= {("pytesmo", name): peer_coverage(estimate, reference, name) for name in PEERS}
    found |= {("error of the mean", name): share for name, share in error.items()}

    # Networks of ten independent sites, each a cluster.
    sites = skill.sel(metric="ubrmse").to_dataframe()
    sites = sites.assign(lat=0, lon=sites.index % 10 * 10)
    means = sites.groupby(sites.index // 10).apply(cluster_mean)
    found["cluster mean", "ubrmse"] = ((means["lower"] <= 1) & (means["upper"] >= 1)).mean()

    # The rival's errors correlate with the estimate's at 0.8, and are as large or smaller.
    for label, size in (("size", 1.0), ("power, 10 %", 0.9), ("power, 25 %", 0.75)):
        verdict = paired_test(reference + size * (0.8 * shared + 0.6 * own), estimate, reference)["verdict"]
        shares = verdict.isin(["better", "worse"] if size == 1 else ["better"]).mean("series")
        found |= {(label, name): share for name, share in shares.to_series().items()}
    return found


if __name__ == "__main__":
    results = pd.DataFrame({str(record): simulate(record) for record in RECORDS})
    for title, table in results.groupby(level=0, sort=False):
        print(f"\n{title} (%)\n{(100 * table.droplevel(0).T).round(1).to_string()}")
