"""Synthetic series after Zwieback et al. (2018), section 3 and Table 1."""

import numpy as np
import pandas as pd

PRODUCTS = ["probe", "satellite", "model"]
TRUTH = pd.DataFrame(
    {
        "sigma": [0.02, 0.04, 0.05],
        "l": [1.0, 1.1, 0.9],
        "m": [0.0, 0.03, -0.05],
        "lambda": [0.0, 0.06, 0.0],
        "mu": [0.0, 0.02, -0.02],
        "kappa": [0.0, 0.2, -0.2],
    },
    PRODUCTS,
)


def moisture(points: int, rng: np.random.Generator) -> pd.Series:
    """An antecedent precipitation index, seen every 2 to 4 days, with a range of about 0.25 m3 m-3.

    Rain comes from a hidden Markov chain of settled and unsettled weather, which is wettest in mid-March.
    """
    seen = 365 + rng.integers(2, 5, points).cumsum()  # after a year of spin-up
    days = pd.date_range("2014-04-01 06:00", periods=seen[-1] + 1, freq="D", name="time")
    season = np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 75) / 365.25)
    index, unsettled = np.zeros(len(days)), False
    for day in range(1, len(days)):
        unsettled = rng.random() < (0.6 if unsettled else 0.2 + 0.1 * season[day])
        rain = rng.exponential(8) * (rng.random() < (0.8 if unsettled else 0.05))  # mm
        index[day] = 0.88 * index[day - 1] + rain
    return pd.Series(0.08 + 0.34 * (1 - np.exp(-index / 30)), days).iloc[seen]


def simulate(points: int, seed: int) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """The three products, a normalized explanatory variable w that peaks in mid-July, and the true moisture.

    The variable of the noise is exp w, and θ₀ is the mean of the reference.
    """
    rng = np.random.default_rng([points, seed])
    theta = moisture(points, rng)
    w = pd.Series(np.cos(2 * np.pi * (theta.index.day_of_year - 196) / 365.25), theta.index, name="w")
    w = (w - w.mean()) / w.std(ddof=0)
    errors = {
        name: true["sigma"] * np.exp(true["kappa"] * w / 2) * rng.standard_normal(points)
        for name, true in TRUTH.iterrows()
    }
    theta0 = (theta + errors["probe"]).mean()
    products = {
        name: (true["l"] + true["lambda"] * w) * (theta - theta0) + theta0 + true["m"] + true["mu"] * w
        for name, true in TRUTH.iterrows()
    }
    return pd.DataFrame(products) + pd.DataFrame(errors), w, theta
