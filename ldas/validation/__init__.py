"""Skill against probes and against the truth, and the health of the filter."""

from .artefacts import flag_artefacts
from .insitu import root_zone_mean
from .pairwise import at_local_time, paired_test, pairwise_skill
from .pixels import ReferencePixel
from .sparse import cluster_mean, favourable

__all__ = [
    "ReferencePixel",
    "at_local_time",
    "cluster_mean",
    "favourable",
    "flag_artefacts",
    "paired_test",
    "pairwise_skill",
    "root_zone_mean",
]
