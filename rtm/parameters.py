"""What the emission model needs to know about a place."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Array | float

_FRACTIONS = ("sand", "clay", "porosity", "wilting_point", "polarization_mixing", "albedo")


@dataclass(frozen=True, eq=False)
class Parameters:
    """Soil and vegetation parameters: scalars, or arrays that broadcast against the soil moisture."""

    sand: Values  # mass fraction
    clay: Values  # mass fraction
    porosity: Values  # m3 m-3
    wilting_point: Values  # m3 m-3
    roughness_dry: Values  # h of soil up to a moisture of 0.49 wilting_point + 0.165
    roughness_wet: Values  # h of saturated soil; between the two it is linear in the moisture
    exponent_h: Values  # N in exp(−h cosᴺθ)
    exponent_v: Values  # the same at vertical polarization
    polarization_mixing: Values  # Q
    albedo: Values  # ω, the single-scattering albedo
    b_h: Values  # nadir opacity for each kg m-2 of vegetation water
    b_v: Values  # the same at vertical polarization
    leaf_water: Values  # kg m-2 of vegetation water for each unit of LAI

    def __post_init__(self) -> None:
        for name in _FRACTIONS:
            values = np.asarray(getattr(self, name))
            outside = values[(values < 0) | (values > 1)]
            if outside.size:
                raise ValueError(f"{name} must be a fraction from 0 to 1, not {outside[0]:g}")

    def take(self, index: Any) -> Self:
        """The parameters at `index`: every array is indexed, and scalars stay as they are."""
        return self._map(lambda values: values if np.ndim(values) == 0 else np.asarray(values)[index])

    def astype(self, dtype: DTypeLike) -> Self:
        """The same parameters, as arrays of one precision."""
        return self._map(lambda values: np.asarray(values, dtype))

    def _map(self, function: Callable[[Values], Values]) -> Self:
        # A copy skips the range checks, which these values have passed: this runs in every cycle.
        result = object.__new__(type(self))
        vars(result).update({name: function(values) for name, values in vars(self).items()})
        return result
