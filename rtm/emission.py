"""From soil moisture and temperature to brightness temperature."""

from typing import Literal, get_args

import numpy as np

from rtm.atmosphere import Atmosphere, pellarin, top_of_atmosphere
from rtm.canopy import tau_omega
from rtm.parameters import Array, Parameters, Values
from rtm.permittivity import dobson, mironov, wang_schmugge
from rtm.surface import rough_reflectivity

Dielectric = Literal["mironov", "wang_schmugge", "dobson"]
L_BAND = 1.41e9  # Hz


def brightness_temperature(
    moisture: Values,
    temperature: Values,
    parameters: Parameters,
    *,
    lai: Values | None = None,
    vegetation_water: Values | None = None,
    opacity: Values | None = None,
    dielectric: Dielectric = "mironov",
    angle: Values = 40.0,
    frequency: float = L_BAND,
    atmosphere: Atmosphere | None = None,
) -> tuple[Array, Array]:
    """Brightness temperatures (H, V), in K, of unfrozen, snow-free land.

    Arrays broadcast and NaN passes through. The work is done in single precision if `moisture` is float32,
    and in double precision otherwise. Give exactly one of `lai`, `vegetation_water` and `opacity`.

    Args:
        moisture: of the top 5 cm or so, m3 m-3, from 0 to the porosity.
        temperature: of both soil and canopy, K. The soil's water is taken to be liquid at any temperature.
        parameters: soil texture, roughness and vegetation type.
        lai: leaf area index; the nadir opacity is b × leaf_water × LAI.
        vegetation_water: kg m-2; the nadir opacity is b × vegetation water.
        opacity: the **nadir** opacity, for both polarizations. Multiply a slant opacity by cos(angle) first.
        dielectric: the model of the soil's permittivity.
        angle: of incidence, in degrees from nadir.
        frequency: Hz.
        atmosphere: with it the result is for the top of the atmosphere; without, for the top of the
            vegetation, with no reflected sky.
    """
    moisture = np.asarray(moisture)
    dtype = np.float32 if moisture.dtype == np.float32 else np.float64
    moisture, temperature, angle = (np.asarray(values, dtype) for values in (moisture, temperature, angle))
    parameters, frequency = parameters.astype(dtype), float(frequency)
    _check_units(moisture, temperature, angle, frequency)

    cosine = np.cos(np.radians(angle))
    permittivity = soil_permittivity(dielectric, moisture, temperature, parameters, frequency)
    soil_h, soil_v = rough_reflectivity(permittivity, moisture, parameters, cosine)
    opacity_h, opacity_v = _nadir_opacity(parameters, lai, vegetation_water, opacity, dtype)
    canopy_h, canopy_v = np.exp(-opacity_h / cosine), np.exp(-opacity_v / cosine)
    tb_h = tau_omega(temperature, soil_h, canopy_h, parameters.albedo)
    tb_v = tau_omega(temperature, soil_v, canopy_v, parameters.albedo)
    if atmosphere is None:
        return tb_h, tb_v

    if frequency >= 2e9:
        raise ValueError(f"the atmosphere is a fit for L band and does not hold at {frequency / 1e9:g} GHz")
    elevation, air_temperature = (np.asarray(values, dtype) for values in atmosphere)
    _check_kelvin("air_temperature", air_temperature)
    air = pellarin(elevation, air_temperature, cosine)
    return (
        top_of_atmosphere(tb_h, soil_h * canopy_h**2, *air),
        top_of_atmosphere(tb_v, soil_v * canopy_v**2, *air),
    )


def soil_permittivity(
    dielectric: Dielectric, moisture: Array, temperature: Array, soil: Parameters, frequency: float
) -> Array:
    match dielectric:
        case "mironov":
            return mironov(moisture, soil.clay, frequency)
        case "wang_schmugge":
            return wang_schmugge(
                moisture, temperature, soil.sand, soil.clay, soil.porosity, soil.wilting_point, frequency
            )
        case "dobson":
            return dobson(moisture, temperature, soil.sand, soil.clay, soil.porosity, frequency)
    raise ValueError(f"unknown dielectric {dielectric!r}; choose from {', '.join(get_args(Dielectric))}")


def _nadir_opacity(
    parameters: Parameters, lai: Values | None, water: Values | None, opacity: Values | None, dtype: type
) -> tuple[Array, Array]:
    given: list[Array] = [np.asarray(values, dtype) for values in (lai, water, opacity) if values is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of lai, vegetation_water and opacity (opacity=0 for bare soil)")
    amount = given[0]
    if (amount < 0).any():
        raise ValueError("lai, vegetation_water and opacity cannot be negative; use NaN for a missing value")
    if opacity is not None:
        return amount, amount
    if lai is not None:
        amount = amount * parameters.leaf_water
    return parameters.b_h * amount, parameters.b_v * amount


def _check_units(moisture: Array, temperature: Array, angle: Array, frequency: float) -> None:
    """Stop the slips that would otherwise give a plausible number: percent, °C, GHz and fill values."""
    if (np.abs(moisture) > 1).any():
        raise ValueError("moisture must be in m3 m-3, from 0 to 1, with NaN for a missing value")
    _check_kelvin("temperature", temperature)
    if (np.abs(angle) >= 90).any():
        raise ValueError("angle must be less than 90 degrees from nadir, with NaN for a missing value")
    if not frequency >= 1e8:
        raise ValueError(f"frequency must be in Hz, such as 1.41e9, not {frequency:g}")


def _check_kelvin(name: str, temperature: Array) -> None:
    if (temperature < 100).any():
        raise ValueError(f"{name} must be in kelvin, with NaN for a missing value")
