from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

import rtm

GRASS = rtm.literature_parameters(10, sand=0.4, clay=0.2, porosity=0.45, wilting_point=0.12)
MOISTURE = np.linspace(0.021, 0.449, 25)
OPACITY = np.array([[0.0], [0.3], [1.0]])


@pytest.mark.parametrize("dielectric", ["mironov", "wang_schmugge", "dobson"])
def test_inversions_recover_the_moisture_behind_a_brightness(dielectric):
    options = {"dielectric": dielectric, "angle": 45.0}
    tb = rtm.brightness_temperature(MOISTURE, 290.0, GRASS, opacity=OPACITY, **options)
    truth = np.broadcast_arrays(MOISTURE, OPACITY)
    for channel, polarization in zip(tb, "hv", strict=True):
        found = rtm.single_channel(channel, polarization, 290.0, GRASS, opacity=OPACITY, **options)
        assert_allclose(found[:2], truth, atol=1e-5)
    found = rtm.dual_channel(*tb, 290.0, GRASS, opacity=OPACITY + 0.1, regularization=0, **options)
    assert_allclose(found[:2], truth, atol=1e-4)


def test_the_dual_channel_minimum_is_scipys():
    rng = np.random.default_rng(2)
    moisture, opacity = np.linspace(0, 0.7, 60) ** 1.5, rng.choice([0, 0.05, 0.3, 0.8], 60)
    tb = rtm.brightness_temperature(moisture, 290.0, GRASS, opacity=opacity) + rng.normal(0, 3, (2, 60))
    found = rtm.dual_channel(*tb, 290.0, GRASS, opacity=opacity)

    def misfit(state, observed, expected):
        modelled = rtm.brightness_temperature(state[0], 290.0, GRASS, opacity=state[1])
        return [*(modelled - observed), 20 * (state[1] - expected) / np.cos(np.radians(40))]

    options = {"bounds": ([0.02, 0], [0.45, 5]), "xtol": 1e-12, "ftol": 1e-12, "gtol": 1e-12}
    fits = (
        least_squares(misfit, [0.2, 0.2], args=cell, **options) for cell in zip(tb.T, opacity, strict=True)
    )
    best = np.transpose([fit.x for fit in fits])
    dry, wet = best[0] < 0.02001, best[0] > 0.44999
    assert dry.any() and wet.any() and (best[1, ~dry & ~wet] < 1e-6).any()
    assert_array_equal([found.too_dry, found.too_wet], [dry, wet])
    assert_allclose(found[:2], np.where(dry | wet, np.nan, best), atol=1e-4)


def test_no_moisture_is_given_where_none_fits():
    soil = replace(GRASS, clay=np.array([0.2, 0.2, 0.2, np.nan]))
    tb = np.array([289.0, 120.0, np.nan, 240.0])
    for found in (
        rtm.single_channel(tb, "h", 290.0, soil, opacity=0.1),
        rtm.dual_channel(tb, tb + 20, 290.0, soil, opacity=0.1),
    ):
        assert np.isnan(found[:2]).all()
        assert found.too_dry.tolist() == [True, False, False, False]
        assert found.too_wet.tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("tb", "polarization", "angle", "message"),
    [(-9999.0, "h", 40, "NaN for a missing"), (250.0, "x", 40, "polarization"), (250.0, "v", 60, "use H")],
)
def test_slips_are_refused(tb, polarization, angle, message):
    with pytest.raises(ValueError, match=message):
        rtm.single_channel(tb, polarization, 290.0, GRASS, opacity=0.1, angle=angle)
