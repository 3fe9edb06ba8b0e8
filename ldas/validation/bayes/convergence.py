"""Whether the chains can be trusted (Vehtari et al. 2021). Draws are shaped (chain, draw)."""

import numpy as np
from scipy import stats

from ..metrics import Array

HIGHEST_R_HAT = 1.01
LOWEST_ESS = 400


def r_hat(draws: Array) -> float:
    """The split R̂ of the ranks, or that of the distances from the median if it is larger."""
    from numpyro.diagnostics import split_gelman_rubin

    folded = np.abs(draws - np.median(draws))
    with np.errstate(invalid="ignore", divide="ignore"):  # a chain that never moved
        return float(np.max([split_gelman_rubin(_normal_scores(values)) for values in (draws, folded)]))


def effective_size(draws: Array) -> float:
    """The bulk effective sample size: that of the ranks in the chains' halves."""
    from numpyro.diagnostics import effective_sample_size

    half = draws.shape[1] // 2
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(effective_sample_size(_normal_scores(np.vstack([draws[:, :half], draws[:, -half:]]))))


def _normal_scores(draws: Array) -> Array:
    return stats.norm.ppf((stats.rankdata(draws).reshape(draws.shape) - 3 / 8) / (draws.size + 1 / 4))
