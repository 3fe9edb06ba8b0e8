"""The simulation study of Zwieback et al. (2018), section 3: how well the parameters are recovered.

With a number, as in `bayes_simulation.py 100`, only the full model at 500 points is run, on that many series.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from bayes_series import TRUTH, simulate

from ldas.validation.bayes import CollocationWarning, bayesian_collocation

SERIES = 25
CHAINS = {"chains": 2, "warmup": 300, "draws": 500}
CASES = [(points, model) for model in ("full", "constant") for points in (500, 250, 100)] + [
    (500, "no kappa")
]


def fit(points: int, model: str, seed: int) -> pd.DataFrame:
    """The posterior's summary and error for each parameter that was estimated."""
    products, w, _ = simulate(points, seed)
    bias = None if model == "constant" else w
    noise = np.exp(w) if model == "full" else None
    posterior = bayesian_collocation(
        products, sensitivity=bias, offset=bias, noise=noise, seed=seed, **CHAINS
    )
    summary = posterior.summary().droplevel("variable")
    summary = summary.assign(worst=summary["r_hat"].max(), divergences=posterior.divergences)
    truth = TRUTH.stack().rename_axis(summary.index.names).rename("truth")
    return summary.join(truth, how="inner").eval("error = mean - truth")


def scores(fits: pd.DataFrame) -> pd.DataFrame:
    """RMSE (eq. 6), bias (eq. 7), the posterior std and how often the 95 % interval holds the truth."""
    bias = fits["error"].groupby(["metric", "dataset"]).mean()
    table = pd.DataFrame({"rmse": rms(fits["error"]), "bias": rms(bias), "std": rms(fits["std"])})
    covered = fits["truth"].between(fits["lower"], fits["upper"]).groupby("metric").mean()
    return table.assign(ratio=table["std"] / table["rmse"], covered=covered).reindex(TRUTH.columns).dropna()


def rms(values: pd.Series) -> pd.Series:
    return (values**2).groupby("metric").mean() ** 0.5


if __name__ == "__main__":
    warnings.simplefilter("ignore", CollocationWarning)  # R-hat and divergences are printed instead
    series, cases = (int(sys.argv[1]), CASES[:1]) if sys.argv[1:] else (SERIES, CASES)
    for points, model in cases:
        fits = [fit(points, model, seed) for seed in range(series)]
        worst = np.array([one["worst"].iloc[0] for one in fits])
        divergences = sum(one["divergences"].iloc[0] for one in fits)
        print(f"\n{points} points, {model}: R-hat up to {worst.max():.3f}, {divergences} divergences")
        print(scores(pd.concat(fits)).to_string(float_format="{:.4f}".format), flush=True)
