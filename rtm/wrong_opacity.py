"""What a wrong opacity does to a single-channel retrieval (Zwieback et al. 2018, section 4.1.2)."""

from typing import Any, Literal, NamedTuple

import numpy as np

from rtm.emission import Dielectric, brightness_temperature
from rtm.inversion import single_channel
from rtm.parameters import Array, Parameters, Values

# The paper names the texture and the albedo. The roughness is what SMAP takes for cropland.
SILT_LOAM = Parameters(
    sand=0.2,
    clay=0.15,
    porosity=0.485,
    wilting_point=0.13,
    roughness_dry=0.108,
    roughness_wet=0.108,
    exponent_h=2,
    exponent_v=2,
    polarization_mixing=0,
    albedo=0.05,
    b_h=0.11,
    b_v=0.11,
    leaf_water=1,
)

_NUDGE = 1e-4  # m3 m-3, for dTb/dθ


class OpacityBias(NamedTuple):
    sensitivity: Array  # L
    offset: Array  # M, m3 m-3
    noise: Array  # S, m3 m-3 for each K of noise in Tb


def opacity_bias(
    error: Values,
    opacity: Values,
    parameters: Parameters = SILT_LOAM,
    *,
    dry: float = 0.1,
    wet: float = 0.3,
    polarization: Literal["h", "v"] = "v",
    temperature: Values = 293.15,
    dielectric: Dielectric = "dobson",
    angle: Values = 40.0,
) -> OpacityBias:
    """The errors of moisture θ̂ retrieved with the nadir opacity τ + Δτ, where τ is the true `opacity`.

        L = (θ̂_wet − θ̂_dry) / (θ_wet − θ_dry),    M = mean(θ̂ − θ),    S² = mean((dθ̂ / dTb)²)

    Δτ is the `error`, and the means are over a `dry` and a `wet` soil (m3 m-3). Arrays broadcast. The result
    is NaN where τ + Δτ is negative or a retrieval fails.
    """
    if not dry < wet:
        raise ValueError(f"dry ({dry:g}) must be less than wet ({wet:g})")
    assumed = np.round(np.add(opacity, error), 12)  # 0.3 − 0.1 − 0.2 is bare soil
    assumed = np.where(assumed < 0, np.nan, assumed)

    def tb(moisture: Values, tau: Values) -> Array:
        both = brightness_temperature(
            moisture, temperature, parameters, opacity=tau, dielectric=dielectric, angle=angle
        )
        return both[polarization == "v"]

    def retrieved(moisture: float) -> Array:
        observed = tb(moisture, opacity)
        return single_channel(
            observed,
            polarization,
            temperature,
            parameters,
            opacity=assumed,
            dielectric=dielectric,
            angle=angle,
        ).moisture

    found = np.array([retrieved(dry), retrieved(wet)])
    per_kelvin = np.array([_NUDGE / (tb(one - _NUDGE, assumed) - tb(one, assumed)) for one in found])
    return OpacityBias(
        sensitivity=(found[1] - found[0]) / (wet - dry),
        offset=found.mean(axis=0) - (dry + wet) / 2,
        noise=np.sqrt((per_kelvin**2).mean(axis=0)),
    )


def opacity_bias_slopes(**settings: Any) -> tuple[Array, Array]:
    """λ* = dL/dΔτ and μ* = dM/dΔτ (m3 m-3), each as its least and greatest value.

    As in the paper, they are differences between five Δτ from −0.1 to 0.1, at five τ from 0.1 to 0.6.
    The `settings` are those of `opacity_bias`.
    """
    error, opacity = np.linspace(-0.1, 0.1, 5), np.linspace(0.1, 0.6, 5)[:, None]
    bias = opacity_bias(error, opacity, **settings)
    lambda_star, mu_star = (np.diff(values) / np.diff(error) for values in (bias.sensitivity, bias.offset))
    return np.nanquantile(lambda_star, [0, 1]), np.nanquantile(mu_star, [0, 1])
