"""How finely `gph` and `aup` are stored on a grid.

Values are rounded to a multiple of a power of two, which turns their last bits into zeros that compress
well. The root-mean-square error of rounding, 0.29 of that step, is about 1 % of the model's own error.
"""

import numpy as np

from ..cycle.variables import AUP_OBSERVATIONS
from ..land.layers import Layers
from .registry import FIELDS, collections

# The main scores, percentiles and virtual probes are made from these, so they keep all their bits.
READ_BY_LATER_STAGES = (
    *("sm_surface", "sm_rootzone", "sm_profile"),
    *("soil_temp_layer1", "snow_mass", "sm_rootzone_frozen"),
)

# The exponents of the steps, by units.
_EXPONENTS = {
    "m3 m-3": -10,
    "K": -3,
    "W m-2": 0,
    "kg m-2 s-1": -23,  # 0.0013 mm in three hours
    "1": -9,
    "percent": -1,
    "m": -10,
    "Pa": 4,
    "kg kg-1": -16,
    "m s-1": -4,
    "m2 m-2": -7,
}
_OF_SPREADS = {"m3 m-3": -12, "K": -5}
_OF_STORED_WATER = -13  # 0.24 mm in a profile of 2 m


def precisions(layers: Layers) -> dict[str, float]:
    """The step of each variable that is rounded, in its units."""
    steps = {}
    for collection in FIELDS:
        for name, variable in collections(layers)[collection].items():
            if name in READ_BY_LATER_STAGES or name in AUP_OBSERVATIONS:
                continue
            if name in ("sm_profile_forecast", "sm_profile_analysis"):
                steps[name] = 2.0**_OF_STORED_WATER
            else:
                steps[name] = 2.0 ** (_OF_SPREADS if name.endswith("_ensstd") else _EXPONENTS)[variable.units]
    return steps


def rounded(values: np.ndarray, step: float) -> np.ndarray:
    """The nearest multiples of a power of two."""
    multiples = values * (1 / step)
    np.rint(multiples, out=multiples)
    multiples *= step
    multiples += 0.0  # so that there is no −0
    return multiples


def other_side_of_analysis(name: str) -> str | None:
    """The analysis of a forecast in `aup`, or the forecast of an analysis."""
    state, _, side = name.rpartition("_")
    return {"forecast": f"{state}_analysis", "analysis": f"{state}_forecast"}.get(side)


def precision_attributes(name: str, step: float) -> dict[str, object]:
    attributes: dict[str, object] = {"rounded_to": np.float32(step)}
    if other := other_side_of_analysis(name):
        attributes["comment"] = f"Not rounded where it differs from {other}, if the file has that."
    return attributes
