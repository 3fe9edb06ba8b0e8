"""Measured weather, SMAP brightness temperatures and probes."""

import pytest

import ldas
from ldas.validation.skill import summarize

LEAN = {"output.variables": "sm_surface"}


@pytest.mark.parametrize("site", ["kings-creek", "kendall", "bedford", "silver-sword"])
def test_the_model_follows_the_surface_probes(real_data, tmp_path, site):
    result = ldas.run(real_data / site / "experiment.yaml", tmp_path, overrides=LEAN)
    assert summarize(result.skill).loc[("insitu", "sm_surface", "nature_run"), "r"] >= 0.75


@pytest.mark.report
def test_smap_at_maqu_shrinks_the_innovations_and_spares_the_root_zone(real_data, tmp_path):
    result = ldas.run(real_data / "maqu" / "experiment.yaml", tmp_path)
    open_loop, assimilation = (result.innovation_statistics.loc[run] for run in ("open_loop", "assimilation"))
    assert assimilation["o_minus_f_std"] <= 0.8 * open_loop["o_minus_f_std"]
    assert abs(assimilation["o_minus_f_mean"]) <= 1.0
    assert summarize(result.skill).loc["insitu", "sm_rootzone"]["r"].min() > 0.9


def test_smap_at_maqu_makes_up_for_late_rain(real_data, tmp_path):
    late = LEAN | {"forcing.path": "weather_wrong_rain.csv"}
    result = ldas.run(real_data / "maqu" / "experiment.yaml", tmp_path, overrides=late)
    r = summarize(result.skill).loc["insitu", "sm_rootzone"]["r"]
    assert r["assimilation"] >= 0.8 and r["assimilation"] > r["open_loop"]
