"""Soil properties from texture and organic matter."""

import numpy as np

WILTING_SUCTION = 275.0  # m; wild plants draw water well beyond the 153 m of crops
FIELD_SUCTION = 3.37  # m
RESIDUAL_WATER = 0.025  # m3 m-3 that even sand keeps from plants


def soil_properties(sand: np.ndarray, clay: np.ndarray, organic_matter: np.ndarray) -> dict[str, np.ndarray]:
    """Campbell and thermal parameters, in SI units, from mass fractions (0 to 1).

    Mineral soil follows the regressions of Cosby et al. (1984, table 5):

        φ = 0.489 − 0.126 sand        ψs = 0.01 × 10^(1.88 − 1.31 sand) m
        b = 2.91 + 15.9 clay          Ks = 7.0556e-6 × 10^(−0.884 + 1.53 sand) m s-1

    It is mixed by volume with peat, as Lawrence and Slater (2008) do. The peat is the hemic one of Letts
    et al. (2000); ψs and Ks, which span orders of magnitude, mix geometrically. The thermal
    conductivities of dry and of saturated soil are Johansen's (1975), with sand standing for quartz.
    """
    mineral_porosity = 0.489 - 0.126 * sand
    density = 2700.0 * (1.0 - mineral_porosity)
    peat = organic_matter / 130.0 / (organic_matter / 130.0 + (1.0 - organic_matter) / density)

    def mix(mineral: np.ndarray, organic: float) -> np.ndarray:
        return (1.0 - peat) * mineral + peat * organic

    def mix_geometrically(mineral: np.ndarray, organic: float) -> np.ndarray:
        return mineral ** (1.0 - peat) * organic**peat

    porosity = mix(mineral_porosity, 0.88)
    b = mix(2.91 + 15.9 * clay, 6.1)
    air_entry = mix_geometrically(0.01 * 10.0 ** (1.88 - 1.31 * sand), 0.0102)
    solids = mix(7.7**sand * 2.0 ** (1.0 - sand), 0.25)
    return {
        "porosity": porosity,
        "campbell_b": b,
        "air_entry": air_entry,
        "saturated_conductivity": mix_geometrically(7.0556e-6 * 10.0 ** (-0.884 + 1.53 * sand), 2.0e-6),
        "wilting_point": np.maximum(porosity * (WILTING_SUCTION / air_entry) ** (-1.0 / b), RESIDUAL_WATER),
        "field_capacity": porosity * (FIELD_SUCTION / air_entry) ** (-1.0 / b),
        "dry_thermal_conductivity": mix((0.135 * density + 64.7) / (2700.0 - 0.947 * density), 0.05),
        "wet_thermal_conductivity": solids ** (1.0 - porosity) * 0.57**porosity,
    }
