"""Fitting roughness, scattering albedo and the vegetation parameter to the climate of observed Tb."""

from typing import NamedTuple

import numpy as np

from rtm.canopy import tau_omega
from rtm.parameters import Array, Parameters

# Of h, ω, b_H and b_V − b_H (De Lannoy et al. 2013).
LOWEST, HIGHEST = np.array([0.0, 0.0, 0.0, -0.15]), np.array([2.0, 0.3, 0.7, 0.15])
PRIOR_STD = (HIGHEST - LOWEST) / np.sqrt(12)  # that of a uniform distribution
CLIMATE_WEIGHT, PRIOR_WEIGHT = 20.0, 3.0  # for errors of 1 K
FEWEST_SAMPLES = 10  # of a channel
ITERATIONS = 60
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


def calibrate(climate: TbClimate, prior: Parameters) -> Calibration:
    """Minimize, for each cell on its own (De Lannoy et al. 2013),

        J = 20 Σ_k (N_k/N) [(Δmean_k)² + (Δstd_k)²] + (3/4) Σ_i (α_i − α_i,prior)²/σ_i²

    over the parameters α, where Δ is simulated minus observed Tb in channel k, in K. Roughness does not
    depend on moisture here. The method is Levenberg and Marquardt's, within bounds, from the prior.
    """
    parts = [
        _fit(_Cost(climate.sums[some], climate.vertical, prior.take(some)))
        for some in np.array_split(np.arange(len(climate.sums)), -(-len(climate.sums) // CELLS_AT_ONCE))
    ]
    return Calibration(*np.concatenate(parts, axis=1))


class _Cost:
    def __init__(self, sums: Array, vertical: Array, prior: Parameters) -> None:
        roughness = (prior.roughness_dry + prior.roughness_wet) / 2
        guess = np.broadcast_arrays(
            roughness, prior.albedo, prior.b_h, prior.b_v - prior.b_h, sums[:, 0, 0, 0]
        )
        self.prior = np.nan_to_num(np.column_stack(guess[:4])).clip(LOWEST, HIGHEST)
        self._vertical = vertical[:, None]
        exponent = np.where(vertical, *(np.reshape(n, (-1, 1)) for n in (prior.exponent_v, prior.exponent_h)))

        count = sums[..., 0].sum(axis=2)
        count[count < FEWEST_SAMPLES] = 0
        self.share = count / np.maximum(count.sum(axis=1, keepdims=True), 1)
        angle, water = np.moveaxis(sums[..., 3:5] / np.maximum(sums[..., :1], 1), -1, 0)
        cosine = np.cos(np.radians(angle))
        self._slant_water, self._roughness_factor = (
            water / cosine,
            cosine ** np.nan_to_num(exponent)[..., None],
        )
        self._moments = np.moveaxis(sums, -1, 0) / np.maximum(count, 1)[..., None]
        self._observed = _mean_and_std(*self._moments[1:3])

    def misfits(self, values: Array) -> Array:
        """Δmean and Δstd: (2, cell, channel)."""
        roughness, albedo, b_h, b_gap = values.T[:, :, None, None]
        transmissivity = np.exp(-np.maximum(b_h + b_gap * self._vertical, 0) * self._slant_water)
        one = np.ones_like(transmissivity)
        a = tau_omega(one, 0 * one, transmissivity, albedo)
        b = a - tau_omega(one, np.exp(-roughness * self._roughness_factor), transmissivity, albedo)
        t, tr, t_t, t_tr, tr_tr = self._moments[5:]
        return _mean_and_std(a * t - b * tr, a * a * t_t - 2 * a * b * t_tr + b * b * tr_tr) - self._observed

    def residuals(self, values: Array) -> Array:
        """The terms (cell, term) whose squares sum to J."""
        climate = np.sqrt(CLIMATE_WEIGHT * self.share) * self.misfits(values)
        return np.hstack([*climate, np.sqrt(PRIOR_WEIGHT / 4) * (values - self.prior) / PRIOR_STD])


def _mean_and_std(first: Array, second: Array) -> Array:
    mean = first.sum(axis=2)
    return np.array([mean, np.sqrt(np.maximum(second.sum(axis=2) - mean**2, 0))])


def _fit(cost: _Cost) -> Array:
    values, damping = cost.prior.copy(), np.full(len(cost.prior), 10.0)
    residuals = cost.residuals(values)
    for _ in range(ITERATIONS):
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
    before, after = (np.sqrt((cost.share * cost.misfits(x) ** 2).sum(axis=2)) for x in (cost.prior, values))
    roughness, albedo, b_h, b_gap = values.T
    found = [roughness, albedo, b_h, np.maximum(b_h + b_gap, 0), before[0], after[0], before[1], after[1]]
    return np.where(cost.share.any(axis=1), found, np.nan)
