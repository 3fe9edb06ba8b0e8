"""Ensemble mathematics for any model: correlated noise, tapers and the spatial ensemble Kalman filter."""

from .analysis import analyse
from .local import Observations, gaspari_cohn
from .neighbours import neighbourhoods
from .noise import CorrelatedNoise, lognormal_factor
from .transform import transform

__all__ = [
    "CorrelatedNoise",
    "Observations",
    "analyse",
    "gaspari_cohn",
    "lognormal_factor",
    "neighbourhoods",
    "transform",
]
