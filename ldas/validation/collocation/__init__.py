"""Triple collocation: the errors of three data sets, without knowing the truth (Chen et al. 2017)."""

from .anomaly import anomalies
from .bootstrap import block_length
from .matching import match_times
from .strata import stratify
from .triple import triple_collocation, upscaling

__all__ = ["anomalies", "block_length", "match_times", "stratify", "triple_collocation", "upscaling"]
