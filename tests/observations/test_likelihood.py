"""The statistical model of the errors, against dense linear algebra and on records drawn from it."""

import numpy as np
import pytest
from scipy import stats

from ldas.cycle.adaptive import LastingErrors
from ldas.observations.likelihood import Overpasses, annual_waves, estimate, whitened_products
from ldas.observations.records import SCALED_RECORD

DAY = np.cumsum(np.random.default_rng(0).choice([0.5, 1.0, 2.5], 900))
MODEL, LASTING = (np.exp(-abs(DAY[:, None] - DAY) / memory) for memory in (8, 15))


def process(correlation, random):
    return np.linalg.cholesky(correlation) @ random.normal(size=len(correlation))


def record(seed, sensitivity=1.0, scale=1.0, white=0.4, lasting=0.0, missed=0.0, bias=0.0):
    random = np.random.default_rng(seed)
    anomaly, variance = process(MODEL, random), random.lognormal(-2.5, 1.0, len(DAY))
    size = np.sqrt(scale**2 * variance + missed * (1 - missed) * variance / variance.mean() + missed)
    memory, error = np.exp(-np.diff(DAY) / 8) * np.minimum(size[:-1] / size[1:], 1), [random.normal()]
    for kept in memory:
        error.append(kept * error[-1] + np.sqrt(1 - kept**2) * random.normal())
    truth = (1 - missed) * anomaly + size * error
    errors = white * random.normal(size=len(DAY)) + lasting * process(LASTING, random)
    ones = np.ones(len(DAY))
    observed = sensitivity * (truth + errors + bias)
    return Overpasses(DAY, observed, 0 * ones, anomaly, variance, 0.5 * ones, ones[:, None])


def test_the_kalman_filter_gives_the_likelihood_of_the_dense_covariance():
    random, n = np.random.default_rng(1), 60
    columns, size, white = random.normal(size=(n, 3)), random.uniform(0.1, 2, n), random.uniform(0.1, 1, n)
    covariance = np.outer(size, size) * MODEL[:n, :n] + 0.7**2 * LASTING[:n, :n] + np.diag(white)
    gaps = np.diff(DAY[:n], prepend=-np.inf)
    errors = (np.array([one]) for one in (size, 0.7, white, np.exp(-gaps / 8), np.exp(-gaps / 15)))
    (products,), (log_determinant,) = whitened_products(columns.T[:1], columns[:, 1:], *errors)
    np.testing.assert_allclose(products, columns.T @ np.linalg.solve(covariance, columns))
    density = -0.5 * (products[0, 0] + log_determinant + n * np.log(2 * np.pi))
    assert density == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(columns[:, 0]))


@pytest.mark.parametrize(
    "true",
    [
        {"sensitivity": 0.5, "scale": 2.0, "white": 0.4, "lasting": 0.2, "missed": 0.0},
        {"sensitivity": 1.5, "scale": 0.6, "white": 0.8, "lasting": 0.3, "missed": 0.0},
        {"sensitivity": 1.0, "scale": 1.0, "white": 0.3, "lasting": 0.1, "missed": 0.4},
    ],
)
def test_the_parameters_of_a_long_record_are_found(true):
    found = np.mean([estimate(record(seed, **true), is_scaled=False).parameters for seed in range(4)], axis=0)
    np.testing.assert_allclose(found[[0, 2]], [true["sensitivity"], true["white"]], rtol=0.15)
    assert found[1] == pytest.approx(true["scale"], rel=0.3)
    np.testing.assert_allclose(found[[3, 5]], [true["lasting"], true["missed"]], atol=0.12)


@pytest.mark.parametrize("days", [0.1, 3, 10, 30])
def test_noise_does_not_pass_for_signal_however_long_it_lasts(days):
    random = np.random.default_rng(10)
    noise = 0.5 * random.normal(size=len(DAY)) + 0.4 * process(LASTING ** (15 / days), random)
    blind, seeing = (record(0)._replace(observed=noise + gain * record(0).observed) for gain in (0, 0.5))
    assert (
        estimate(blind, is_scaled=False).signal_evidence
        < 0
        < estimate(seeing, is_scaled=False).signal_evidence
    )


def test_observations_have_a_signal_even_if_nearly_all_the_rain_is_misplaced():
    found = [estimate(record(seed, missed=0.85), is_scaled=False) for seed in range(6)]
    assert all(one.signal_evidence > 0 and one.parameters.missed_share == 0.5 for one in found)


def test_a_large_seasonal_misfit_is_the_observations_and_a_small_one_the_models():
    wave = annual_waves(DAY)[:, 2]  # two a year
    removed = [
        estimate(record(0, scale=0.3, bias=size * wave), is_scaled=False).seasonal_bias[2] / size
        for size in (0.2, 4.0)
    ]
    assert removed[0] < 0.2 and removed[1] > 0.85


def test_a_lasting_error_is_followed_as_by_a_dense_kalman_filter():
    class Radiometer:
        kind = type("Kind", (), {"is_satellite": True})
        footprints = type("Footprints", (), {"size": 1})

    n, random, sizes = 40, np.random.default_rng(2), np.array([3.0, 2.0])
    observed = np.outer(process(LASTING[:n, :n], random), sizes) + random.normal(0, 1.5, (n, 2))
    followed = LastingErrors(Radiometer)
    for day, values in zip(DAY, observed, strict=False):
        rows = np.zeros(2, SCALED_RECORD)
        rows["analysis"], rows["observed"] = 8 * (day + 17000), values
        rows["lasting_error_std"], rows["error_std"] = sizes, np.hypot(sizes, 1.5)
        corrected, _ = followed.remove(rows, np.zeros(2, int), np.zeros((2, 24)))
    earlier = np.kron(LASTING[: n - 1, : n - 1], np.outer(sizes, sizes)) + 1.5**2 * np.eye(2 * n - 2)
    expected = np.kron(LASTING[n - 1, : n - 1], sizes) @ np.linalg.solve(earlier, observed[:-1].ravel())
    np.testing.assert_allclose(corrected, observed[-1] - expected * sizes, atol=1e-4)


def test_an_instrument_that_overshoots_after_rain_is_not_flattened():
    given = record(0, scale=0.1, white=0.05)
    fast = np.diff(given.anomaly, prepend=given.anomaly[0])
    given = given._replace(observed=given.observed + 2 * fast)
    found = estimate(given, is_scaled=False).parameters
    assert given.observed.std() / found.sensitivity >= 0.999 * given.anomaly.std()


def test_a_smooth_record_is_not_taken_as_exact():
    found = estimate(record(0, white=0.001), is_scaled=False).parameters
    assert found.sensitivity * found.white_error == pytest.approx(0.25 * 0.5)
