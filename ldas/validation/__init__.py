"""Skill against probes and against the truth, and the health of the filter."""

from .collocation import anomalies, block_length, match_times, stratify, triple_collocation, upscaling
from .core_site.sampling import pixel_average
from .core_site.sensitivity import spread_by_averaging_time, ubrmse_by_window
from .core_site.statistics import core_site_statistics
from .core_site.voronoi import voronoi_weights
from .decomposition import decompose
from .insitu.artefacts import flag_artefacts
from .insitu.probes import root_zone_mean
from .pairwise import at_local_time, paired_test, pairwise_skill
from .pixels import ReferencePixel
from .sparse import cluster_mean, favourable
from .thermal_inertia import apparent_thermal_inertia, thermal_inertia_reference

__all__ = [
    "ReferencePixel",
    "anomalies",
    "apparent_thermal_inertia",
    "at_local_time",
    "block_length",
    "cluster_mean",
    "core_site_statistics",
    "decompose",
    "favourable",
    "flag_artefacts",
    "match_times",
    "paired_test",
    "pairwise_skill",
    "pixel_average",
    "root_zone_mean",
    "spread_by_averaging_time",
    "stratify",
    "thermal_inertia_reference",
    "triple_collocation",
    "ubrmse_by_window",
    "upscaling",
    "voronoi_weights",
]
