import numpy as np
import pytest

import enkf


def transformed(state, lat, lon, observations, support, error_length):
    near = enkf.neighbourhoods(lat, lon, observations.lat, observations.lon, min(support, 100.0))
    groups = np.arange(len(lat))
    return state + enkf.transform(
        state, lat, lon, groups, near, observations, support=support, error_length=error_length
    )


def test_it_is_the_kalman_filter_of_the_ensembles_own_moments():
    random = np.random.default_rng(0)
    state, operator = 280 + random.standard_normal((6, 10)), random.standard_normal((4, 6))
    lat, species, std = np.array([0, 0.2, 0.3, 0]), np.array([0, 0, 0, 1]), np.array([0.5, 1.0, 0.7, 1.5])
    value = operator @ state.mean(axis=1) + random.standard_normal(4)
    observations = enkf.Observations(
        lat, 0 * lat, species, std, np.tile(value[:, None], 10), operator @ state
    )
    posterior = transformed(
        state.reshape(3, 2, 10), np.zeros(3), np.zeros(3), observations, 1e7, 0.25
    ).reshape(6, 10)

    error = (
        np.outer(std, std) * np.exp(-0.5 * ((lat[:, None] - lat) / 0.25) ** 2) * (species[:, None] == species)
    )
    mean, prior = state.mean(axis=1), np.cov(state)
    gain = prior @ operator.T @ np.linalg.inv(operator @ prior @ operator.T + error)
    np.testing.assert_allclose(posterior.mean(axis=1), mean + gain @ (value - operator @ mean), atol=1e-9)
    np.testing.assert_allclose(np.cov(posterior), prior - gain @ operator @ prior, atol=1e-9)


def test_every_member_equals_nedass(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("numba.config.DISABLE_JIT", True)  # compiling NEDAS takes half a minute
        core = pytest.importorskip("NEDAS.assim_tools.assimilators.ETKF.core")
        from NEDAS.assim_tools.localization.distance_based import step_func

    random, members, count = np.random.default_rng(1), 24, 30
    state, predicted = (
        random.standard_normal((1, 5, members)),
        250 + 5 * random.standard_normal((count, members)),
    )
    lat, lon = random.uniform(-0.8, 0.8, (2, count))
    value, std = 250 + 6 * random.standard_normal(count), random.uniform(2, 5, count)
    observations = enkf.Observations(lat, lon, 0 * lat, std, np.tile(value[:, None], members), predicted)
    ours = transformed(state, np.zeros(1), np.zeros(1), observations, 1.25, 0.0)

    # NEDAS's factor divides the error's standard deviation, and our taper its variance.
    factor = np.sqrt(enkf.gaspari_cohn(np.hypot(lat, lon), 1.25))
    theirs, at, zeros, ones = state[0].T.copy(), np.zeros(5), np.zeros(count), np.ones(count)
    core.local_analysis_main(
        theirs, predicted.T.copy(), value, std, factor, at, zeros, ones, step_func,
        at, zeros, ones, step_func, np.ones((count, 5)), np.eye(members), True,
    )  # fmt: skip
    np.testing.assert_allclose(ours[0], theirs.T, atol=1e-9)
