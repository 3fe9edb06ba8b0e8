"""The keys of an experiment's configuration, with their defaults and limits.

In this folder, the docstring under each key is its entry in the manual's reference.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...cycle.errors import LARGEST, ErrorModel
from ...cycle.variables import ANALYSED_RUNS, RUNS, SMOOTHER_DAYS, fields_of
from ...grid.domain import Domain, check_box
from ...grid.ease import GRIDS
from ...land.layers import DEFAULT_LAYERS, DEFAULT_STEP, Layers, checked_step
from ...land.model import SPINUP_YEARS
from ...land.variables import PERCENTILES, WATER_TABLE, moisture_by_layer
from ...products.precision import precisions
from ...products.registry import collections
from ...validation.insitu.stations import CONDITIONS
from .assimilation import Ensemble, Filter, Microwave
from .fits import Fitted, SeasonalScaling
from .measurements import InSitu, Observations, Product, Validation
from .osse import Osse
from .output import Output, known_variables
from .parameters import Parameters
from .period import Period
from .presets import with_preset
from .section import Section, as_list
from .weather import Forcing

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class Box(Section):
    south: Latitude
    """Latitude of the southern edge, in degrees."""
    north: Latitude
    """Latitude of the northern edge."""
    west: Longitude
    """Longitude of the western edge, in degrees east."""
    east: Longitude
    """Longitude of the eastern edge. The box may span the date line."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_box(self.south, self.north, self.west, self.east)
        return self


class Site(Section):
    name: str = Field(min_length=1)
    """The site's name in the output, and in the `site` column of input tables."""
    lat: float = Field(ge=-85, le=85)
    """Latitude, in degrees north."""
    lon: Longitude
    """Longitude, in degrees east."""
    elevation: float | None = Field(default=None, ge=-500, le=9000)
    """Elevation in m. It takes precedence over `parameters.elevation`."""


class Area(Section):
    grid: Literal["M09", "M36"] | None = None
    """The 9 km (`M09`, the default) or 36 km EASE-Grid 2.0, for a `box`."""
    box: Box | None = None
    """The grid cells whose centres lie in a box, less those that maps or gridded weather call water."""
    sites: list[Site] | None = Field(default=None, min_length=1)
    """A list of points, in place of a `box`."""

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


def _layers(bottoms: list[float]) -> list[float]:
    return list(Layers.checked(bottoms).bottoms)


class Land(Section):
    layers: Annotated[list[float], AfterValidator(_layers)] = Field(default=list(DEFAULT_LAYERS))
    """The depth of each soil layer's bottom, in m. There may be 2 to 26, each at least 1 cm thick."""
    step: Annotated[int, AfterValidator(checked_step)] = DEFAULT_STEP
    """The time step in seconds. It must divide half an hour."""


def _parameters(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value != "synthetic":
        raise ValueError(
            f"{value!r} is not understood. Write synthetic, or give keys such as `sand` and `clay`"
        )
    return value if value == "synthetic" else Parameters.model_validate(value, context=info.context)


class Config(Section):
    name: str = Field(default="experiment", min_length=1)
    """The title of the report, and the name of the default output folder. A file's default is its own
    name."""
    preset: Literal["paper"] | None = None
    """`paper` gives the method of L4_SM in place of our defaults. A key that you set yourself still wins."""
    period: Period
    """The days to simulate."""
    domain: Area
    """The places to simulate: either a `box` of grid cells, or `sites`."""
    parameters: Annotated[Parameters | Literal["synthetic"], BeforeValidator(_parameters)] = Parameters()
    """The soil and the vegetation. `parameters: synthetic` makes up smooth fields of them."""
    land: Land = Land()
    """The land model's layers and time step."""
    forcing: Forcing = Forcing(format="synthetic")
    """The weather. It is required with `observations` or `insitu`, and is otherwise synthetic by default."""
    observations: Annotated[list[Observations], BeforeValidator(as_list)] = Field(default_factory=list)
    """A list of the instruments to assimilate."""
    osse: Osse | None = None
    """Draws synthetic observations from a truth run, in place of `observations`. `osse: {}` takes the
    defaults."""
    insitu: Annotated[list[InSitu], BeforeValidator(as_list)] = Field(default_factory=list)
    """A list of the probes to score against."""
    products: Annotated[list[Product], BeforeValidator(as_list)] = Field(default_factory=list)
    """A list of other products, to score against the probes beside our runs. All are then scored only at the
    times that they share."""
    validation: Validation = Validation()
    """How the runs are scored. These keys change no run."""
    ensemble: Ensemble = Ensemble()
    """The ensemble of the open loop and the assimilation."""
    filter: Filter = Filter()
    """The analysis."""
    scaling: SeasonalScaling = SeasonalScaling()
    """How the observations are matched to the model's climate."""
    rtm: Microwave = Microwave()
    """The microwave model, which predicts brightness temperatures."""
    calibration: Fitted | None = None
    """Fits the microwave model to the observations. `calibration: {}` fits it to the whole period."""
    climatology: Fitted = Fitted()
    """The climate against which percentiles are ranked. By default it is the nature run's."""
    output: Output = Output()
    """What is written."""
    checkpoint_seconds: float | None = Field(default=None, gt=0)
    """The time between checkpoints. By default it follows from what they cost."""
    smoother_days: int = Field(default=SMOOTHER_DAYS, ge=1, le=30)
    """How many days back the smoother corrects."""
    spinup_years: int = Field(default=SPINUP_YEARS, ge=0, le=100)
    """How often the first year is run before the period starts, at most: a cell stops once it has settled.
    With 0 the soil starts at field capacity. A period under a year spins up soil water alone, and starts
    thawed and without snow."""
    runs: Annotated[
        list[Literal["truth", "nature_run", "open_loop", "assimilation", "smoother"]] | None,
        BeforeValidator(as_list),
    ] = Field(default=None, min_length=1)
    """A list of the runs to make; those that they need are added. The default is the nature run and, with
    observations, the open loop and the assimilation."""

    _began_in_format_1: bool = False  # which has fewer variables, and no estimates of the errors

    @model_validator(mode="before")
    @classmethod
    def _preset(cls, document: Any) -> Any:
        return with_preset(document)

    @field_validator("filter")
    @classmethod
    def _depth_ends_a_layer(cls, given: Filter, info: ValidationInfo) -> Filter:
        bottoms = info.data.get("land", Land()).layers
        if not np.isclose(given.update_depth, [Filter().update_depth, *bottoms]).any():
            depths = ", ".join(f"{depth:g}" for depth in bottoms)
            raise ValueError(f"`update_depth` must be the bottom of a layer. Choose from {depths} (m)")
        return given

    @field_validator("output")
    @classmethod
    def _variables_exist(cls, given: Output, info: ValidationInfo) -> Output:
        if given.variables is None:
            return given
        layers = Layers(tuple(info.data.get("land", Land()).layers))
        return given.model_copy(update={"variables": known_variables(given.variables, layers)})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.observations and self.osse:
            raise ValueError(
                "`observations` and `osse` are both given. Remove one: an OSSE draws its own observations"
            )
        if set(ANALYSED_RUNS) & set(self.runs or ()) and not self.is_observed:
            raise ValueError("`runs` asks for an assimilation of nothing. Add `observations` or `osse: {}`")
        sizes = self.ensemble.perturbations.model_dump(include=set(LARGEST))
        if set(ANALYSED_RUNS) & set(self.planned_runs) and not any(sizes.values()):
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
    def has_scaling_file(self) -> bool:
        """Whether anything is fitted to the open loop: the scaling of some observations, or the errors."""
        methods = [entry.scaling or self.scaling.method for entry in self.observations]
        is_scaled = any(method != "none" for method in methods or [self.scaling.method])
        return self.is_observed and (is_scaled or self.errors.adaptive)

    @property
    def layers(self) -> Layers:
        return Layers(tuple(self.land.layers))

    @property
    def errors(self) -> ErrorModel:
        adaptive = self.filter.adaptive and not self._began_in_format_1
        return ErrorModel(**self.ensemble.perturbations.model_dump(), adaptive=adaptive)

    @property
    def planned_runs(self) -> list[str]:
        """The runs that were asked for and those that they need, in the order in which they are made."""
        default = ["nature_run", "open_loop", "assimilation"] if self.is_observed else ["nature_run"]
        wanted: set[str] = set(self.runs or default)
        if wanted.intersection(ANALYSED_RUNS) and self.has_scaling_file and not self.scaling.path:
            wanted.add("open_loop")
        asks_percentiles = PERCENTILES.keys() & set(self.output.variables or ()) and not self.climatology.path
        if self.insitu or self.fits_calibration or asks_percentiles:  # it also decides when probes are scored
            wanted.add("nature_run")
        if self.osse:
            wanted.add("truth")
        return [run for run in RUNS if run in wanted]

    @property
    def fits_calibration(self) -> bool:
        return bool(self.calibration and not self.calibration.path)

    @property
    def precision(self) -> dict[str, float]:
        """The step of each output variable that is rounded. The files of sites are small as they are."""
        return {} if self.output.all_bits or self.domain.sites else precisions(self.layers)

    def written(self, run: str) -> dict[str, list[str]]:
        """The variables of a run's `gph` and `aup`: those asked for, and those that later stages read."""
        known = collections(self.layers)
        names = {*(self.output.variables or (*known["gph"], *known["aup"])), "sm_surface", "sm_rootzone"}
        if names & PERCENTILES.keys():  # the climatology always has both
            names.add("sm_profile")
        if run == "truth" or (run == "nature_run" and self.insitu):
            names |= set(CONDITIONS)
        if run == "truth" or not ("nature_run" in self.planned_runs or self.climatology.path):
            names -= PERCENTILES.keys()
        if self._began_in_format_1:
            names -= {*moisture_by_layer(self.layers), WATER_TABLE}
            names -= {"water_increment_flux", "water_perturbation_flux"}
        return fields_of(run, self.layers, names)

    @property
    def is_synthetic(self) -> bool:
        return bool(self.osse) or self.forcing.format == "synthetic" or self.parameters == "synthetic"
