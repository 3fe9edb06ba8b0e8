"""Brightness temperature against check values, NASA's retrievals and physical limits."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rtm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DIELECTRICS = ["mironov", "wang_schmugge", "dobson"]
SOIL = {"sand": 0.4, "clay": 0.2, "porosity": 0.45, "wilting_point": 0.12}
LOAM = rtm.Parameters(
    **SOIL,
    roughness_dry=0.3,
    roughness_wet=0.3,
    exponent_h=2.0,
    exponent_v=2.0,
    polarization_mixing=0.0,
    albedo=0.05,
    b_h=0.1,
    b_v=0.1,
    leaf_water=0.5,
)
MOISTURE = np.array([0.05, 0.15, 0.25, 0.40])


@pytest.mark.parametrize("vegetation", [{"opacity": 0.15}, {"vegetation_water": 1.5}, {"lai": 3.0}])
@pytest.mark.parametrize(
    ("dielectric", "mixing", "expected"),
    [
        ("wang_schmugge", 0.0, [[260.38, 240.14, 218.93, 199.32], [281.21, 268.68, 251.08, 231.09]]),
        ("mironov", 0.1771 * 0.3, [[264.99, 241.27, 222.13, 202.39], [281.95, 266.86, 250.75, 230.91]]),
    ],
)
def test_check_values(dielectric, mixing, expected, vegetation):
    parameters = replace(LOAM, polarization_mixing=mixing)
    tb = rtm.brightness_temperature(MOISTURE, 293.15, parameters, dielectric=dielectric, **vegetation)
    assert_allclose(tb, expected, atol=0.02)


def test_each_polarization_has_its_own_opacity():
    tb_h, tb_v = rtm.brightness_temperature(0.25, 293.15, replace(LOAM, b_v=0.3), vegetation_water=2.0)
    assert tb_h == pytest.approx(rtm.brightness_temperature(0.25, 293.15, LOAM, opacity=0.2)[0])
    assert tb_v == pytest.approx(rtm.brightness_temperature(0.25, 293.15, LOAM, opacity=0.6)[1])


@pytest.mark.parametrize(("elevation", "opacity"), [(0.0, 0.006814), (3000.0, 0.003510)])
def test_atmosphere_check_values(elevation, opacity):
    air = np.exp(-opacity / np.cos(np.radians(40)))
    upward = 2.299 * (1 - air) / 0.008856  # 2.299 K at sea level
    black = replace(LOAM, albedo=0.0)  # so that the scene reflects whatever it does not emit
    below = np.array(rtm.brightness_temperature(MOISTURE, 290.0, black, lai=3))
    above = rtm.brightness_temperature(
        MOISTURE, 290.0, black, lai=3, atmosphere=rtm.Atmosphere(elevation, 288)
    )
    assert_allclose(above, (below + (1 - below / 290) * (upward + 2.7 * air)) * air + upward, atol=0.002)


@pytest.mark.parametrize(("option", "polarization"), [(1, "h"), (2, "v")])
def test_reproduces_the_brightness_behind_smap_retrievals(real_data, option, polarization):
    with netCDF4.Dataset(next((real_data / "formats/smap/l2-sm-p").glob("*.h5"))) as granule:
        group = granule["Soil_Moisture_Retrieval_Data"]
        recommended = np.isin(group[f"retrieval_qual_flag_option{option}"][:].filled(1), (0, 8))
        cells = {name: np.ma.getdata(values[:])[recommended] for name, values in group.variables.items()}
    h, angle = cells["roughness_coefficient"], cells["boresight_incidence"]
    tb = rtm.brightness_temperature(
        cells[f"soil_moisture_option{option}"],
        cells["surface_temperature"],
        replace(LOAM, clay=cells["clay_fraction"], albedo=cells["albedo"], roughness_dry=h, roughness_wet=h),
        opacity=cells[f"vegetation_opacity_option{option}"] * np.cos(np.radians(angle)),
        angle=angle,
    )
    assert recommended.sum() > 100
    assert_allclose(tb[option - 1], cells[f"tb_{polarization}_corrected"], atol=0.07)


def test_polarizations_are_equal_at_nadir():
    assert_allclose(*rtm.brightness_temperature(MOISTURE, 290.0, LOAM, lai=1.0, angle=0.0), rtol=1e-12)


def test_an_opaque_canopy_hides_the_soil():
    assert_allclose(rtm.brightness_temperature(MOISTURE, 300.0, LOAM, opacity=50.0), 0.95 * 300)


@pytest.mark.parametrize("dielectric", DIELECTRICS)
def test_any_soil_is_physical_in_both_precisions(dielectric):
    rng = np.random.default_rng(1)
    sand, clay, _ = np.vstack([rng.dirichlet([1, 1, 1], 3000), np.tile(np.eye(3), (200, 1))]).T[..., None]
    porosity = rng.uniform(0.25, 0.9, sand.shape)
    parameters = rtm.literature_parameters(
        rng.choice([*range(1, 13), 14, 16], sand.shape),
        sand=sand,
        clay=clay,
        porosity=porosity,
        wilting_point=porosity * rng.uniform(0, 0.7, sand.shape),
    )
    moisture = porosity * np.linspace(0, 1, 11)
    temperature = rng.uniform(200, 350, sand.shape)
    options = {"lai": rng.uniform(0, 3, sand.shape), "dielectric": dielectric}

    tb = np.array(rtm.brightness_temperature(moisture, temperature, parameters, **options))
    assert ((tb > 0.2 * temperature) & (tb <= temperature)).all()
    assert (np.diff(tb[..., 1:]) < 0).all()  # Dobson's ε′ dips by a hair as dry silt first gets wet

    options["atmosphere"] = rtm.Atmosphere(500.0, temperature)
    double = rtm.brightness_temperature(moisture, temperature, parameters, **options)
    single = rtm.brightness_temperature(moisture.astype(np.float32), temperature, parameters, **options)
    assert [values.dtype for values in (*single, *double)] == [np.float32] * 2 + [np.float64] * 2
    assert_allclose(single, double, atol=1e-3)


@pytest.mark.parametrize("dielectric", DIELECTRICS)
def test_scalar_parameters_keep_single_precision(dielectric):
    tb_h, _ = rtm.brightness_temperature(MOISTURE.astype(np.float32), 290, LOAM, lai=1, dielectric=dielectric)
    assert tb_h.dtype == np.float32


@pytest.mark.parametrize("dielectric", DIELECTRICS)
@pytest.mark.parametrize("table", ["cmem", "smap", "geos"])
def test_cities_ice_and_missing_moisture_give_nan(table, dielectric):
    parameters = rtm.literature_parameters([13, 15, 10, 16], **SOIL, table=table)
    tb = rtm.brightness_temperature(
        [0.2, 0.2, np.nan, 0.2], 290, parameters, opacity=0, dielectric=dielectric
    )
    assert_array_equal(np.isnan(tb), [[True, True, True, False]] * 2)


@pytest.mark.parametrize(
    ("table", "land_cover", "expected"),
    [
        ("cmem", 2, (1.3, 1.75, 0, 0.05, 0.33, 1)),
        ("cmem", 12, (0.5, 0, -1, 0.05, 0.15, 0.5)),
        ("geos", 10, (0.1, 1, 0, 0.05, 0.2, 0.9)),
        ("smap", 14, (0.13, 0, 0, 0.065, 0.11, 0.15)),
    ],
)
def test_literature_values(table, land_cover, expected):
    p = rtm.literature_parameters(land_cover, **SOIL, table=table)
    assert (p.roughness_dry, p.exponent_h, p.exponent_v, p.albedo, p.b_h, p.leaf_water) == expected
    assert (p.roughness_wet, p.b_v) == (p.roughness_dry, p.b_h)


def test_taken_parameters_broadcast_against_members():
    parameters = rtm.literature_parameters([1, 10, 12], **SOIL | {"clay": np.array([0.1, 0.2, 0.3])})
    tb_h, _ = rtm.brightness_temperature(MOISTURE, 290, parameters.take(np.array([[2], [0]])), lai=1)
    for row, (land_cover, clay) in zip(tb_h, [(12, 0.3), (1, 0.1)], strict=True):
        cell = rtm.literature_parameters(land_cover, **SOIL | {"clay": clay})
        assert_allclose(row, rtm.brightness_temperature(MOISTURE, 290, cell, lai=1)[0])
    assert parameters.clay.shape == (3,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lai": None}, "exactly one"),
        ({"opacity": 0.1}, "exactly one"),
        ({"lai": -9999.0}, "negative"),
        ({"moisture": 25.0}, "m3 m-3"),
        ({"temperature": 20.0}, "kelvin"),
        ({"frequency": 1.41}, "in Hz"),
        ({"angle": 90.0}, "from nadir"),
        ({"dielectric": "wang"}, "wang_schmugge"),
        ({"atmosphere": rtm.Atmosphere(0.0, 15.0)}, "air_temperature"),
        ({"atmosphere": rtm.Atmosphere(0.0, 288.0), "frequency": 6.9e9}, "L band"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        rtm.brightness_temperature(
            **{"moisture": 0.2, "temperature": 290, "parameters": LOAM, "lai": 1} | change
        )


@pytest.mark.parametrize(
    "change",
    [{"land_cover": 0}, {"land_cover": [10, 17]}, {"land_cover": 2.5}, {"clay": 20}, {"table": "lit2"}],
)
def test_bad_parameters_are_refused_by_name(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        rtm.literature_parameters(**{"land_cover": 10} | SOIL | change)
