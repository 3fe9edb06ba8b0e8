"""Filters: from a forecast and its innovations to increments."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numba import njit

import enkf
from enkf.neighbours import Neighbours
from enkf.transform import Nodes, interpolated_transform
from forcing import InputError

from ..grid.threads import CELLS_PER_CHUNK, ParallelFor, in_chunks, serial_for
from ..land.layers import ROOT_ZONE_DEPTH
from ..land.state import ControlVector

GROUPS_PER_CHUNK = 4
SAME_PLACE = 1e-6  # degrees
SMALLEST_RADIUS, LARGEST_RADIUS = 0.25, 5.0  # degrees
LONGEST_ERROR_CORRELATION = 0.3  # degrees; any longer, and neighbours' error covariance is near singular
# By the distance in m from the depth that is observed. Further off, a small ensemble's covariance is more and
# more chance.
DEPTH_TAPER = {0.0: 1.0, 0.075: 0.9, 0.2: 0.5, 0.425: 0.25, 0.775: 0.1, 1.475: 0.05}
SURFACE_MIDDLE = 0.025  # m
_BY_OBSERVATION = ("value", "error_std", "predicted", "lat", "lon", "instrument", "channel")


@dataclass(frozen=True)
class Innovations:
    """The observations of one analysis that passed quality control, and the ensemble's predictions of them.

    Attributes:
        value, error_std: after scaling, (observation,).
        predicted: (observation, member).
        lat, lon: the centre of each observation's 36 km cell, in degrees.
        instrument: the number of each one's instrument, in the order in which they were given.
        channel: integers. The errors of different channels are independent.
        depths: all the depths in m that the run's instruments sense; 0 is the surface.
    """

    value: np.ndarray
    error_std: np.ndarray
    predicted: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    instrument: np.ndarray
    channel: np.ndarray
    depths: tuple[float, ...] = (0.0,)
    _analysis: int = field(default=0, repr=False)
    _seed: int = field(default=0, repr=False)
    _near: Neighbours | None = field(default=None, repr=False)  # for each group of the cells to be updated
    _nodes: Nodes | None = field(default=None, repr=False)  # in its place, if weights are interpolated
    _parallel_for: ParallelFor = field(default=serial_for, repr=False)

    def __len__(self) -> int:
        return len(self.value)

    def take(self, chosen: np.ndarray) -> "Innovations":
        """Some of the observations."""
        arrays = {name: getattr(self, name)[chosen] for name in _BY_OBSERVATION}
        return replace(self, **arrays, _near=None, _nodes=None)

    def taper(self, lat: float, lon: float, radius: float) -> np.ndarray:
        """Each observation's Gaspari–Cohn weight at a place: 1 there, and 0 from `radius` degrees on."""
        distance = np.hypot(self.lat - lat, (self.lon - lon + 180) % 360 - 180)
        return enkf.gaspari_cohn(distance, radius or SAME_PLACE)

    def random_errors(self, length: float = 0.0) -> np.ndarray:
        """Draws (observation, member) of the errors, correlated over `length` degrees within a channel.

        They are a pure function of seed, time, place and channel, and their mean over the members is zero.
        """
        unit = channel_noise(
            self.lat, self.lon, self.channel, self._analysis,
            length=length, members=self.predicted.shape[1], seed=self._seed, purpose="observation",
        )  # fmt: skip
        return np.asarray(self.error_std[:, None] * unit)


def channel_noise(
    lat: np.ndarray,
    lon: np.ndarray,
    channel: np.ndarray,
    analysis: int,
    *,
    length: float,
    members: int,
    seed: int,
    purpose: str,
) -> np.ndarray:
    """N(0, 1) numbers (observation, member): one field for each channel, white in time."""
    groups, within = np.divmod(channel, 4)  # one stream gives four fields
    noise = np.empty((len(channel), members), np.float32)
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        fields = enkf.CorrelatedNoise(
            lat[own], lon[own], length=max(length, 0.01), correlation=np.eye(4),
            members=members, seed=seed, purpose=f"{purpose}{group or ''}", centred=members > 1,
        ).draw(analysis)  # fmt: skip
        noise[own] = fields[within[own], np.arange(len(own))]
    return noise


def joined(parts: Sequence[Innovations | None]) -> Innovations | None:
    """Several parts as one, in an order that does not depend on the tiling; None if there are none."""
    found = [part for part in parts if part is not None and len(part)]
    if not found:
        return None
    arrays = {name: np.concatenate([getattr(part, name) for part in found]) for name in _BY_OBSERVATION}
    order = np.lexsort((arrays["lon"], -arrays["lat"]))
    ordered: dict[str, Any] = {name: values[order] for name, values in arrays.items()}
    return replace(found[0], **ordered)


@dataclass(frozen=True, kw_only=True)
class Filter:
    """How an analysis is made. A subclass defines `increments`.

    Args:
        localization_radius: the distance in degrees at which an observation's weight is zero. With 0, a cell
            uses only the observations of its own 36 km cell.
        update_depth: the water of the layers that begin above this depth in m is updated.
    """

    localization_radius: float = 1.25
    update_depth: float = ROOT_ZONE_DEPTH

    # Whether the cells of a 36 km cell are all analysed as if at its centre. Sites always are.
    _analyses_centres: ClassVar[bool] = True
    # Whether 9 km cells interpolate between the analyses at the centres around them.
    _interpolates: ClassVar[bool] = False

    def __post_init__(self) -> None:
        radius = self.localization_radius
        if radius != 0 and not SMALLEST_RADIUS <= radius <= LARGEST_RADIUS:
            raise InputError(
                f"`localization_radius` is {radius!r}. Give degrees from {SMALLEST_RADIUS} to "
                f"{LARGEST_RADIUS:g}, or 0 for the purely local filter."
            )
        if not self.update_depth > 0:
            raise InputError(f"`update_depth` is {self.update_depth!r}. Give a depth in m, above 0.")

    def increments(self, forecast: ControlVector, observations: Innovations) -> ControlVector:
        """The analysis minus the forecast, for some thawed cells that have observations within the radius.

        For results that do not depend on the tiling, a cell must use no observation beyond that radius.
        Several threads may call this at once.
        """
        raise NotImplementedError(f"{type(self).__name__} must define increments(forecast, observations)")

    def _depth_taper(self, depths: np.ndarray, observed: Sequence[float]) -> np.ndarray:
        """The weight of the increments at each of some depths."""
        return np.ones(len(depths), np.float32)


@dataclass(frozen=True, kw_only=True)
class _KalmanFilter(Filter):
    error_correlation_length: float = 0.25
    depth_taper: bool = True
    relaxation: float = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, largest in (("error_correlation_length", LONGEST_ERROR_CORRELATION), ("relaxation", 1.0)):
            if not 0 <= getattr(self, name) <= largest:
                raise InputError(f"`{name}` is {getattr(self, name)!r}. Give a value from 0 to {largest:g}.")

    def increments(self, forecast: ControlVector, observations: Innovations) -> ControlVector:
        values = self._solve(
            forecast,
            observations,
            support=self.localization_radius or np.inf,
            error_length=self.error_correlation_length,
            divide=in_chunks(observations._parallel_for, GROUPS_PER_CHUNK),
        )
        increments = forecast.with_values(values)
        taper = self._depth_taper(forecast.depths, observations.depths)

        def relax_cells(first: int, end: int) -> None:
            _taper_and_relax(
                forecast.values[first:end], increments.values[first:end], taper, float(self.relaxation)
            )

        observations._parallel_for(relax_cells, len(values), CELLS_PER_CHUNK)
        return increments

    def _solve(self, forecast: ControlVector, observations: Innovations, **settings: Any) -> np.ndarray:
        """The increments (cell, element, member) by a function of `enkf`, which takes the `settings`."""
        raise NotImplementedError

    def _depth_taper(self, depths: np.ndarray, observed: Sequence[float]) -> np.ndarray:
        if not self.depth_taper:
            return super()._depth_taper(depths, observed)
        sensed = np.maximum(observed, SURFACE_MIDDLE)
        distance = np.abs(np.maximum(depths, SURFACE_MIDDLE)[:, None] - sensed).min(axis=1)
        return np.interp(distance, list(DEPTH_TAPER), list(DEPTH_TAPER.values())).astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class LETKF(_KalmanFilter):
    """The local ensemble transform Kalman filter (Hunt et al. 2007), which is the default.

    Its weights are found at the centres of 36 km cells, and interpolated to 9 km cells (Yang et al. 2009).

    Args:
        localization_radius, update_depth: as for `Filter`.
        error_correlation_length: of the observations' errors within a channel, in degrees.
        depth_taper: weigh the increments of water down with the distance from the depths that are observed.
        relaxation: the share of the surface's lost spread that is given back after an analysis.
    """

    _interpolates = True

    def _solve(self, forecast: ControlVector, observations: Innovations, **settings: Any) -> np.ndarray:
        observed = _for_enkf(observations, errors=np.zeros(observations.predicted.shape))
        if observations._nodes is not None:
            return interpolated_transform(forecast.values, observations._nodes, observed, **settings)
        return enkf.transform(
            forecast.values,
            forecast.lat,
            forecast.lon,
            forecast.group,
            observations._near,
            observed,
            **settings,
        )


@dataclass(frozen=True, kw_only=True)
class EnKF(_KalmanFilter):
    """The ensemble Kalman filter with perturbed observations, as in L4_SM. The arguments are `LETKF`'s."""

    _analyses_centres = False

    def _solve(self, forecast: ControlVector, observations: Innovations, **settings: Any) -> np.ndarray:
        observed = _for_enkf(observations, errors=observations.random_errors(self.error_correlation_length))
        return enkf.analyse(
            forecast.values,
            forecast.lat,
            forecast.lon,
            forecast.group,
            observations._near,
            observed,
            **settings,
        )


def _for_enkf(observations: Innovations, errors: np.ndarray) -> enkf.Observations:
    """With `errors` (observation, member) added to the values."""
    return enkf.Observations(
        lat=observations.lat,
        lon=observations.lon,
        species=observations.channel,
        error_std=observations.error_std,
        perturbed=observations.value[:, None] + errors,
        predicted=observations.predicted,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _taper_and_relax(before: np.ndarray, change: np.ndarray, taper: np.ndarray, relaxation: float) -> None:
    """Taper increments of water with depth, and relax its spread to the prior (Whitaker and Hamill 2012):

    x' ← x' [1 + α (σ_before/σ_after − 1)],    α = 1 − (1 − relaxation) taper²

    σ_before/σ_after is held between 1 and 4, and a `relaxation` of 0 turns the relaxation off at all depths.
    The arrays are shaped (cell, element, member), and begin with an element for each layer of `taper`.
    """
    members = before.shape[2]
    for cell in range(len(before)):
        for k in range(len(taper)):
            mean_before = mean_change = squares_before = squares_after = 0.0
            for n in range(members):
                change[cell, k, n] *= taper[k]
                mean_before += before[cell, k, n]
                mean_change += change[cell, k, n]
            mean_before /= members
            mean_after = mean_before + mean_change / members
            for n in range(members):
                prior = np.float64(before[cell, k, n])
                squares_before += (prior - mean_before) ** 2
                squares_after += (prior + change[cell, k, n] - mean_after) ** 2
            if relaxation == 0:
                continue
            ratio = np.sqrt(squares_before / members) / (np.sqrt(squares_after / members) + 1e-9)
            inflation = (1 - (1 - relaxation) * taper[k] ** 2) * min(max(ratio - 1, 0), 3)
            for n in range(members):
                change[cell, k, n] += inflation * (
                    np.float64(before[cell, k, n]) + change[cell, k, n] - mean_after
                )
