"""Fitting roughness, scattering albedo and the vegetation parameter to the climate of observed Tb."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rtm.canopy import tau_omega
from rtm.parameters import Array, Parameters

# Of h, ω, b_H and b_V − b_H (De Lannoy et al. 2013).
LOWEST, HIGHEST = np.array([0.0, 0.0, 0.0, -0.15]), np.array([2.0, 0.3, 0.7, 0.15])
PRIOR_STD = (HIGHEST - LOWEST) / np.sqrt(12)  # that of a uniform distribution
CLIMATE_WEIGHT, PRIOR_WEIGHT = 20.0, 3.0  # for errors of 1 K
FEWEST_SAMPLES = 10  # of a channel
ITERATIONS = 60
MOSAIC_ROUNDS, MOSAIC_ITERATIONS = 8, 15
CELLS_AT_ONCE = 2000


class TbClimate:
    """Sums over samples, by cell, channel and month, that give Tb's mean and variance for any parameters.

    While the vegetation stands still, the tau-omega model is Tb = A T − B T R, with T the temperature and
    R the smooth soil's reflectivity. So moments of T and T R serve in place of the samples.
    """

    def __init__(self, cells: int, vertical: Array) -> None:
        """`vertical` says of each channel whether it is V or H."""
        self.vertical = vertical
        self.sums = np.zeros((cells, len(vertical), 12, 10))

    def add(
        self,
        where: tuple[Array, Array, Array],
        tb: Array,
        angle: Array,
        vegetation_water: Array,
        temperature: Array,
        reflectivity: Array,
    ) -> None:
        """Count samples in. `where` is the cell, channel and month (0 to 11) of each."""
        tb, t = tb.astype(float), temperature.astype(float)
        tr = t * reflectivity
        terms = [np.ones(len(tb)), tb, tb * tb, angle, vegetation_water, t, tr, t * t, t * tr, tr * tr]
        np.add.at(self.sums, where, np.column_stack(terms))


class Calibration(NamedTuple):
    """By cell; NaN with too few samples. Misfits are root mean squares over channels, in K."""

    roughness: Array
    albedo: Array
    b_h: Array
    b_v: Array
    mean_misfit_before: Array
    mean_misfit: Array
    std_misfit_before: Array
    std_misfit: Array


class Mosaic(NamedTuple):
    """Small tiles of land. A cell's Tb is a weighted mean over tiles, its neighbours' among them."""

    weights: Any  # (cell, tile), dense or sparse
    owner: Array  # the cell whose parameters each tile will take
    prior: Parameters  # by tile
    vegetation_water: Array  # (tile, month)


def calibrate(climate: TbClimate, prior: Parameters, mosaic: Mosaic | None = None) -> Calibration:
    """Minimize, for each cell (De Lannoy et al. 2013),

        J = 20 Σ_k (N_k/N) [(Δmean_k)² + (Δstd_k)²] + (3/4) Σ_i (α_i − α_i,prior)²/σ_i²

    over the parameters α, where Δ is simulated minus observed Tb in channel k, in K. Roughness does not
    depend on moisture here. The method is Levenberg and Marquardt's, within bounds, from the prior.

    A cell is fitted as if it were uniform. With a `mosaic` the fit is repeated, each time allowing for the
    difference that its tiles and its neighbours' latest parameters make to A and B.
    """
    cells = len(climate.sums)
    guess, exponent = _unknowns(prior, cells).clip(LOWEST, HIGHEST), _exponent(prior, climate.vertical, cells)
    groups = np.array_split(np.arange(cells), -(-cells // CELLS_AT_ONCE))
    has_samples = (climate.sums[..., 0].sum(axis=2) >= FEWEST_SAMPLES).any(axis=1)

    def costs(values: Array, applied: Array) -> Iterator[tuple[_Cost, Array]]:
        gaps = np.zeros((2, cells, 1, 1))
        if mosaic:
            gaps = _gaps(mosaic, climate, values, exponent, applied)
        for some in groups:
            sums = climate.sums[some]
            yield _Cost(sums, climate.vertical, guess[some], exponent[some], gaps[:, some]), values[some]

    def misfits(values: Array, applied: Array) -> Array:
        return np.hstack([cost.rms_misfits(own) for cost, own in costs(values, applied)])

    values = guess
    for iterations in [ITERATIONS] + [MOSAIC_ITERATIONS] * (MOSAIC_ROUNDS if mosaic else 0):
        values = np.vstack([_fit(cost, own, iterations) for cost, own in costs(values, has_samples)])
    before, after = misfits(guess, np.zeros(cells, bool)), misfits(values, has_samples)
    roughness, albedo, b_h, b_gap = values.T
    found = [roughness, albedo, b_h, np.maximum(b_h + b_gap, 0), before[0], after[0], before[1], after[1]]
    return Calibration(*np.where(has_samples, found, np.nan))


def _unknowns(prior: Parameters, count: int) -> Array:
    """(place, unknown)"""
    roughness = (prior.roughness_dry + prior.roughness_wet) / 2
    columns = roughness, prior.albedo, prior.b_h, prior.b_v - prior.b_h
    return np.nan_to_num(np.column_stack([np.broadcast_to(column, count) for column in columns]))


def _exponent(prior: Parameters, vertical: Array, count: int) -> Array:
    """(place, channel)"""
    v, h = (np.broadcast_to(n, count)[:, None] for n in (prior.exponent_v, prior.exponent_h))
    return np.nan_to_num(np.where(vertical, v, h))


def _response(values: Array, vertical: Array, slant_water: Array, roughness_factor: Array) -> Array:
    """A and B: (2, place, channel, month)."""
    roughness, albedo, b_h, b_gap = values.T[:, :, None, None]
    transmissivity = np.exp(-np.maximum(b_h + b_gap * vertical[:, None], 0) * slant_water)
    one = np.ones_like(transmissivity)
    a = tau_omega(one, 0 * one, transmissivity, albedo)
    return np.array([a, a - tau_omega(one, np.exp(-roughness * roughness_factor), transmissivity, albedo)])


def _gaps(mosaic: Mosaic, climate: TbClimate, values: Array, exponent: Array, applied: Array) -> Array:
    """The mosaic's A and B less the uniform cell's, once the `applied` cells' tiles have taken `values`."""
    tiles, water, vertical = len(mosaic.owner), np.nan_to_num(mosaic.vegetation_water), climate.vertical
    taken = np.where(applied[mosaic.owner, None], values[mosaic.owner], _unknowns(mosaic.prior, tiles))
    count, angle = (climate.sums[..., term].sum(axis=(0, 2)) for term in (0, 3))
    cosine = np.cos(np.radians(angle / np.maximum(count, 1)))[:, None]
    slant_water, factor = (mosaic.weights @ water)[:, None] / cosine, cosine ** exponent[..., None]
    gaps = -_response(values, vertical, slant_water, factor)
    factor = cosine ** _exponent(mosaic.prior, vertical, tiles)[..., None]
    for k in range(len(vertical)):  # one at a time, to spare memory
        own = _response(taken, vertical[[k]], water[:, None] / cosine[k], factor[:, [k]])
        gaps[:, :, k] += [mosaic.weights @ term[:, 0] for term in own]
    return gaps


class _Cost:
    def __init__(self, sums: Array, vertical: Array, prior: Array, exponent: Array, gaps: Array) -> None:
        self._vertical, self._prior, self._gaps = vertical, prior, gaps
        count = sums[..., 0].sum(axis=2)
        count[count < FEWEST_SAMPLES] = 0
        self._share = count / np.maximum(count.sum(axis=1, keepdims=True), 1)
        angle, water = np.moveaxis(sums[..., 3:5] / np.maximum(sums[..., :1], 1), -1, 0)
        cosine = np.cos(np.radians(angle))
        self._slant_water, self._roughness_factor = water / cosine, cosine ** exponent[..., None]
        self._moments = np.moveaxis(sums, -1, 0) / np.maximum(count, 1)[..., None]
        self._observed = _mean_and_std(*self._moments[1:3])

    def rms_misfits(self, values: Array) -> Array:
        return np.sqrt((self._share * self._misfits(values) ** 2).sum(axis=2))

    def residuals(self, values: Array) -> Array:
        """The terms (cell, term) whose squares sum to J."""
        climate = np.sqrt(CLIMATE_WEIGHT * self._share) * self._misfits(values)
        return np.hstack([*climate, np.sqrt(PRIOR_WEIGHT / 4) * (values - self._prior) / PRIOR_STD])

    def _misfits(self, values: Array) -> Array:
        """Δmean and Δstd: (2, cell, channel)."""
        a, b = _response(values, self._vertical, self._slant_water, self._roughness_factor) + self._gaps
        t, tr, t_t, t_tr, tr_tr = self._moments[5:]
        return _mean_and_std(a * t - b * tr, a * a * t_t - 2 * a * b * t_tr + b * b * tr_tr) - self._observed


def _mean_and_std(first: Array, second: Array) -> Array:
    mean = first.sum(axis=2)
    return np.array([mean, np.sqrt(np.maximum(second.sum(axis=2) - mean**2, 0))])


def _fit(cost: _Cost, start: Array, iterations: int) -> Array:
    values, damping = start.copy(), np.full(len(start), 10.0)
    residuals = cost.residuals(values)
    for _ in range(iterations):
        nudges = 1e-5 * np.diag(PRIOR_STD)  # so that the unknowns are in units of their prior std
        jacobian = np.stack([cost.residuals(values + nudge) - residuals for nudge in nudges], axis=2) / 1e-5
        descent = -np.einsum("cti,ct->ci", jacobian, residuals)
        free = np.where(descent < 0, values > LOWEST, values < HIGHEST)
        jacobian *= free[:, None, :]
        curvature = jacobian.swapaxes(1, 2) @ jacobian + damping[:, None, None] * np.eye(4)
        step = np.linalg.solve(curvature, (descent * free)[..., None])[..., 0]
        trial = (values + step * PRIOR_STD).clip(LOWEST, HIGHEST)
        tried = cost.residuals(trial)
        better = (tried**2).sum(axis=1) < (residuals**2).sum(axis=1)
        values[better], residuals[better] = trial[better], tried[better]
        damping = np.where(better, np.maximum(damping / 3, 1e-3), damping * 5)
    return values
