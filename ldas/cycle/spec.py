"""The specification of a run, in a form that can be cut up and sent to workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from forcing import Source

from ..grid.clock import Span
from ..grid.domain import Domain
from ..land.layers import Layers
from ..land.model import LandModel
from ..land.parameters import LandParameters
from ..observations.footprint import Footprints
from ..observations.instruments import ObservingSystem
from ..observations.scaling import Scaling
from .adaptive import ModelErrors
from .errors import ErrorModel, Perturber, RandomPerturber
from .filters import Filter
from .observer import Tabulator, innovation_tables


@dataclass(frozen=True)
class RunSpec:
    """By default one member runs alone. The methods add what the other runs have."""

    domain: Domain
    parameters: LandParameters
    layers: Layers
    step: int
    footprints: Footprints
    weather: Callable[[Domain, np.ndarray], Source]  # opens it for some cells, given their elevations
    period: Span
    opacity_per_lai: np.ndarray  # of the microwave model, for `gph`
    is_spin_up: bool = False
    members: int = 1
    seed: int = 1
    perturber: Callable[..., Perturber] | None = None  # of a domain, and of any `estimated` errors
    moves_showers: bool = False
    has_daily_opacity: bool = False  # which the perturber sets at the start of each day
    observing: ObservingSystem = field(default_factory=ObservingSystem)
    tabulate: Tabulator = innovation_tables
    filter: Filter | None = None
    estimated: ModelErrors | None = None
    lag_days: int = 0  # of a smoother
    variables: Mapping[str, Sequence[str]] = field(default_factory=dict)  # to record, by collection

    @classmethod
    def of(
        cls,
        model: LandModel,
        footprints: Footprints,
        weather: Callable[[Domain, np.ndarray], Source],
        period: Span,
        opacity_per_lai: np.ndarray,
    ) -> "RunSpec":
        return cls(
            model.domain,
            model.parameters,
            model.layers,
            model.step,
            footprints,
            weather,
            period,
            opacity_per_lai,
        )

    def perturbed(self, errors: ErrorModel, members: int, seed: int, purpose: str = "ensemble") -> "RunSpec":
        perturber = partial(RandomPerturber, model=errors, members=members, seed=seed, purpose=purpose)
        return replace(
            self,
            members=members,
            seed=seed,
            perturber=perturber,
            moves_showers=errors.precipitation_hour and errors.precipitation > 0 and members > 1,
            has_daily_opacity=errors.opacity > 0,
        )

    def analysed(self, filter: Filter, scalings: Sequence[Scaling], lag_days: int = 0) -> "RunSpec":
        estimated = ModelErrors.of(self.observing.instruments, scalings)
        return replace(self, filter=filter, estimated=estimated, lag_days=lag_days)

    def part(self, cells: np.ndarray) -> "RunSpec":
        return replace(
            self,
            domain=self.domain.part(cells),
            parameters=self.parameters.part(cells),
            footprints=self.footprints.part(cells),
            opacity_per_lai=self.opacity_per_lai[cells],
            observing=self.observing.part(cells),
            estimated=self.estimated.part(cells) if self.estimated else None,
        )
