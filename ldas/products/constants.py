"""The `lmc` collection: the constants of the land and microwave models."""

import numpy as np

import rtm

from ..land.landscape import Landscape


def land_constants(landscape: Landscape, microwave: rtm.Parameters) -> dict[str, np.ndarray]:
    soil = landscape.soil
    values = soil | {
        "cell_elevation": landscape.elevation,
        "cell_land_fraction": 1.0 - landscape.water_fraction,
        "clsm_poros": soil["porosity"],
        "clsm_wp": soil["wilting_point"],
        "organic_matter": landscape.organic_matter,
        "topography": landscape.topography,
        "mwrtm_vegcls": landscape.land_cover,
        "mwrtm_sand": landscape.sand,
        "mwrtm_clay": landscape.clay,
        "mwrtm_rghhmin": microwave.roughness_wet,
        "mwrtm_rghhmax": microwave.roughness_dry,
        "mwrtm_rghnrh": microwave.exponent_h,
        "mwrtm_rghnrv": microwave.exponent_v,
        "mwrtm_rghpolmix": microwave.polarization_mixing,
        "mwrtm_omega": microwave.albedo,
        "mwrtm_bh": microwave.b_h,
        "mwrtm_bv": microwave.b_v,
        "mwrtm_lewt": microwave.leaf_water,
    }
    return {
        name: np.broadcast_to(value, landscape.sand.shape).astype(np.float32)
        for name, value in values.items()
    }
