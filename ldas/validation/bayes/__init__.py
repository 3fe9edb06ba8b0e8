"""Bayesian triple collocation: errors that change with time (Zwieback et al. 2018).

Only `bayesian_collocation` needs the extra `[bayes]`, and imports it when it is called.
"""

from .correction import remove_bias
from .fitting import bayesian_collocation
from .opacity import coupling_difference, lowess, opacity_error
from .posterior import CollocationWarning, Posterior
from .priors import Priors

__all__ = [
    "CollocationWarning",
    "Posterior",
    "Priors",
    "bayesian_collocation",
    "coupling_difference",
    "lowess",
    "opacity_error",
    "remove_bias",
]
