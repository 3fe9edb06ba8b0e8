"""The analysis: the ensemble Kalman filter applied to the land."""

from functools import cache

import numpy as np

import enkf

from ..grid.domain import Domain
from ..land.constants import LAYER_BOTTOMS
from ..land.ensemble import Divide, LandEnsemble
from ..observations.footprint import Footprints
from ..observations.quality import frozen, snow_covered
from ..observations.records import channel
from ..products.series import by_place
from .observer import Innovations
from .settings import FilterSettings
from .threads import in_grains

GROUPS_PER_GRAIN = 4
SAME_PLACE = 1e-6  # degrees


class ObservationErrors:
    """Draws of unit-variance observation error: one field for each channel, white in time."""

    def __init__(self, footprints: Footprints, length: float, members: int, seed: int, purpose: str) -> None:
        @cache
        def four_channels(group: int) -> enkf.CorrelatedNoise:
            return enkf.CorrelatedNoise(
                footprints.lat, footprints.lon, length=max(length, 0.01), correlation=np.eye(4),
                members=members, seed=seed, purpose=f"{purpose}{group or ''}", centred=members > 1,
            )  # fmt: skip

        self._noise, self._members = four_channels, members

    def draw(self, window: int, rows: np.ndarray, divide: Divide) -> np.ndarray:
        """Errors (observation, member) for the records of a window."""
        groups, within = np.divmod(channel(rows), 4)
        errors = np.empty((len(rows), self._members), np.float32)
        for group in np.unique(groups):
            own = groups == group
            errors[own] = self._noise(int(group)).draw(window, in_grains(divide))[
                within[own], rows["footprint"][own]
            ]
        return errors


def joined(parts: list[enkf.Observations | None]) -> enkf.Observations | None:
    """The observations of all tiles, if there are any."""
    tables = [part._asdict() for part in parts if part and len(part.lat)]
    return enkf.Observations(**by_place(tables)) if tables else None


class Filter:
    """Updates the water of the upper layers, the top layer's temperature and the skin temperature."""

    def __init__(
        self,
        domain: Domain,
        footprints: Footprints,
        settings: FilterSettings,
        seed: int,
        members: int,
    ) -> None:
        self._footprints, self._settings = footprints, settings
        self._layers = int(np.count_nonzero(settings.update_depth + 1e-9 >= LAYER_BOTTOMS))
        self._errors = ObservationErrors(
            footprints, settings.error_correlation_length, members, seed, "observation"
        )
        # A site stands for its whole footprint, so it is not tapered for lying off centre.
        own = footprints.of_cell
        self._lat, self._lon = (
            (footprints.lat[own], footprints.lon[own]) if domain.names else (domain.lat, domain.lon)
        )

    def perturbed(self, window: int, seen: Innovations, divide: Divide) -> enkf.Observations:
        """The used observations, each with a draw of its error for every member."""
        used, rows = seen.used, seen.rows[seen.used]
        errors = seen.error_std[used, None] * self._errors.draw(window, rows, divide)
        return enkf.Observations(
            lat=self._footprints.lat[rows["footprint"]],
            lon=self._footprints.lon[rows["footprint"]],
            species=channel(rows),
            error_std=seen.error_std[used],
            perturbed=seen.observed[used, None] + errors,
            predicted=seen.forecast[used],
        )

    def analyse(
        self, land: LandEnsemble, observations: enkf.Observations
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Update the land; return the cells that changed, and the water and heat that each gained."""
        settings, footprints = self._settings, self._footprints
        # A radius of 0 is the local filter: the observations of a cell's own footprint, with no taper.
        radius = settings.localization_radius
        near = enkf.neighbourhoods(
            footprints.lat, footprints.lon, observations.lat, observations.lon, radius or SAME_PLACE
        )
        cells = np.flatnonzero(np.diff(near.indptr)[footprints.of_cell])
        cells = cells[~(frozen(land, cells) | snow_covered(land, cells))]
        increments = enkf.analyse(
            land.control_vector(cells, self._layers),
            self._lat[cells],
            self._lon[cells],
            footprints.of_cell[cells],
            near,
            observations,
            support=radius or np.inf,
            error_length=settings.error_correlation_length,
            divide=in_grains(land.divide, GROUPS_PER_GRAIN),
        )
        return cells, land.add_increments(cells, increments)
