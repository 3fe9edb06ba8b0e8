"""The keys of an experiment's configuration, with their defaults and limits."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    model_validator,
)

from rtm.emission import Dielectric

from ...cycle.perturbations import ErrorSizes
from ...cycle.settings import FilterSettings
from ...cycle.smoother import SMOOTHED
from ...grid.domain import Domain
from ...grid.ease import GRIDS
from ...land.constants import LAYER_BOTTOMS
from ...products.registry import AUP, AUP_OBSERVATIONS, GPH, PERCENTILES, RUNS
from ...validation.insitu.stations import CONDITIONS
from .collocated import ErrorStd
from .measurements import InSitu, Observations, Product, Validation
from .output import Output
from .parameters import Parameters
from .period import Period
from .presets import with_preset
from .section import Section, Seed, as_list
from .statistics import Fitted, SeasonalScaling
from .weather import Forcing

_SIZES, _FILTER = ErrorSizes(), FilterSettings()
ANALYSED_RUNS = {"assimilation", "smoother"}


Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class Box(Section):
    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.south >= self.north:
            raise ValueError("south must be less than north. Swap them")
        if self.west > self.east and (self.east - self.west) % 360 > 180:
            raise ValueError(
                f"from {self.west:g} eastward to {self.east:g} is more than half way round the Earth. "
                f"Swap west and east or, if that is meant, write east as {self.east + 360:g}"
            )
        return self


class Site(Section):
    name: str = Field(min_length=1)
    lat: float = Field(ge=-85, le=85)
    lon: Longitude
    elevation: float | None = Field(default=None, ge=-500, le=9000)


class Area(Section):
    grid: Literal["M09", "M36"] | None = None
    box: Box | None = None
    sites: list[Site] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.box is None) == (self.sites is None) or (self.sites and self.grid):
            raise ValueError("give either `box` (with `grid`) or `sites`")
        names = [site.name for site in self.sites or ()]
        if len(set(names)) < len(names):
            raise ValueError(f"two sites are called {max(names, key=names.count)!r}. Rename one")
        if not self.build().size:
            raise ValueError("the box holds the centre of no cell. Enlarge it, or list `sites`")
        return self

    def build(self) -> Domain:
        if self.box:
            return Domain.box(GRIDS[self.grid or "M09"], **self.box.model_dump())
        names, lat, lon = zip(*((site.name, site.lat, site.lon) for site in self.sites or ()), strict=True)
        return Domain.sites(names, lat, lon)


class VirtualProbes(Section):
    core_sites: int = Field(default=1, ge=0, le=100)
    sensors: int = Field(default=16, ge=2, le=200)  # of each core site
    sparse_sites: int = Field(default=5, ge=0, le=1000)
    offset: float = Field(default=0.03, ge=0, le=0.2)  # m3 m-3
    error: float = Field(default=0.02, ge=0, le=0.2)  # m3 m-3
    memory_days: float = Field(default=3.0, gt=0, le=365)


class Osse(Section):
    twin: Literal["fraternal", "identical"] = "fraternal"
    seed: Seed = 1
    noise: float = Field(default=4.0, ge=0, le=30)
    rain_error: float = Field(default=1.0, ge=0, le=5)
    misplaced_rain: float = Field(default=0.5, ge=0, le=1)
    seasonal_bias: float = Field(default=5.0, ge=0, le=30)
    revisit_days: int | None = Field(default=None, ge=1, le=365)
    opacity_error: float = Field(default=0.0, ge=0, le=2)
    granules: bool = False
    probes: VirtualProbes = VirtualProbes()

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


class PerturbationSizes(Section):
    precipitation: float = Field(default=_SIZES.precipitation, ge=0, le=3)
    shortwave: float = Field(default=_SIZES.shortwave, ge=0, le=1)
    longwave: float = Field(default=_SIZES.longwave, ge=0, le=60)
    surface_water: float = Field(default=_SIZES.surface_water, ge=0, le=2)
    profile_water: float = Field(default=_SIZES.profile_water, ge=0, le=5)
    opacity: float = Field(default=_SIZES.opacity, ge=0, le=1)
    bounded: bool = _SIZES.bounded


class Ensemble(Section):
    members: int = Field(default=24, ge=2, le=1000)
    seed: Seed = 1
    perturbations: PerturbationSizes = PerturbationSizes()


class Filter(Section):
    observation_error: ErrorStd = Field(default=_FILTER.observation_error, ge=0.1, le=1000)
    retrieval_error: ErrorStd = Field(default=_FILTER.retrieval_error, ge=0.001, le=1)
    # Any longer, and the covariance of errors in neighbouring 36 km cells is near singular.
    error_correlation_length: float = Field(default=_FILTER.error_correlation_length, ge=0, le=0.3)
    localization_radius: float = Field(default=_FILTER.localization_radius, ge=0, le=5)
    update_depth: float = _FILTER.update_depth
    method: Literal["letkf", "enkf"] = _FILTER.method
    depth_taper: bool = _FILTER.depth_taper
    relaxation: float = Field(default=_FILTER.relaxation, ge=0, le=1)
    adaptive: bool = _FILTER.adaptive

    @model_validator(mode="after")
    def _radius_spans_a_cell(self) -> Self:
        if 0 < self.localization_radius < 0.25:
            raise ValueError(
                "`localization_radius` would leave cells without their own observation. "
                "Give 0.25 or more, or 0 for the purely local filter"
            )
        return self

    @model_validator(mode="after")
    def _depth_ends_a_layer(self) -> Self:
        if not np.isclose(self.update_depth, LAYER_BOTTOMS).any():
            depths = ", ".join(f"{depth:g}" for depth in LAYER_BOTTOMS)
            raise ValueError(f"`update_depth` must be the bottom of a layer. Choose from {depths} (m)")
        return self


class Microwave(Section):
    dielectric: Dielectric = "mironov"
    table: Literal["cmem", "smap", "geos"] = "cmem"
    atmosphere: bool = False


def _parameters(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value != "synthetic":
        raise ValueError(
            f"{value!r} is not understood. Write synthetic, or give keys such as `sand` and `clay`"
        )
    return value if value == "synthetic" else Parameters.model_validate(value, context=info.context)


class Config(Section):
    name: str = Field(default="experiment", min_length=1)
    preset: Literal["paper"] | None = None
    period: Period
    domain: Area
    parameters: Annotated[Parameters | Literal["synthetic"], BeforeValidator(_parameters)] = Parameters()
    forcing: Forcing = Forcing(format="synthetic")
    observations: Annotated[list[Observations], BeforeValidator(as_list)] = Field(default_factory=list)
    osse: Osse | None = None
    insitu: Annotated[list[InSitu], BeforeValidator(as_list)] = Field(default_factory=list)
    products: Annotated[list[Product], BeforeValidator(as_list)] = Field(default_factory=list)
    validation: Validation = Validation()
    ensemble: Ensemble = Ensemble()
    filter: Filter = Filter()
    scaling: SeasonalScaling = SeasonalScaling()
    rtm: Microwave = Microwave()
    calibration: Fitted | None = None
    climatology: Fitted = Fitted()
    output: Output = Output()
    checkpoint_seconds: float | None = Field(default=None, gt=0)
    smoother_days: int = Field(default=3, ge=1, le=30)
    spinup_years: int = Field(default=3, ge=0, le=100)
    runs: Annotated[
        list[Literal["truth", "nature_run", "open_loop", "assimilation", "smoother"]] | None,
        BeforeValidator(as_list),
    ] = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _preset(cls, document: Any) -> Any:
        return with_preset(document)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.observations and self.osse:
            raise ValueError(
                "`observations` and `osse` are both given. Remove one: an OSSE draws its own observations"
            )
        if ANALYSED_RUNS & set(self.runs or ()) and not self.is_observed:
            raise ValueError("`runs` asks for an assimilation of nothing. Add `observations` or `osse: {}`")
        sizes = self.ensemble.perturbations.model_dump(exclude={"bounded"})
        if ANALYSED_RUNS & set(self.planned_runs) and not any(sizes.values()):
            raise ValueError(
                "`ensemble.perturbations` are all zero, so no analysis can change anything. Raise one"
            )
        if self.calibration and not (self.calibration.path or self.is_observed):
            raise ValueError("`calibration` has nothing to fit to. Add `observations` or `osse: {}`")
        for name in ("calibration", "scaling", "climatology"):
            fitted, whole = getattr(self, name), self.period
            if (
                fitted
                and fitted.period
                and not fitted.path
                and (fitted.period.start < whole.start or fitted.period.end > whole.end)
            ):
                raise ValueError(f"`{name}.period` must lie inside `period`, which is {whole}. Shorten it")
        if self.products and not self.insitu:
            raise ValueError("`products` are scored against probes. Add `insitu`")
        if len({product.name for product in self.products} - set(RUNS)) < len(self.products):
            raise ValueError("each of `products` needs a name that no other product or run has. Rename one")
        if "truth" in (self.runs or ()) and not self.osse:
            raise ValueError("`runs` asks for a truth, which only an OSSE has. Add `osse: {}`")
        if (self.observations or self.insitu) and "forcing" not in self.model_fields_set:
            raise ValueError(
                "`forcing` is missing, and measurements need the weather that went with them. Add it"
            )
        return self

    @property
    def is_observed(self) -> bool:
        return bool(self.observations or self.osse)

    @property
    def planned_runs(self) -> list[str]:
        """The runs that were asked for and those that they need, in the order in which they are made."""
        default = ["nature_run", "open_loop", "assimilation"] if self.is_observed else ["nature_run"]
        wanted: set[str] = set(self.runs or default)
        if ANALYSED_RUNS & wanted and self.scaling.method != "none" and not self.scaling.path:
            wanted.add("open_loop")
        asks_percentiles = PERCENTILES.keys() & set(self.output.variables or ()) and not self.climatology.path
        if self.insitu or self.fits_calibration or asks_percentiles:  # it also decides when probes are scored
            wanted.add("nature_run")
        return ["truth"] * bool(self.osse) + [run for run in RUNS[1:] if run in wanted]

    @property
    def fits_calibration(self) -> bool:
        return bool(self.calibration and not self.calibration.path)

    def written(self, run: str) -> dict[str, list[str]]:
        """The variables of a run's `gph` and `aup`: those asked for, and those that later stages read."""
        names = {*(self.output.variables or (*GPH, *AUP)), "sm_surface", "sm_rootzone"}
        if names & PERCENTILES.keys():  # the climatology always has both
            names.add("sm_profile")
        if run == "truth" or (run == "nature_run" and self.insitu):
            names |= set(CONDITIONS)
        if run == "truth" or not ("nature_run" in self.planned_runs or self.climatology.path):
            names -= PERCENTILES.keys()
        if run != "assimilation":
            names -= {*AUP_OBSERVATIONS, "missed_rain_share"}
        if run == "smoother":
            names = {
                name
                for name in names
                if name.startswith(SMOOTHED) and not name.endswith(("forecast", "frozen"))
            }
        chosen = {
            "gph": [name for name in GPH if name in names],
            "aup": [name for name in AUP if name in names],
        }
        return {collection: variables for collection, variables in chosen.items() if variables}

    @property
    def is_synthetic(self) -> bool:
        return bool(self.osse) or self.forcing.format == "synthetic" or self.parameters == "synthetic"
