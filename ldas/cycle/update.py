"""The analysis: the ensemble Kalman filter applied to the land."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

import enkf

from ..grid.domain import Domain
from ..land.constants import LAYER_BOTTOMS
from ..land.ensemble import CELLS_PER_GRAIN, Divide, LandEnsemble
from ..observations.footprint import Footprints
from ..observations.quality import frozen, snow_covered
from ..observations.records import channel
from ..products.series import by_place
from .observer import Innovations
from .settings import FilterSettings
from .threads import in_grains

GROUPS_PER_GRAIN = 4
CELLS_AT_ONCE = 50_000
# Microwaves see the top layer. Further down, a small ensemble's covariance with it is more and more chance.
DEPTH_TAPER = np.array([1.0, 0.9, 0.5, 0.25, 0.1, 0.05], np.float32)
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


def depth_taper(settings: FilterSettings) -> np.ndarray:
    """The weight of the increments of each layer that is updated."""
    taper = DEPTH_TAPER if settings.depth_taper else np.ones_like(DEPTH_TAPER)
    return taper[settings.update_depth + 1e-9 >= LAYER_BOTTOMS]


def joined(parts: list[enkf.Observations | None]) -> enkf.Observations | None:
    """The observations of all tiles, if there are any."""
    tables = [part._asdict() for part in parts if part and len(part.lat)]
    return enkf.Observations(**by_place(tables)) if tables else None


class Filter:
    """Updates the water of the upper layers, the top layer's and the skin's temperature, and the opacity."""

    def __init__(
        self,
        domain: Domain,
        footprints: Footprints,
        settings: FilterSettings,
        seed: int,
        members: int,
    ) -> None:
        self._footprints, self._settings = footprints, settings
        self._taper = depth_taper(settings)[:, None]
        self._layers = len(self._taper)
        self._errors = ObservationErrors(
            footprints, settings.error_correlation_length, members, seed, "observation"
        )
        # A site stands for its whole footprint, and the cells of a footprint share one transform.
        own, is_central = footprints.of_cell, domain.names or settings.method == "letkf"
        self._lat, self._lon = (
            (footprints.lat[own], footprints.lon[own]) if is_central else (domain.lat, domain.lon)
        )

    def perturbed(self, window: int, seen: Innovations, divide: Divide) -> enkf.Observations:
        """The used observations, for the EnKF each with a draw of its error for every member."""
        used, rows = seen.used, seen.rows[seen.used]
        errors = np.zeros(seen.forecast[used].shape, np.float32)
        if self._settings.method == "enkf":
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
        self, land: LandEnsemble, observations: enkf.Observations, lagged: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """Update the land, and a smoother's `lagged` (cell, element, member), a batch of cells at a time.

        Yields the cells that changed, and the water and heat that each gained.
        """
        settings, footprints = self._settings, self._footprints
        # A radius of 0 is the local filter: the observations of a cell's own footprint, with no taper.
        radius = settings.localization_radius
        near = enkf.neighbourhoods(
            footprints.lat, footprints.lon, observations.lat, observations.lon, radius or SAME_PLACE
        )
        reached = np.flatnonzero(np.diff(near.indptr)[footprints.of_cell])
        batch = footprints.of_cell[reached] * len(footprints.of_cell) // (footprints.size * CELLS_AT_ONCE)
        for number in np.unique(batch):
            cells = reached[batch == number]
            cells = cells[~(frozen(land, cells) | snow_covered(land, cells))]
            control = land.control_vector(cells, self._layers)
            increments = (enkf.transform if settings.method == "letkf" else enkf.analyse)(
                control if lagged is None else np.concatenate([control, lagged[cells]], axis=1),
                self._lat[cells],
                self._lon[cells],
                footprints.of_cell[cells],
                near,
                observations,
                support=radius or np.inf,
                error_length=settings.error_correlation_length,
                divide=in_grains(land.divide, GROUPS_PER_GRAIN),
            )
            if lagged is not None:
                lagged[cells] += increments[:, control.shape[1] :]
            increments = increments[:, : control.shape[1]]
            land.divide(partial(self._moderate, control, increments), len(cells), CELLS_PER_GRAIN)
            yield cells, land.add_increments(cells, increments)

    def _moderate(self, control: np.ndarray, increments: np.ndarray, first: int, end: int) -> None:
        """Taper increments of water with depth, and relax its spread (Whitaker and Hamill 2012):

        x' ← x' [1 + α (σ_before/σ_after − 1)],    α = 1 − (1 − relaxation) taper²
        """
        before, change = (values[first:end, : self._layers] for values in (control, increments))
        change *= self._taper
        if relaxation := self._settings.relaxation:
            after = before + change
            after -= after.mean(axis=2, keepdims=True)
            shrinkage = before.std(axis=2, keepdims=True) / (after.std(axis=2, keepdims=True) + 1e-9)
            change += after * (1 - (1 - relaxation) * self._taper**2) * (shrinkage - 1).clip(0, 3)
