"""The statistical model of one instrument's departures from the open loop at one place, and its fit.

docs/errors.md has the equations, with the same symbols.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit

MODEL_MEMORY, LASTING_MEMORY = 8.0, 15.0  # days for which errors of the model, and of observations, last
HARMONICS = 3
MODEL_SEASONAL_VARIANCE = 0.5
YEAR = 365.25  # days
MOST_MISSED, LARGEST_SCALE = 0.5, 3.0
LEAST_ERROR = 0.25  # of the stated one
STEP = 1e-6  # of the differences that give a cost's gradient
NO_SENSITIVITY = 1e-3
ODDS_OF_SIGNAL = 20.0  # before the record is seen
USUAL_MISSED = 0.2  # the mean of the missed share's exponential prior


class Parameters(NamedTuple):
    """Sizes are in units of the standard deviation of the open loop's anomalies.

    Each is a number or, in the search, an array over some trials.
    """

    sensitivity: Any  # s
    error_scale: Any  # κ
    white_error: Any  # r
    lasting_error: Any  # λ
    seasonal_bias: Any  # a
    missed_share: Any  # m


# The logarithms that are searched: the mean and the standard deviation of the normal prior, and the bounds.
_PRIORS = {
    "s": (0.0, 1.0, -5.0, 3.0),
    "κ": (0.0, 0.5, -3.0, np.log(LARGEST_SCALE)),
    "s r over the stated error": (0.0, 0.7, -4.0, 3.0),
    "λ/r": (-1.0, 0.5, -4.0, 3.0),
    "a/√(1 + r²)": (-0.7, 1.0, -4.0, 3.0),
}
_MEAN, _STD = np.array(list(_PRIORS.values())).T[:2]
_BOUNDS = {name: prior[2:] for name, prior in _PRIORS.items()} | {"m": (0.0, 1.0 - 2 * STEP)}


class Overpasses(NamedTuple):
    """One value for each analysis that has observations, in units of the open loop's anomalies."""

    day: np.ndarray
    observed: np.ndarray  # y
    climate: np.ndarray  # c: the seasonal part of the open loop's prediction
    anomaly: np.ndarray  # g: the rest of it
    variance: np.ndarray  # P, of the open loop's ensemble
    stated_error: np.ndarray
    covariates: np.ndarray  # (overpass, term) of the bias, beside its annual waves


class Estimate(NamedTuple):
    parameters: Parameters
    bias: np.ndarray  # the coefficients of the covariates
    seasonal_bias: np.ndarray  # those of `annual_waves`, for the part that is the observations' fault
    signal_evidence: float  # positive if the observations more probably respond to the soil than not


def annual_waves(day: np.ndarray, count: int = HARMONICS) -> np.ndarray:
    """The cosine and the sine of one, two and more waves a year, (time, wave)."""
    phases = 2 * np.pi * day[:, None] / YEAR * np.arange(1, count + 1)
    return np.stack([np.cos(phases), np.sin(phases)], axis=2).reshape(len(day), -1)


def estimate(record: Overpasses, *, is_scaled: bool) -> Estimate:
    """The most probable parameters. If the observations are scaled already, s is 1 and a is 0."""
    posterior = _Posterior(record, is_scaled)
    best, cost = _minimum(posterior.cost, np.append(_MEAN, USUAL_MISSED / 2), np.array([*_BOUNDS.values()]))
    _, cost_without_signal = _minimum(posterior.cost_without_signal, np.zeros(4), np.tile([-5, 5], (4, 1)))
    evidence = np.log(ODDS_OF_SIGNAL) + cost_without_signal - cost

    limits = _limits(record)
    if not np.array_equal(best, best.clip(*limits.T)):
        best, _ = _minimum(posterior.cost, best.clip(*limits.T), limits)
    trial = posterior.parameters(best[:, None])
    found = Parameters(*(float(values[0]) for values in trial))
    bias, waves = np.split(posterior.fit(trial, LASTING_MEMORY)[1][0], [record.covariates.shape[1]])
    # A smooth record seems exact, but it stands for more than the instrument senses. As a bound of the
    # search, this would let the lasting error grow with it, and take up the signal.
    least = LEAST_ERROR * posterior.stated_error / found.sensitivity
    found = found._replace(white_error=max(found.white_error, least))
    # The model's own seasons are uncertain too. The two share the misfit by their variances.
    share = found.seasonal_bias**2 / (found.seasonal_bias**2 + MODEL_SEASONAL_VARIANCE)
    return Estimate(found, bias, share * waves, signal_evidence=evidence)


def _limits(record: Overpasses) -> np.ndarray:
    """The bounds within which a filter may act on the parameters. They do not count against a signal."""
    # The truth varies as the model does, and errors only add to that. An instrument that senses less than the
    # surface layer overshoots after rain, and a larger s would flatten all its slower changes.
    variance_match = np.log(record.observed.std() / max((record.climate + record.anomaly).std(), 1e-6) + 1e-6)
    limits = _BOUNDS | {
        "s": (_BOUNDS["s"][0], np.clip(variance_match, *_BOUNDS["s"])),
        "m": (0.0, MOST_MISSED),
    }
    return np.array([*limits.values()])


def _minimum(
    cost: Callable[[np.ndarray], np.ndarray], start: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, float]:
    """Where a cost is least, and its value there. It is given points (parameter, trial)."""
    from scipy.optimize import minimize  # slow to import

    steps = STEP * np.eye(len(start), len(start) + 1, 1)

    def with_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        costs = cost(point[:, None] + steps)
        return costs[0], (costs[1:] - costs[0]) / STEP

    found = minimize(with_gradient, start, jac=True, bounds=bounds, options={"ftol": 1e-6})
    return found.x, found.fun


class _Posterior:
    def __init__(self, record: Overpasses, is_scaled: bool) -> None:
        self._record, self._is_scaled = record, is_scaled
        self._terms = np.column_stack([record.covariates, annual_waves(record.day)])
        self.stated_error = float(np.sqrt(np.mean(record.stated_error**2)))
        # The prior variance of the bias's terms.
        self._vague = 100 * (record.observed.var() + self.stated_error**2)
        self._white_shape = (record.stated_error / self.stated_error) ** 2
        self._after_rain = record.variance / record.variance.mean()
        self._gaps = np.diff(record.day, prepend=-np.inf)
        self._model_memory = np.exp(-self._gaps / MODEL_MEMORY)
        self._wave_numbers = np.arange(2 * HARMONICS) // 2 + 1

    def parameters(self, searched: np.ndarray) -> Parameters:
        sensitivity, scale, white, lasting, seasonal = np.exp(searched[:-1])
        if self._is_scaled:
            sensitivity[:] = 1.0
            seasonal[:] = 1e-6
        white *= self.stated_error / sensitivity
        return Parameters(
            sensitivity, scale, white, lasting * white, seasonal * np.hypot(1, white), searched[-1]
        )

    def cost(self, searched: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the posterior density of each trial, but for a constant."""
        prior = 0.5 * np.sum(((searched[:-1].T - _MEAN) / _STD) ** 2, axis=1) + searched[-1] / USUAL_MISSED
        return self.fit(self.parameters(searched), LASTING_MEMORY)[0] + prior

    def cost_without_signal(self, searched: np.ndarray) -> np.ndarray:
        """The same if the observations are all error, which may last for any time.

        Noise that lasts a week would otherwise pass for rain that the weather has missed.
        """
        white, lasting, seasonal, memory = np.exp(searched)
        white *= self.stated_error / NO_SENSITIVITY
        ones = np.ones(len(white))
        blind = Parameters(NO_SENSITIVITY * ones, ones, white, lasting * white, seasonal * white, 0 * ones)
        return self.fit(blind, memory[:, None] * MODEL_MEMORY)[0] + 0.5 * np.sum(searched**2, axis=0)

    def fit(self, given: Parameters, lasting_memory: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Minus each trial's log-likelihood with the bias's coefficients integrated out, and their means."""
        record, (s, kappa, r, _, a, m) = self._record, (values[:, None] for values in given)
        model_error = np.sqrt(kappa**2 * record.variance + m * (1 - m) * self._after_rain + m)
        # Where the error grows, as in rain, the growth is new error.
        inherited = np.minimum(np.roll(model_error, 1, axis=1) / model_error, 1)
        products, log_determinant = whitened_products(
            record.observed / s - record.climate - (1 - m) * record.anomaly,
            self._terms,
            model_error,
            given.lasting_error,
            r**2 * self._white_shape,
            self._model_memory * inherited,
            np.exp(-self._gaps / lasting_memory) * np.ones_like(s),
        )
        vague = np.repeat(self._vague / s**2, record.covariates.shape[1], axis=1)
        prior_variance = np.hstack([vague, (a / self._wave_numbers) ** 2])
        precision = products[:, 1:, 1:] + np.eye(prior_variance.shape[1]) / prior_variance[:, None]
        coefficients = np.linalg.solve(precision, products[:, 1:, :1])[..., 0]
        misfit = products[:, 0, 0] - np.sum(coefficients * products[:, 1:, 0], axis=1)
        log_determinant += np.linalg.slogdet(precision)[1] + np.log(prior_variance).sum(axis=1)
        return 0.5 * (misfit + log_determinant) + len(record.day) * np.log(given.sensitivity), coefficients


def whitened_products(
    residual: np.ndarray,
    terms: np.ndarray,
    model_error: np.ndarray,
    lasting_error: np.ndarray,
    white_variance: np.ndarray,
    model_memory: np.ndarray,
    lasting_memory: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Xᵀ C⁻¹ X and ln det C for each trial, where C is the covariance of σ u + λ b + ε over time.

    The columns of X are `residual` and the `terms` (time, term). `lasting_error` has a value for each trial,
    and the rest are shaped (trial, time). u and b are AR(1) with unit variance, and the memories are their
    correlations with the time before.
    """
    whitened = np.empty((*residual.shape, 1 + terms.shape[1]))
    whitened[..., 0] = residual
    whitened[..., 1:] = terms
    variance = np.empty(residual.shape)
    _whiten(whitened, variance, model_error, lasting_error, white_variance, model_memory, lasting_memory)
    return whitened.swapaxes(1, 2) @ whitened, np.log(variance).sum(axis=1)


@njit(cache=True, nogil=True, error_model="numpy")
def _whiten(
    columns: np.ndarray,
    variance: np.ndarray,
    model_error: np.ndarray,
    lasting_error: np.ndarray,
    white_variance: np.ndarray,
    model_memory: np.ndarray,
    lasting_memory: np.ndarray,
) -> None:
    """Replace `columns` by their standardized innovations, and fill in the innovations' `variance`.

    A Kalman filter for (u, b) factors C in linear time (Harvey 1989, section 3.4).
    """
    trials, times, count = columns.shape
    for k in range(trials):
        u, b = np.zeros(count), np.zeros(count)
        p_uu = p_ub = p_bb = 0.0
        for t in range(times):
            sigma, lasting = model_error[k, t], lasting_error[k]
            keeps_u, keeps_b = model_memory[k, t], lasting_memory[k, t]
            p_uu = 1 + keeps_u * keeps_u * (p_uu - 1)
            p_bb = 1 + keeps_b * keeps_b * (p_bb - 1)
            p_ub *= keeps_u * keeps_b
            with_u = p_uu * sigma + p_ub * lasting
            with_b = p_ub * sigma + p_bb * lasting
            variance[k, t] = with_u * sigma + with_b * lasting + white_variance[k, t]
            precision = 1 / variance[k, t]
            gain_u, gain_b, scale = with_u * precision, with_b * precision, np.sqrt(precision)
            for i in range(count):
                expected_u, expected_b = keeps_u * u[i], keeps_b * b[i]
                innovation = columns[k, t, i] - sigma * expected_u - lasting * expected_b
                u[i] = expected_u + gain_u * innovation
                b[i] = expected_b + gain_b * innovation
                columns[k, t, i] = innovation * scale
            p_uu -= gain_u * with_u
            p_ub -= gain_u * with_b
            p_bb -= gain_b * with_b
