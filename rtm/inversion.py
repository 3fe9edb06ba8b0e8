"""From brightness temperature to soil moisture: the inverse of `brightness_temperature`.

Arrays broadcast and NaN passes through. Tb is for the top of the vegetation, and opacities are at nadir.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from rtm.emission import L_BAND, Dielectric, brightness_temperature
from rtm.parameters import Array, Parameters, Values

DRIEST = 0.02  # m3 m-3, as in SMAP's retrievals
STEEPEST_V = 55.0  # degrees; nearer to Brewster's angle, two moistures can give the same Tb at V

_BISECTIONS = 14  # they leave 4e-5 m3 m-3, within which Tb is linear
_MOST_STEPS = 100
_TOLERANCE = 1e-6  # of moisture and opacity
_NUDGE = 1e-7  # for derivatives


class Retrieval(NamedTuple):
    """Moisture and opacity are NaN where an input is, or where no moisture from 0.02 to the porosity fits."""

    moisture: Array  # m3 m-3
    opacity: Array  # at nadir
    too_dry: Array  # Tb is warmer than that of the driest soil
    too_wet: Array  # Tb is colder than that of saturated soil


def single_channel(
    tb: Values,
    polarization: Literal["h", "v"],
    temperature: Values,
    parameters: Parameters,
    *,
    opacity: Values,
    dielectric: Dielectric = "mironov",
    angle: Values = 40.0,
    frequency: float = L_BAND,
) -> Retrieval:
    """The single-channel algorithm (Jackson 1993): the moisture m that solves Tb_p(m, τ) = `tb`, in K.

    The opacity τ is known. Tb falls as the soil gets wetter, so bisection finds the one solution.

    Args:
        tb: the observed brightness temperature at the top of the vegetation, K.
        polarization: that of `tb`. "v" is refused beyond 55°, where two moistures can give one Tb.
        opacity: the vegetation's, at nadir.
        temperature, parameters, dielectric, angle, frequency: as for `brightness_temperature`.

    Returns:
        the moisture in m3 m-3, and where the soil would have to be too dry or too wet.
    """
    if polarization not in ("h", "v"):
        raise ValueError(f"polarization must be 'h' or 'v', not {polarization!r}")
    if polarization == "v" and (np.abs(angle) > STEEPEST_V).any():
        raise ValueError(f"beyond {STEEPEST_V:g} degrees, Tb at V does not determine the moisture; use H")
    scene = _Scene.of([tb], temperature, parameters, opacity, angle, dielectric, frequency)

    def excess(moisture: Array) -> Array:
        return scene.tb(moisture, scene.opacity)["hv".index(polarization)] - scene.observed[0]

    dry, wet = np.full_like(scene.opacity, DRIEST), np.asarray(scene.parameters.porosity)
    at_dry, at_wet = excess(dry), excess(wet)
    too_dry, too_wet = at_dry < 0, at_wet > 0
    for _ in range(_BISECTIONS):
        middle = (dry + wet) / 2
        at_middle = excess(middle)
        wetter = at_middle > 0
        dry, at_dry = np.where(wetter, middle, dry), np.where(wetter, at_middle, at_dry)
        wet, at_wet = np.where(wetter, wet, middle), np.where(wetter, at_wet, at_middle)
    with np.errstate(invalid="ignore", divide="ignore"):  # an opaque canopy hides the soil
        moisture = dry + (wet - dry) * at_dry / (at_dry - at_wet)
    return scene.retrieval(moisture, scene.opacity, too_dry, too_wet)


def dual_channel(
    tb_h: Values,
    tb_v: Values,
    temperature: Values,
    parameters: Parameters,
    *,
    opacity: Values,
    regularization: float = 20.0,
    dielectric: Dielectric = "mironov",
    angle: Values = 40.0,
    frequency: float = L_BAND,
) -> Retrieval:
    """The regularized dual-channel algorithm (Chaubell et al. 2022): the m and τ ≥ 0 that minimize

        J = (Tb_H(m, τ) − `tb_h`)² + (Tb_V(m, τ) − `tb_v`)² + λ² ((τ − τ*) / cos θ)²,    in K²

    τ* is the expected `opacity`. λ is the `regularization`, in K per unit of slant opacity: 20 is SMAP's,
    and 0 fits the two channels alone. The search takes Gauss-Newton steps, halved where J would rise.
    Above τ ≈ 1.2 the soil is all but hidden: J can have two minima, and a search that does not settle is NaN.

    Args:
        tb_h, tb_v: the observed brightness temperatures at the top of the vegetation, K.
        temperature, parameters, dielectric, angle, frequency: as for `brightness_temperature`.

    Returns:
        the moisture in m3 m-3 and the opacity at nadir, and where the soil would be too dry or too wet.
    """
    scene = _Scene.of([tb_h, tb_v], temperature, parameters, opacity, angle, dielectric, frequency)
    state = np.array([(DRIEST + scene.parameters.porosity) / 2, scene.opacity])
    stride = np.ones_like(scene.opacity)
    searching = np.arange(len(stride))
    for _ in range(_MOST_STEPS):
        part, here = scene.take(searching), state[:, searching]
        misfit = part.misfit(here, regularization)
        trial = here + stride[searching] * (_gauss_newton(part, here, misfit, regularization) - here)
        better = (part.misfit(trial, regularization) ** 2).sum(axis=0) <= (misfit**2).sum(axis=0)
        lost = np.isnan(trial).any(axis=0)
        state[:, searching] = np.where(better | lost, trial, here)
        stride[searching] = np.where(better, np.minimum(2 * stride[searching], 1), stride[searching] / 2)
        searching = searching[np.abs(trial - here).max(axis=0) > _TOLERANCE]
        if not len(searching):
            break
    state[:, searching] = np.nan
    moisture, fitted = state
    margin = 10 * _TOLERANCE
    return scene.retrieval(
        moisture, fitted, moisture < DRIEST + margin, moisture > scene.parameters.porosity - margin
    )


def _gauss_newton(scene: "_Scene", state: Array, misfit: Array, regularization: float) -> Array:
    """The (m, τ) within their bounds at which the linearized misfit is least."""
    by_moisture, by_opacity = (
        (scene.misfit(state + nudge, regularization) - misfit) / nudge.sum()
        for nudge in (np.array([[-_NUDGE], [0]]), np.array([[0], [_NUDGE]]))
    )
    mm, mt, tt = (by_moisture**2).sum(0), (by_moisture * by_opacity).sum(0), (by_opacity**2).sum(0)
    slope_m, slope_t = (by_moisture * misfit).sum(0), (by_opacity * misfit).sum(0)
    moisture, opacity = state
    bounds = DRIEST, scene.parameters.porosity
    with np.errstate(invalid="ignore", divide="ignore"):  # an opaque canopy hides the soil
        new_moisture = np.clip(moisture + (mt * slope_t - tt * slope_m) / (mm * tt - mt**2), *bounds)
        new_opacity = opacity - (slope_t + mt * (new_moisture - moisture)) / tt
        if_bare = np.clip(moisture - (slope_m - mt * opacity) / mm, *bounds)
    return np.array([np.where(new_opacity < 0, if_bare, new_moisture), np.maximum(new_opacity, 0)])


@dataclass(frozen=True)
class _Scene:
    """What is known of each place, as flat arrays in double precision."""

    shape: tuple[int, ...]
    observed: Array  # (channel, place)
    temperature: Array
    parameters: Parameters
    opacity: Array
    angle: Array
    options: dict[str, Any]

    @classmethod
    def of(
        cls,
        observed: list[Values],
        temperature: Values,
        parameters: Parameters,
        opacity: Values,
        angle: Values,
        dielectric: Dielectric,
        frequency: float,
    ) -> Self:
        given = (*observed, temperature, opacity, angle, *vars(parameters).values())
        shape = np.broadcast_shapes(*map(np.shape, given))

        def flat(values: Values) -> Array:
            return np.broadcast_to(np.asarray(values, np.float64), shape).ravel()

        tb = np.array([flat(channel) for channel in observed])
        if (tb < 0).any():
            raise ValueError("brightness temperatures must be in kelvin, with NaN for a missing value")
        parameters = replace(parameters, **{name: flat(values) for name, values in vars(parameters).items()})
        options = {"dielectric": dielectric, "frequency": frequency}
        return cls(shape, tb, flat(temperature), parameters, flat(opacity), flat(angle), options)

    def take(self, index: Array) -> Self:
        return replace(
            self,
            observed=self.observed[:, index],
            temperature=self.temperature[index],
            parameters=self.parameters.take(index),
            opacity=self.opacity[index],
            angle=self.angle[index],
        )

    def tb(self, moisture: Array, opacity: Array) -> tuple[Array, Array]:
        return brightness_temperature(
            moisture, self.temperature, self.parameters, opacity=opacity, angle=self.angle, **self.options
        )

    def misfit(self, state: Array, regularization: float) -> Array:
        """The three terms, in K, whose squares add up to the dual-channel cost."""
        moisture, opacity = state
        departure = regularization * (opacity - self.opacity) / np.cos(np.radians(self.angle))
        return np.vstack([np.array(self.tb(moisture, opacity)) - self.observed, departure])

    def retrieval(self, moisture: Array, opacity: Array, too_dry: Array, too_wet: Array) -> Retrieval:
        found = np.isfinite(moisture) & ~too_dry & ~too_wet
        fields = np.where(found, moisture, np.nan), np.where(found, opacity, np.nan), too_dry, too_wet
        return Retrieval(*(field.reshape(self.shape) for field in fields))
