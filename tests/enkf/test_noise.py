import numpy as np
import pytest
from scipy import stats

from enkf import CorrelatedNoise, lognormal_factor
from enkf.noise import draw_lazily, draw_steps
from enkf.philox import box_muller, fill_with_words, philox, stream_key


def noise(lat, lon, **given):
    return CorrelatedNoise(
        np.array(lat), np.array(lon), **dict(length=0.5, members=24, seed=1, purpose="a") | given
    )


def test_philox_gives_the_published_answers():
    # The known-answer vectors of the Random123 library.
    assert philox(0, 0, 0, 0, 0, 0) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    assert philox(*[0xFFFFFFFF] * 6) == (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)
    digits_of_pi = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0)
    assert philox(*digits_of_pi) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


def standard_normals(seed, purpose, positions, time, components, members):
    each, member = np.repeat(positions, members), np.tile(np.arange(members), len(positions))
    words, normals = np.empty((4, len(each)), np.uint32), np.empty((4, len(each)), np.float32)
    fill_with_words(words, each, member, time, *stream_key(seed, purpose, components))
    box_muller(*words[:2], *normals[:2])
    box_muller(*words[2:], *normals[2:])
    return normals[:components]


def test_streams_are_normal_and_independent():
    positions = np.arange(1000)
    first = standard_normals(1, "a", positions, 5, 4, 20)
    others = [
        standard_normals(*key, 1, 20)[0]
        for key in (
            (2, "a", positions, 5),
            (1, "b", positions, 5),
            (1, "a", positions, 6),
            (1, "a", positions + 2**32, 5),
        )
    ]
    streams = np.array([*first, *others]).reshape(8, -1)
    assert stats.kstest(streams.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(streams) - np.eye(8)).max() < 0.03


@pytest.mark.parametrize("origin", [(35.13, -98.71), (-62.0, 179.7), (0.0, -0.3)])
def test_spatial_correlation_is_gaussian_everywhere(origin):
    north, east = np.array([0, 0.2, 0.5, 1.0, 0, 0, 0, 0.4]), np.array([0, 0, 0, 0, 0.25, 0.5, 1.5, 0.4])
    lon = (origin[1] + east + 180) % 360 - 180
    field = noise(origin[0] + north, lon, members=40_000).draw(0)[0]
    np.testing.assert_allclose(field.std(axis=1), 1.0, atol=0.015)
    np.testing.assert_allclose(np.corrcoef(field)[0], np.exp(-(north**2 + east**2) / (2 * 0.5**2)), atol=0.02)


def test_a_point_gets_the_same_bits_in_any_company():
    lat, lon = np.random.default_rng(0).uniform(30, 33, (2, 200))
    settings = dict(memory=8.0, correlation=[[1, 0.5], [0.5, 1]])
    all_points, some = noise(lat, lon, **settings), noise(lat[[150, 3]], lon[[150, 3]], **settings)
    for step in range(5):
        np.testing.assert_array_equal(all_points.draw(step)[:, [150, 3]], some.draw(step))
    with pytest.raises(ValueError, match="cannot jump"):
        some.draw(9)


def test_the_lognormal_factor_has_the_stated_moments():
    factor = lognormal_factor(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000), 0.5)
    assert (factor.mean(), factor.std()) == pytest.approx((1.0, 0.5), abs=1e-3)


def test_many_steps_at_once_give_the_bits_of_one_at_a_time():
    lat, lon = np.random.default_rng(0).uniform(30, 33, (2, 50))
    settings = dict(memory=8.0, correlation=[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    stepping, leaping = noise(lat, lon, **settings), noise(lat, lon, **settings)
    each = np.stack([stepping.draw(step) for step in range(7, 67)], axis=1)
    np.testing.assert_array_equal(np.hstack([draw_steps(leaping, 7, 55), draw_steps(leaping, 62, 5)]), each)


def test_box_muller_is_accurate():
    words = np.random.default_rng(0).integers(2**16, 2**32 - 2**16, (2, 10_000), np.uint32)
    normals = np.empty(words.shape, np.float32)
    box_muller(*words, *normals)
    radius, angle = np.sqrt(-2 * np.log(words[0] / 2**32)), 2 * np.pi * words[1] / 2**32
    np.testing.assert_allclose(normals, [radius * np.cos(angle), radius * np.sin(angle)], atol=3e-5)


def test_lazy_draws_of_any_points_have_the_bits_of_the_whole_field():
    lat, lon = (
        axis.ravel() for axis in np.meshgrid(np.arange(40, 42, 0.09), np.arange(0, 2, 0.09), indexing="ij")
    )
    eager, lazy = (noise(lat, lon, members=5) for _ in range(2))
    assert len(lazy.nodes) < len(lat)
    points = np.random.default_rng(0).permutation(len(lat))[:100]
    np.testing.assert_array_equal(draw_lazily(lazy, 3, 2)(points), draw_steps(eager, 3, 2)[:, :, points])
