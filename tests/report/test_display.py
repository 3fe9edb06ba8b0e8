"""What results show of themselves in a terminal and in a notebook."""

import numpy as np
import pandas as pd

import ldas

HOSTILE = "<script>[bold]x"


def test_a_plan_and_a_result_show_their_summary_and_many_warnings_are_counted(tmp_path, monkeypatch):
    config = {
        "name": HOSTILE,
        "period": {"start": "2016-06-01", "end": "2016-06-03"},
        "domain": {"sites": [{"name": "a", "lat": 36, "lon": -98}]},
        "spinup_years": 0,
    }
    plan = ldas.check(config)
    assert repr(plan).startswith(f"{HOSTILE} is ready to run.\nCells: 1. Days: 3.")
    assert "&lt;script&gt;" in plan._repr_html_() and "<script>" not in plan._repr_html_()

    warnings = [f"{HOSTILE} doubt {number}. " + "word " * 30 for number in range(30)]
    monkeypatch.setattr("ldas.experiment.api.filter_warnings", lambda *_: warnings)
    result = ldas.run(config, tmp_path, report=False)
    text = repr(result)
    assert text.startswith("Nothing was assimilated.") and "parameters.lai" not in text
    assert f"The report has {30 - text.count('doubt')} more." in text and f"{HOSTILE} doubt 0." in text
    assert sum(len(line) // 101 + 1 for line in text.splitlines()[:-2]) <= 22
    assert set(warnings) < set(result.notes) and "<script>" not in result._repr_html_()


def test_a_collocation_shows_its_table(tmp_path):
    random, times = np.random.default_rng(0), pd.date_range("2016-01-01T06:00Z", periods=200, name="time")
    truth = random.normal(0.25, 0.04, 200)
    paths = [tmp_path / name for name in ("a&b.csv", "b.csv", "c.csv")]
    for path in paths:
        pd.DataFrame({"soil_moisture [m3 m-3]": truth + random.normal(0, 0.02, 200)}, times).to_csv(path)
    result = ldas.collocate(*paths)
    error = format(result.table.query("metric == 'error_std'")["value"].iloc[0], ".3g")
    assert repr(result).startswith("Triple collocation of 200 triplets") and error in repr(result)
    assert f"<td>Random error</td><td>{error}<br>" in result._repr_html_()
    assert "<th>a&amp;b</th>" in result._repr_html_()


def test_a_model_and_observations_say_what_they_hold():
    model = ldas.LandModel([36, 37], [-98, -98], names=[HOSTILE, "b"], sand=[0.31, 0.5], land_cover="savanna")
    page = model._repr_html_()
    assert "<td>0.31</td>" in page and "<td>savanna</td>" in page and "<script>" not in page
    table = pd.DataFrame({"tb_h [K]": [250, np.nan, 240]}, pd.date_range("2016-06-01T12:00Z", periods=3))
    assert repr(ldas.BrightnessTemperature(table, name="smap")) == (
        "<BrightnessTemperature smap: tb_h, tb_v in K; 2 values, 2016-06-01 to 2016-06-03; error 4; "
        "scaling fitted>"
    )
