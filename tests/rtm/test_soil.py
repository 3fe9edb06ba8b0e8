"""Permittivity and reflectivity against check values, SMRT and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from smrt import make_soil_substrate
from smrt.core.fresnel import fresnel_reflection_matrix
from smrt.permittivity.soil import soil_permittivity_dobson85_peplinski95

import rtm
from rtm.permittivity import dobson, mironov, wang_schmugge
from rtm.surface import fresnel, roughness

L_BAND = 1.41e9
SMRT_POROSITY = 1 - 1.3 / 2.664  # SMRT fixes the bulk density
MOISTURE = np.array([0.05, 0.15, 0.25, 0.40])


def bare_soil(porosity=SMRT_POROSITY, dry=0.4, wet=0.4):
    return rtm.Parameters(0.4, 0.2, porosity, 0.1, dry, wet, 1.0, -1.0, 0.15, 0.0, 0.0, 0.0, 0.0)


def test_mironov_check_values():
    expected = [3.556 + 0.249j, 7.308 + 0.747j, 12.965 + 1.532j, 24.467 + 3.209j]
    assert_allclose(mironov(MOISTURE, 0.2, L_BAND), expected, atol=0.001)


def test_wang_schmugge_check_values():
    expected = [3.937 + 0.495j, 6.975 + 1.611j, 13.084 + 3.258j, 24.877 + 6.041j]
    assert_allclose(wang_schmugge(MOISTURE, 293.15, 0.4, 0.2, 0.45, 0.12, L_BAND), expected, atol=0.01)


@pytest.mark.parametrize("frequency", [L_BAND, 6.9e9])
@pytest.mark.parametrize("temperature", [274.0, 293.15, 312.0])
@pytest.mark.parametrize(("sand", "clay"), [(0.4, 0.2), (0.1, 0.6), (0.7, 0.05)])
def test_dobson_agrees_with_smrt(frequency, temperature, sand, clay):
    ours = dobson(MOISTURE, temperature, sand, clay, SMRT_POROSITY, frequency)
    theirs = [soil_permittivity_dobson85_peplinski95(frequency, temperature, m, sand, clay) for m in MOISTURE]
    assert_allclose(ours.real, np.real(theirs), rtol=2e-4)
    assert_allclose(ours.imag, np.imag(theirs), rtol=6e-3)  # the particle densities differ by 0.15 %


@pytest.mark.parametrize("permittivity", [3 + 0.1j, 13 + 3j, 80 + 20j])
def test_fresnel_agrees_with_smrt(permittivity):
    cosine = np.cos(np.radians([0.0, 20, 40, 60, 85]))
    theirs = fresnel_reflection_matrix(1 + 0j, permittivity, cosine, 2)
    assert_allclose(fresnel(permittivity, cosine), [theirs[1], theirs[0]], rtol=1e-9)


def test_nothing_vertical_is_reflected_at_the_brewster_angle():
    horizontal, vertical = fresnel(9 + 0j, np.cos(np.arctan(3.0)))
    assert vertical == pytest.approx(0, abs=1e-20)
    assert horizontal == pytest.approx(((9 - 1) / (9 + 1)) ** 2)


def test_rough_soil_agrees_with_smrt():
    angle = np.array([10.0, 40, 55])
    soil = make_soil_substrate(
        "soil_qnh",
        soil_permittivity_dobson85_peplinski95,
        temperature=290.0,
        moisture=0.25,
        sand=0.4,
        clay=0.2,
        H=0.4,
        Q=0.15,
        Nh=1.0,
        Nv=-1.0,
    )
    emissivity = soil.emissivity_matrix(L_BAND, 1 + 0j, np.cos(np.radians(angle)), 2)
    ours = rtm.brightness_temperature(0.25, 290.0, bare_soil(), opacity=0, dielectric="dobson", angle=angle)
    assert_allclose(ours, [290 * emissivity[1], 290 * emissivity[0]], atol=0.01)


def test_roughness_falls_between_the_transition_moisture_and_saturation():
    moisture = np.array([0.0, 0.214, 0.314, 0.414, 0.5])
    assert_allclose(roughness(moisture, bare_soil(0.414, dry=0.8, wet=0.2)), [0.8, 0.8, 0.5, 0.2, 0.2])


def test_soil_that_saturates_before_the_transition_keeps_its_dry_roughness():
    assert_allclose(roughness(np.array([0.0, 0.2]), bare_soil(0.2, dry=0.8, wet=0.2)), 0.8)
