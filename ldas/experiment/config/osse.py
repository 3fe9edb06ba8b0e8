"""The `osse` section: how the truth of a synthetic experiment differs from the model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...land.parameters import check_texture
from .section import Section, Seed


class VirtualProbes(Section):
    core_sites: int = Field(default=1, ge=0, le=100)
    """The number of dense networks, as far as the domain has room for them."""
    sensors: int = Field(default=16, ge=2, le=200)
    """The number of sensors in each dense network."""
    sparse_sites: int = Field(default=5, ge=0, le=1000)
    """The number of single probes, as far as the domain has room for them."""
    offset: float = Field(default=0.03, ge=0, le=0.2)
    """The standard deviation of the sensors' constant offsets, in m³ m⁻³."""
    error: float = Field(default=0.02, ge=0, le=0.2)
    """The standard deviation of their autocorrelated noise, in m³ m⁻³."""
    memory_days: float = Field(default=3.0, gt=0, le=365)
    """The e-folding time of that noise."""


class TrueSoil(Section):
    sand: float = Field(ge=0, le=1)
    """The mass fraction of sand."""
    clay: float = Field(ge=0, le=1)
    """The mass fraction of clay."""

    @model_validator(mode="after")
    def _is_a_texture(self) -> Self:
        check_texture(self.sand + self.clay)
        return self


class Osse(Section):
    twin: Literal["fraternal", "identical"] = "fraternal"
    """A `fraternal` truth has other rain and land than the model. An `identical` one is one more member of
    the ensemble, and takes only `seed`, `noise`, `revisit_days`, `granules` and `probes`."""
    seed: Seed = 1
    """The random seed of the truth, its observations and its probes."""
    noise: float = Field(default=4.0, ge=0, le=30)
    """The standard deviation of the observations' noise, in K. It is correlated over 0.25°."""
    rain_error: float = Field(default=1.0, ge=0, le=5)
    """The standard deviation of a daily lognormal factor on the true rain, correlated over 0.5°."""
    misplaced_rain: float = Field(default=0.5, ge=0, le=1)
    """The share of days and places at which the truth gets the rain of 15 days earlier. In the first month it
    gets that of half way back to the start."""
    seasonal_bias: float = Field(default=5.0, ge=0, le=30)
    """The root mean square, in K, of the observations' bias: a constant plus an annual wave, which differ
    from footprint to footprint."""
    revisit_days: int | None = Field(default=None, ge=1, le=365)
    """Keeps only the first morning and the first evening overpass of each footprint in every block of so many
    days. Scaling then needs a lower `min_pairs` or a longer `window_days`."""
    opacity_error: float = Field(default=0.0, ge=0, le=2)
    """The standard deviation of the logarithm of a factor on the true vegetation opacity. The factor varies
    in waves of 230 and 520 days."""
    rain_factor: float = Field(default=1.0, ge=0, le=5)
    """The true rain as a multiple of the model's."""
    irrigation: float = Field(default=0.0, ge=0, le=200)
    """The water, in mm, that the truth gets on one day of each week from May to September, or from November
    to March south of the equator. It is part of the truth's precipitation."""
    parameter_error: float = Field(default=1.0, ge=0, le=3)
    """A factor on all the random errors of the true land's parameters."""
    soil: TrueSoil | None = None
    """The true texture of every cell, before the random errors. By default it is the model's."""
    growing_seasons: int = Field(default=1, ge=1, le=2)
    """With 2, the true leaf area goes through the model's mean annual cycle in each half of the year."""
    roughness_factor: float = Field(default=1.0, ge=0, le=20)
    """The true microwave roughness as a multiple of the model's."""
    opacity_factor: float = Field(default=1.0, ge=0, le=10)
    """The true vegetation opacity as a multiple of the model's."""
    lasting_noise: float = Field(default=0.0, ge=0, le=30)
    """The standard deviation, in K, of a slow observation error that both polarizations share. It is
    correlated over 0.25°."""
    lasting_noise_days: float = Field(default=10.0, ge=1, le=365)
    """The e-folding time of that error."""
    granules: bool = False
    """Write the observations to `truth/granules/` as SMAP L1C_TB files, and assimilate them from there."""
    probes: VirtualProbes = VirtualProbes()
    """The virtual probes that are drawn from the truth."""

    @model_validator(mode="after")
    def _keys_fit_the_twin(self) -> Self:
        stray = set(self.model_dump(exclude_defaults=True)) - {
            "twin",
            "seed",
            "noise",
            "revisit_days",
            "granules",
            "probes",
        }
        if self.twin == "identical" and stray:
            raise ValueError(
                f"`{min(stray)}` has no meaning for an identical twin. Remove it, or change `twin`"
            )
        return self
