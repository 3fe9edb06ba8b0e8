"""Uncalibrated parameters for the IGBP land-cover classes, as tabulated for NASA's GEOSldas."""

from typing import Literal, get_args

import numpy as np

from rtm.parameters import Parameters, Values

Table = Literal["cmem", "smap", "geos"]

# Urban land (13) and snow and ice (15) have no rows: the model does not describe them.

# h, ω, b, leaf water
_SMAP = {
    1: (0.16, 0.12, 0.1, 0.3),  # evergreen needleleaf
    2: (0.16, 0.12, 0.1, 0.3),  # evergreen broadleaf
    3: (0.16, 0.12, 0.12, 0.2),  # deciduous needleleaf
    4: (0.16, 0.12, 0.12, 0.2),  # deciduous broadleaf
    5: (0.16, 0.08, 0.12, 0.2),  # mixed forest
    6: (0.11, 0.05, 0.11, 0.2),  # closed shrubland
    7: (0.11, 0.05, 0.11, 0.2),  # open shrubland
    8: (0.125, 0.12, 0.11, 0.15),  # woody savanna
    9: (0.156, 0.08, 0.11, 0.15),  # savanna
    10: (0.156, 0.05, 0.1, 0.15),  # grassland
    11: (0.156, 0.05, 0.1, 0.15),  # wetland
    12: (0.108, 0.05, 0.11, 0.15),  # cropland
    14: (0.13, 0.065, 0.11, 0.15),  # crop/natural mosaic
    16: (0.15, 0.0, 0.0, 0.0),  # barren
}

# h, b, N_H, N_V, leaf water in "cmem", leaf water in "geos"
_CMEM = {
    1: (1.2, 0.33, 1.0, 0.0, 1.0, 1.9),  # evergreen needleleaf
    2: (1.3, 0.33, 1.75, 0.0, 1.0, 1.5),  # evergreen broadleaf
    3: (1.2, 0.33, 1.0, 0.0, 1.0, 1.5),  # deciduous needleleaf
    4: (1.0, 0.33, 1.0, 2.0, 1.0, 1.5),  # deciduous broadleaf
    5: (1.3, 0.33, 1.0, 1.0, 1.0, 1.7),  # mixed forest
    6: (0.7, 0.3, 1.0, 0.0, 0.5, 0.9),  # closed shrubland
    7: (0.7, 0.3, 1.0, 0.0, 0.5, 0.8),  # open shrubland
    8: (0.7, 0.3, 1.0, 0.0, 0.5, 0.9),  # woody savanna
    9: (0.5, 0.2, 1.0, 0.0, 0.5, 0.8),  # savanna
    10: (0.1, 0.2, 1.0, 0.0, 0.5, 0.9),  # grassland
    11: (0.1, 0.2, 1.0, 0.0, 0.5, 0.8),  # wetland
    12: (0.5, 0.15, 0.0, -1.0, 0.5, 0.8),  # cropland
    14: (0.7, 0.15, 0.0, -1.0, 0.5, 0.9),  # crop/natural mosaic
    16: (0.1, 0.0, 0.0, -1.0, 0.0, 0.0),  # barren
}
_CMEM_ALBEDO = 0.05


def literature_parameters(
    land_cover: Values,
    *,
    sand: Values,
    clay: Values,
    porosity: Values,
    wilting_point: Values,
    table: Table = "cmem",
) -> Parameters:
    """Parameters for IGBP classes 1 to 16. Urban land (13) and snow and ice (15) get NaN.

    The tables are "cmem", after ECMWF's emission model; "geos", the same with more water in the leaves; and
    "smap", after an early SMAP retrieval algorithm. In all three, roughness does not depend on moisture,
    b does not depend on polarization, and Q is 0. Uncalibrated, they leave biases of 10 to 50 K against
    SMOS (De Lannoy et al. 2013).

    Args:
        land_cover: the number of the class.
        sand, clay: mass fractions.
        porosity, wilting_point: m3 m-3.
    """
    if table not in get_args(Table):
        raise ValueError(f"unknown table {table!r}; choose from {', '.join(get_args(Table))}")
    classes = np.asarray(land_cover)
    unknown = classes[~np.isin(classes, np.arange(1, 17))]
    if unknown.size:
        raise ValueError(f"land_cover must be an IGBP class number from 1 to 16, not {unknown[0]}")

    columns = np.array([_row(table, number) for number in range(1, 17)]).T
    roughness, exponent_h, exponent_v, albedo, b, leaf_water = columns[:, classes.astype(int) - 1]
    return Parameters(
        sand=sand,
        clay=clay,
        porosity=porosity,
        wilting_point=wilting_point,
        roughness_dry=roughness,
        roughness_wet=roughness.copy(),
        exponent_h=exponent_h,
        exponent_v=exponent_v,
        polarization_mixing=0.0,
        albedo=albedo,
        b_h=b,
        b_v=b.copy(),
        leaf_water=leaf_water,
    )


def _row(table: Table, land_cover: int) -> tuple[float, ...]:
    """h, N_H, N_V, ω, b and leaf water of one class."""
    if land_cover not in _CMEM:
        return (np.nan,) * 6
    if table == "smap":
        roughness, albedo, b, leaf_water = _SMAP[land_cover]
        return roughness, 0.0, 0.0, albedo, b, leaf_water
    roughness, b, exponent_h, exponent_v, cmem_water, geos_water = _CMEM[land_cover]
    return roughness, exponent_h, exponent_v, _CMEM_ALBEDO, b, geos_water if table == "geos" else cmem_water
