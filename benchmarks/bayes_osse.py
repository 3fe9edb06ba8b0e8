"""The whole chain: Tb from a true opacity, moisture retrieved with a wrong one, and its biases found."""

import numpy as np
import pandas as pd
from bayes_series import moisture

import rtm
from ldas.validation.bayes import bayesian_collocation, opacity_error, remove_bias
from rtm.wrong_opacity import SILT_LOAM

POINTS, SERIES = 500, 5


def crop(times: pd.DatetimeIndex, peak: int) -> pd.Series:
    """An opacity from 0.12 in winter to 0.42 on the day of year `peak`."""
    return pd.Series(0.12 + 0.3 * np.exp(-(((times.day_of_year - peak) / 50) ** 2)), times)


def experiment(seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    theta = moisture(POINTS, rng)
    true, assumed = crop(theta.index, 205), crop(theta.index, 190)  # the climatology is 15 days early
    scene = dict(temperature=293.15, parameters=SILT_LOAM, dielectric="dobson")
    tb = rtm.brightness_temperature(theta.to_numpy(), opacity=true.to_numpy(), **scene)[1]
    retrieved = rtm.single_channel(tb + rng.normal(0, 1.3, POINTS), "v", opacity=assumed.to_numpy(), **scene)
    products = pd.DataFrame(
        {
            "probe": theta + rng.normal(0, 0.02, POINTS),
            "satellite": retrieved.moisture,
            "model": 0.9 * theta + rng.normal(0, 0.04, POINTS),
        }
    )
    error = opacity_error(assumed, true + rng.normal(0, 0.01, POINTS))  # from a second, noisy satellite
    posterior = bayesian_collocation(
        products, sensitivity=error, offset=error, noise=np.exp(error / error.std()), seed=seed
    )
    found = posterior.summary().xs("satellite").droplevel("variable")

    # The prediction for this site: its opacities, and soil a standard deviation drier and wetter than usual.
    wrong = (assumed - true).to_numpy()
    bias = rtm.opacity_bias(
        wrong, true.to_numpy(), dry=theta.mean() - theta.std(), wet=theta.mean() + theta.std()
    )
    corrected = remove_bias(products["satellite"], posterior)
    return {
        "lambda": found.loc["lambda", "value"],
        "lambda*": found.loc["lambda_star", "value"],
        "lambda* std": found.loc["lambda_star", "std"],
        "lambda* predicted": np.polyfit(wrong, bias.sensitivity, 1)[0],
        "mu": found.loc["mu", "value"],
        "mu*": found.loc["mu_star", "value"],
        "mu* std": found.loc["mu_star", "std"],
        "mu* predicted": np.polyfit(wrong, bias.offset, 1)[0],
        "RMSE": np.sqrt(((products["satellite"] - theta) ** 2).mean()),
        "RMSE corrected": np.sqrt(((corrected - theta) ** 2).mean()),
    }


if __name__ == "__main__":
    print(
        "Predicted for any site: lambda* {:.2f} to {:.2f}, mu* {:.2f} to {:.2f}".format(
            *np.ravel(rtm.opacity_bias_slopes())
        )
    )
    results = pd.DataFrame(map(experiment, range(SERIES))).T
    print(results.assign(mean=results.mean(axis=1)).to_string(float_format="{:.3f}".format))
