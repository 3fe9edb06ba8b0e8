"""The perturbations that make the members differ."""

import numpy as np
import pandas as pd
import pytest

import ldas
from forcing import Places
from forcing.memory import as_source
from ldas.cycle.adaptive import ModelErrors
from ldas.cycle.errors import RandomPerturber
from ldas.cycle.rain import ShowerHours
from ldas.experiment.config.loading import load_config, packaged
from ldas.experiment.config.presets import PRESETS
from ldas.grid.clock import WINDOW, period_between
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.land.block import PERTURBATIONS, WEATHER
from ldas.land.windows import WindowReader, Windows

BOX = Domain.box(M36, 30, 33, 178, -178)


def windows(count=1, cells=BOX.size, rain=0.0, air=290.0):
    weather = np.empty((count, 6, len(WEATHER), cells), np.float32)
    weather[:] = np.array([0, air, 0.008, 100, 330, 2, 1e5])[:, None]
    weather[:, :, WEATHER["precipitation"]] = np.reshape(rain, (-1, 1, 1))
    lai = np.ones((count, cells), np.float32)
    return Windows(np.datetime64("2016-06-01", "s") + WINDOW * np.arange(count), weather, lai, lai)


@pytest.fixture
def land(landscape, cold_land):
    return cold_land(landscape(BOX.size), 24, 290.0)


def drawn(land, count=1, domain=BOX, errors=None, scale=None, share=0.0, **weather):
    """Each kind of perturbation (window, cell, member), with estimated errors if there is a `scale`."""
    estimated = None if scale is None else ModelErrors(*np.float32([[scale], [share]]).repeat(land.size, 1))
    perturber = RandomPerturber(domain, errors or ldas.ErrorModel(), 24, 1, estimated=estimated)
    values = perturber.draw(land, windows(count, land.size, **weather))(np.arange(land.size))
    return dict(zip(PERTURBATIONS.names, values.swapaxes(0, 1), strict=True))


def test_the_perturbations_have_l4s_statistics(landscape, cold_land):
    far_apart = Domain(np.arange(-50.0, 50, 5), np.zeros(20))
    errors = ldas.ErrorModel(**PRESETS["paper"]["ensemble"]["perturbations"])
    fields = np.array([*drawn(cold_land(landscape(20), 24), 1500, far_apart, errors).values()][:5])
    flat = fields.reshape(5, -1).astype(float)
    np.testing.assert_allclose(flat.mean(axis=1)[:2], 1.0, atol=0.008)
    np.testing.assert_allclose(flat.std(axis=1), [0.5, 0.3, 20, 0.16 / 3600, 0.24 / 3600], rtol=0.05)
    assert np.abs(fields[2].mean(axis=2)).mean() < 0.15  # W m-2; 3.3 without centring

    normal = np.concatenate([np.log(fields[:2]), fields[2:]])
    expected = np.eye(5)
    expected[:3, :3] = [[1, -0.8, 0.5], [-0.8, 1, -0.5], [0.5, -0.5, 1]]
    np.testing.assert_allclose(np.corrcoef(normal.reshape(5, -1)), expected, atol=0.02)
    lagged = [np.corrcoef(series[1:].ravel(), series[:-1].ravel())[0, 1] for series in normal]
    np.testing.assert_allclose(lagged, [0.8825] * 3 + [0.3679] * 2, atol=0.01)


def test_bounded_perturbations_spare_members_at_a_bound_and_sum_to_zero(landscape, cold_land):
    def water(size):
        land = cold_land(landscape(BOX.size), 24, 290.0)
        land["water"][:, :, :8], land["water"][:, :, 8:12] = 0.01, land.parameters.soil["porosity"][:, None]
        values = land.new_perturbations(1)
        for name in ("surface_water", "profile_water"):
            values[:, PERTURBATIONS[name]] = size * drawn(land)[name]
        return land.advance(windows(), values, bounded=True)["water_perturbation"], land["water"]

    (added, perturbed), (_, unperturbed) = water(1), water(0)
    change = perturbed - unperturbed
    assert not change[..., :12].any() and (change[..., 12:] != 0).mean() > 0.99
    assert np.abs(added).max() < 1e-5 * 0.24 / 3600


def test_the_ensemble_gets_its_misplaced_rain_back(land):
    rain = np.random.default_rng(0).exponential(3e-4, 1600) * (np.arange(1600) % 10 == 5)
    values = drawn(land, len(rain), scale=1, share=0.3, rain=rain)
    np.testing.assert_allclose(values["precipitation_kept"].mean(axis=2), 0.7, rtol=1e-5)
    assert values["precipitation_added"].mean() == pytest.approx(0.3 * rain.mean(), rel=0.05)
    assert values["precipitation_added"][rain == 0].std(axis=2).mean() > 0.3 * rain.mean()


def test_snow_stays_in_its_place(land):
    values = drawn(land, 8, scale=1, share=0.3, rain=1e-4, air=270.0)
    assert values["precipitation_kept"].min() == 1 and not values["precipitation_added"].any()


def test_the_estimated_scale_shrinks_all_errors_but_enlarges_only_those_at_the_surface(land):
    small, usual, large = (drawn(land, scale=scale) for scale in (0.2, None, 2))
    for name, factors in {
        "surface_water": (0.2, 2),
        "profile_water": (0.2, 1),
        "longwave_offset": (0.2, 1),
    }.items():
        np.testing.assert_allclose(
            [small[name], large[name]], np.multiply.outer(factors, usual[name]), rtol=1e-5
        )
    assert large["precipitation_factor"].std() == pytest.approx(1.0, rel=0.1)


@pytest.mark.parametrize("stretch", [1, 5, 48])
def test_each_member_gets_a_days_rain_within_that_day_at_its_own_hour(landscape, cold_land, stretch):
    totals = [0, 0, 0, 12.0, 0, 30.0, 0, 0, 0, 0]
    days = pd.DataFrame(
        {"precipitation [mm]": totals, "air_temperature [degC]": 20.0},
        pd.date_range("2016-05-31 06:00", periods=len(totals), tz="UTC"),
    )
    period, land = period_between("2016-06-01", "2016-06-06"), cold_land(landscape(), 24)
    source = as_source(days, Places([40.0], [-90.0], [0.0]), *period, gaps="refuse")
    hours, reader, rain = ShowerHours.of(source, period), WindowReader(source, land.parameters, period), []
    for first in range(0, 48, stretch):
        some = reader.read(period[0] + first * WINDOW, min(stretch, 48 - first))
        values = land.new_perturbations(len(some))
        hours.begin(some)
        hours.move(values, np.arange(1))
        kept, added = (values[:, PERTURBATIONS[f"precipitation_{one}"], 0] for one in ("kept", "added"))
        rain.append(10800 * (kept * some.mean("precipitation") + added))
    by_day = np.concatenate(rain)[2:42].reshape(5, 8, 24)  # from 06:00 on 1 June
    np.testing.assert_allclose(by_day.sum(axis=1), np.repeat([[0], [12], [0], [30], [0]], 24, 1), atol=1e-3)
    assert set(by_day[1].argmax(axis=0)) == set(range(8))


def test_errors_in_the_amount_of_rain_leave_the_mean_runoff_alone():
    hours = pd.date_range("2016-05-01", "2016-09-01", freq="h")
    storms = {"precipitation [mm]": 25.0 * (np.arange(len(hours)) % 100 == 0), "air_temperature [degC]": 22.0}
    model = ldas.LandModel(36.0, -98.0, sand=0.15, clay=0.3)
    runs = ldas.assimilate(
        model, pd.DataFrame(storms, hours), [], "2016-05-01", "2016-08-30", runs=["nature_run", "open_loop"]
    )
    alone, ensemble = (float(runs[run]["overland_runoff_flux"].sum()) for run in ("nature_run", "open_loop"))
    assert 10800 * alone > 30 and ensemble == pytest.approx(alone, rel=0.1)


def test_a_deserts_open_loop_is_not_wetted(tmp_path):
    desert = {
        "period": {"start": "2016-01-01", "end": "2016-06-30"},
        "domain": {"sites": [{"name": "erg", "lat": 25, "lon": 10}]},
        "parameters": {"sand": 0.9, "clay": 0.04, "land_cover": "barren"},
        "forcing": {"format": "synthetic", "climate": "dry"},
        "runs": ["nature_run", "open_loop"],
        "output": {"variables": "sm_surface"},
    }
    bias = {}
    for preset in (None, "paper"):
        out = ldas.run(desert, tmp_path / str(preset), overrides={"preset": preset}).directory
        bias[preset] = float(
            (ldas.open_output(out, "open_loop") - ldas.open_output(out, "nature_run"))["sm_surface"].mean()
        )
    assert abs(bias[None]) < 0.002 < bias["paper"]


def test_a_preset_gives_way_to_keys_that_are_set():
    config = load_config(packaged("demo.yaml"), {"preset": "paper", "filter.adaptive": True})
    assert (config.filter.method, config.filter.adaptive, config.scaling.method) == ("enkf", True, "mean")
    assert config.ensemble.members == 24 and not config.ensemble.perturbations.bounded


def test_an_error_is_taken_from_a_collocation(tmp_path):
    table = tmp_path / "errors.csv"
    table.write_text(
        "dataset,metric,value,lower,upper,n,note\nsmap,error_std,0.021,,,9,\nascat,error_std,,,,9,too short\n"
    )

    def error(dataset):
        return load_config(
            packaged("demo.yaml"), {"filter.retrieval_error": f"{table}:{dataset}"}
        ).filter.retrieval_error

    assert error("smap") == 0.021
    for dataset, message in (("ascat", "too short"), ("smos", "Choose from smap, ascat")):
        with pytest.raises(ldas.InputError, match=message):
            error(dataset)
