import numpy as np
import pytest

import enkf


def distances(lat, lon, other_lat, other_lon):
    return np.hypot(lat[:, None] - other_lat, (lon[:, None] - other_lon + 180) % 360 - 180)


def test_the_taper_has_its_known_values():
    # Gaspari and Cohn's eq. 4.10 at z = 0, 1/2, 1, 3/2, 2 and beyond.
    values = enkf.gaspari_cohn(np.array([0, 0.3125, 0.625, 0.9375, 1.25, 9]), 1.25)
    np.testing.assert_allclose(values, [1, 263 / 384, 5 / 24, 19 / 1152, 0, 0], atol=1e-14)


def test_an_ensemble_with_exact_moments_gives_the_exact_kalman_filter():
    random, members = np.random.default_rng(1), 24
    lat, lon = random.uniform(0, 0.6, (2, 4))
    spatial = np.exp(-0.5 * (distances(lat, lon, lat, lon) / 0.4) ** 2)
    prior = np.kron(spatial, [[1.0, 0.6], [0.6, 2.0]])  # two elements in each cell; the first is observed
    cell, species, std = np.array([0, 1, 2, 0]), np.array([0, 0, 0, 1]), np.array([0.5, 1.0, 0.7, 1.5])
    operator = np.eye(8)[2 * cell]
    apart = distances(lat[cell], lon[cell], lat[cell], lon[cell])
    error = np.outer(std, std) * np.exp(-0.5 * (apart / 0.25) ** 2) * (species[:, None] == species)
    mean, value = np.arange(8.0), np.array([1.0, 1.5, 5.0, -1.0])

    draws = random.standard_normal((members, 12))
    white = np.linalg.qr(draws - draws.mean(axis=0))[0].T * np.sqrt(members - 1)  # covariance exactly I
    state = mean[:, None] + np.linalg.cholesky(prior) @ white[:8]
    perturbed = value[:, None] + np.linalg.cholesky(error) @ white[8:]
    observations = enkf.Observations(lat[cell], lon[cell], species, std, perturbed, operator @ state)
    near = enkf.neighbourhoods(lat, lon, lat[cell], lon[cell], 100.0)
    increments = enkf.analyse(
        state.reshape(4, 2, -1), lat, lon, np.arange(4), near, observations, support=1e6, error_length=0.25
    )
    posterior = state + increments.reshape(8, -1)

    gain = prior @ operator.T @ np.linalg.inv(operator @ prior @ operator.T + error)
    np.testing.assert_allclose(posterior.mean(axis=1), mean + gain @ (value - operator @ mean), atol=1e-9)
    np.testing.assert_allclose(np.cov(posterior), prior - gain @ operator @ prior, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_shared_factorizations_equal_the_equations_cell_by_cell(seed):
    random, members, cells, count = np.random.default_rng(seed), 24, 60, 90
    centre = [0.0, 180.0][seed % 2]

    def points(size, span):
        return random.uniform(-span, span, size), (
            centre + random.uniform(-span, span, size) + 180
        ) % 360 - 180

    (group_lat, group_lon), (obs_lat, obs_lon) = points(9, 3.0), points(count, 1.5)
    group = random.integers(9, size=cells)
    lat, lon = (
        group_lat[group] + random.uniform(-0.2, 0.2, cells),
        group_lon[group] + random.uniform(-0.2, 0.2, cells),
    )
    state = 280 + random.standard_normal((cells, 3, members))
    predicted, perturbed = 250 + 5 * random.standard_normal((2, count, members))
    species, std = random.integers(4, size=count), random.uniform(2, 5, count)
    observations = enkf.Observations(obs_lat, obs_lon, species, std, perturbed, predicted)
    near = enkf.neighbourhoods(group_lat, group_lon, obs_lat, obs_lon, 1.25)
    ours = enkf.analyse(state, lat, lon, group, near, observations, support=1.25, error_length=0.25)

    apart = distances(obs_lat, obs_lon, obs_lat, obs_lon)
    error = np.outer(std, std) * np.exp(-0.5 * (apart / 0.25) ** 2) * (species[:, None] == species)
    w = enkf.gaspari_cohn(apart, 1.25) * np.cov(predicted) + error
    for i in range(cells):
        used = distances(group_lat, group_lon, obs_lat, obs_lon)[group[i]] <= 1.25
        taper = enkf.gaspari_cohn(distances(lat, lon, obs_lat, obs_lon)[i], 1.25)
        cross = (np.cov(state[i], predicted)[:3, 3:] * taper)[:, used]
        expected = cross @ np.linalg.solve(w[np.ix_(used, used)], (perturbed - predicted)[used])
        np.testing.assert_allclose(ours[i], expected, atol=1e-8)
    assert ours.any() and not ours.all()  # some cells are out of reach


def test_unusable_input_is_refused():
    at, state = np.zeros(2), np.random.default_rng(0).standard_normal((2, 1, 5))
    near = enkf.neighbourhoods(at, at, at, at, 1.0)

    def analyse(predicted):
        twins = enkf.Observations(at, at, at, at + 1, np.ones((2, 5)), predicted)
        return enkf.analyse(state, at, at, np.arange(2), near, twins, support=1.0, error_length=0.25)

    with pytest.raises(ValueError, match="singular"):
        analyse(np.ones((2, 5)))
    with pytest.raises(ValueError, match="finite"):
        analyse(np.full((2, 5), np.nan))
    with pytest.raises(ValueError, match="same members"):
        analyse(np.ones((2, 4)))
