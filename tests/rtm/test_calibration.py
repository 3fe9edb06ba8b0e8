"""The fit from moments, against the whole emission model run on the samples."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import rtm
from rtm.calibration import Mosaic, TbClimate, calibrate

PRIOR = rtm.literature_parameters(10, sand=0.4, clay=0.2, porosity=0.45, wilting_point=0.12)
BOUNDS = np.array([(0, 2), (0, 0.3), (0, 0.7), (-0.15, 0.15)])
# h, ω, b_H and b_V − b_H. The last is colder than any allowed parameters can be, so the fit meets bounds.
TRUTHS = [(0.6, 0.1, 0.3, 0.05), (0.05, 0.02, 0.1, 0.0), (1.2, 0.15, 0.5, -0.1), (-0.3, 0.05, 0.05, 0.0)]
RANDOM = np.random.default_rng(0)
MONTH = RANDOM.integers(3, 11, 400)
MOISTURE, TEMPERATURE = RANDOM.uniform(0.08, 0.4, 400), RANDOM.normal(280, 4, 400) + 2 * MONTH
LAI = 3.0 - 0.6 * abs(MONTH - 6.0)


def tb(values, lai=LAI):
    h, albedo, b, gap = values
    fitted = replace(PRIOR, roughness_dry=h, roughness_wet=h, albedo=albedo, b_h=b, b_v=max(b + gap, 0))
    return np.array(rtm.brightness_temperature(MOISTURE, TEMPERATURE, fitted, lai=lai))


def fit(observed, lai=LAI, samples=400):
    climate, own = TbClimate(len(observed), np.array([False, True])), slice(samples)
    smooth = 1 - tb((0, 0, 0, 0)) / TEMPERATURE
    for cell, channel in np.ndindex(len(observed), 2):
        climate.add(
            (cell, channel, MONTH[own]),
            observed[cell][channel, own],
            np.full(samples, 40.0),
            *(values[own] for values in (PRIOR.leaf_water * lai, TEMPERATURE, smooth[channel])),
        )
    found = calibrate(climate, PRIOR)
    return found, np.column_stack([found.roughness, found.albedo, found.b_h, found.b_v - found.b_h])


def misfits(values, observed, lai=LAI):
    return np.array([f(tb(values, lai), axis=1) - f(observed, axis=1) for f in (np.mean, np.std)])


def cost(values, observed):
    departure = (values - np.array([0.1, 0.05, 0.2, 0.0])) / (np.ptp(BOUNDS, axis=1) / np.sqrt(12))
    return 20 * (misfits(values, observed) ** 2).mean(axis=1).sum() + 3 * (departure**2).mean()


def test_the_minimum_is_scipys():
    observed = [tb(truth) + np.random.default_rng(1).normal(0, 2, (2, 400)) for truth in TRUTHS]
    found, values = fit(observed)
    assert found.roughness[-1] == 0
    for cell, own in enumerate(observed):
        best = minimize(cost, [0.1, 0.05, 0.2, 0.0], own, bounds=BOUNDS, tol=1e-12)
        assert cost(values[cell], own) < 1.001 * best.fun
        assert_allclose(tb(values[cell]), tb(best.x), atol=0.1)
        rms = np.sqrt((misfits(values[cell], own) ** 2).mean(axis=1))
        assert_allclose([found.mean_misfit[cell], found.std_misfit[cell]], rms, atol=1e-3)


@pytest.mark.parametrize("truth", TRUTHS[:3])
def test_the_climate_is_recovered_though_leaves_grow_within_a_month(truth):
    lai = LAI + np.random.default_rng(2).uniform(-0.3, 0.3, 400)
    found, values = fit([tb(truth, lai)], lai)
    assert found.mean_misfit_before > 2
    assert abs(misfits(values[0], tb(truth, lai), lai)).max() < 0.3


def test_too_few_samples_give_no_parameters():
    assert np.isnan(fit([tb(TRUTHS[0])], samples=9)[0]).all()
    assert np.isfinite(fit([tb(TRUTHS[0])], samples=10)[0]).all()


def test_cells_that_see_each_others_tiles():
    """Two cells of two tiles each, one bare and one leafy. A third of what a cell sees is the other's."""
    weights, leaves = np.array([[2, 2, 1, 1], [1, 1, 2, 2]]) / 6, np.array([0.1, 2.0, 0.3, 1.0])

    def seen(values):
        return np.tensordot(weights, [tb(values[tile // 2], LAI * leaves[tile]) for tile in range(4)], 1)

    observed, climate = seen([TRUTHS[0], (0.2, 0.08, 0.15, 0.0)]), TbClimate(2, np.array([False, True]))
    smooth, water = 1 - tb((0, 0, 0, 0)) / TEMPERATURE, PRIOR.leaf_water * np.outer(weights @ leaves, LAI)
    for cell, p in np.ndindex(2, 2):
        climate.add(
            (cell, p, MONTH), observed[cell, p], np.full(400, 40), water[cell], TEMPERATURE, smooth[p]
        )
    monthly = PRIOR.leaf_water * np.outer(leaves, np.maximum(3.0 - 0.6 * abs(np.arange(12) - 6), 0))
    errors = []
    for mosaic in (None, Mosaic(weights, np.arange(4) // 2, PRIOR, monthly)):
        found = calibrate(climate, PRIOR, mosaic)
        values = np.column_stack([found.roughness, found.albedo, found.b_h, found.b_v - found.b_h])
        errors.append((seen(values) - observed).mean(axis=2))
    assert abs(errors[0]).max() > 2 and abs(errors[1]).max() < 0.3
    assert_allclose(found.mean_misfit, np.sqrt((errors[1] ** 2).mean(axis=1)), atol=1e-3)
