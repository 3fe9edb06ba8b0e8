import html
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import ldas
from ldas.experiment import folder
from ldas.report.answer import Change, headline
from ldas.report.gallery import NEEDS
from ldas.report.study.figures import study_figure

pytestmark = pytest.mark.report

ONE_DAY = {"start": "2016-05-01", "end": "2016-05-01"}


def parts(directory):
    """The first screen, and the rest without its images."""
    page = re.sub('"data:.*?"', "", (directory / "report.html").read_text(encoding="utf-8"))
    return [html.unescape(part) for part in page.split("</header>")]


def test_the_first_screen_has_the_gain_that_the_files_hold(osse):
    first, rest = parts(osse)
    skill = pd.read_csv(osse / "skill.csv").query("variable == 'sm_surface' and metric == 'ubrmse'")
    before, after = skill.set_index("run")["value"][["open_loop", "assimilation"]]
    moved, percent = re.search(r"ubRMSE of the surface (fell|rose) by ([\d.]+) %", first).groups()
    assert float(percent) * (1 if moved == "rose" else -1) == pytest.approx(
        100 * (after / before - 1), abs=0.51
    )
    assert f"<td>{before:.4f}</td><td>{after:.4f}</td>" in first and "synthetic" in first
    assert "part of a year, so they are no drought index" in rest
    assert set(re.findall("<td>(.*?)</td>", re.search("Residual.*", rest)[0])) == {"+0.0"}
    rain = ldas.open_output(osse, "truth")["precipitation_total_surface_flux"].sum("time").mean() * 10800
    assert float(re.search("Precipitation</td><td>(.*?)<", rest)[1]) == pytest.approx(float(rain), abs=0.06)


@pytest.mark.parametrize(
    ("error", "correlation", "words"),
    [
        ("better", "no clear difference", "Assimilation helped."),
        ("worse", "worse", "Assimilation did harm."),
        ("better", "worse", "harm in others"),
        ("no clear difference", "better", "did not clearly change the error"),
        ("no clear difference", "no clear difference", "no clear difference"),
    ],
)
def test_the_headline_claims_no_more_than_the_tests(error, correlation, words):
    changes = [
        Change("", "", unit, 3, 0, 0, 0, 0, verdict) for unit, verdict in (("m", error), ("", correlation))
    ]
    assert words in headline(changes)


def test_without_scores_no_gain_is_claimed_and_warnings_come_first(osse, tmp_path, unrendered):
    directory = shutil.copytree(osse, tmp_path / "copy")
    config, _, _ = folder.saved(directory)
    folder.revise(directory, config, ["Warning: mind this.", "wind_speed: 3 gaps filled."])
    ldas.validate(directory, overrides={"validation.min_samples": 5000})
    first, rest = parts(directory)
    assert "Skill was not measured" in first and "RMS of O−F" in first and first.count("<table") == 1
    assert "helped cannot be told" in first and "<th>Corrected</th>" in first
    assert not re.search("better|fell|Significant", first)
    assert "Warning: mind this." in first and "mind this" not in rest
    assert re.search(r"<details><summary>Gaps.*3 gaps filled.*</details>", rest, re.S)


@pytest.mark.parametrize("name", NEEDS)
def test_each_figure_has_labels_and_fits_its_canvas(osse, name):
    figure = ldas.plot(osse, name)
    figure.draw_without_rendering()
    left, bottom, right, top = figure.get_tightbbox().extents
    assert min(left, bottom) >= 0 and right <= figure.get_figwidth() and top <= figure.get_figheight()
    assert all(axes.has_data() and (axes.get_xlabel() or axes.get_ylabel()) for axes in figure.axes)


def test_figures_show_the_values_in_the_files(osse):
    skill = ldas.products.opening.load(osse / "skill.nc")["sm_surface_ubrmse"]
    axes = ldas.plot(osse, "skill_maps").axes[0]
    gain = skill.sel(run="open_loop") - skill.sel(run="assimilation")
    assert np.allclose(axes.images[0].get_array()[::-1], gain) and not axes.yaxis_inverted()
    line = ldas.plot(osse, "innovations").axes[0].lines[0]
    used = ldas.open_output(osse, "open_loop", "innovations").to_dataframe().query("used")
    misfits = ((used["observed"] - used["forecast"]) ** 2).set_axis(used["time"] + pd.Timedelta("89min"))
    rms = np.sqrt(misfits.resample("48h", origin="2016-05-01").mean()).dropna()
    assert len(rms) > 15 and np.allclose(pd.Series(line.get_ydata()).dropna(), rms)


def test_bad_requests_for_a_figure_name_the_remedy(osse):
    with pytest.raises(ldas.InputError, match="one of: series"):
        ldas.plot(osse, "sieries")
    with pytest.raises(ldas.InputError, match="Remove `site`"):
        ldas.plot(osse, "skill", site="a")


def test_one_day_of_an_assimilation_alone_with_the_least_output_on_the_date_line(experiment):
    directory = experiment(
        period=ONE_DAY,
        domain={"grid": "M36", "box": {"south": 60, "north": 64, "west": 170, "east": -170}},
        runs=["assimilation"],
        scaling={"method": "none"},
        output={"variables": ["sm_surface"], "daily": True},
    )
    first, rest = parts(directory)
    assert "cannot be told" in first and "Skill was not measured" in first and "Percentiles" not in rest
    for name in ("increment_maps", "innovation_maps"):
        assert 0 < np.diff(ldas.plot(directory, name).axes[0].get_xlim()) < 21
    with pytest.raises(ldas.InputError, match="needs an ensemble"):
        ldas.plot(directory, "spread")


def test_names_of_sites_stay_text(experiment):
    names = ["<script>", "=1+1", "$\\x$"]
    sites = [{"name": name, "lat": 35 + number, "lon": -98} for number, name in enumerate(names)]
    directory = experiment(name="=1+1", domain={"sites": sites}, runs=["nature_run"])
    page = (directory / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<h3>&lt;script&gt;</h3>" in page and "<h1>=1+1</h1>" in page
    assert "Nothing was assimilated" in page and '<td class="text">&lt;script&gt;</td>' in page
    assert set(pd.read_csv(directory / "skill.csv")["site"]) == {"<script>", "'=1+1", "$\\x$"}
    drawn = ldas.plot(directory, "series", site="=1+1").axes[1].lines[-1].get_ydata()
    assert np.allclose(drawn, ldas.open_output(directory, "nature_run")["sm_surface"].sel(site="=1+1"))


def test_a_smoother_is_set_against_the_assimilation_and_drawn_in_a_comparison(experiment, osse):
    directory = experiment(runs=["open_loop", "assimilation", "smoother"])
    skill = pd.read_csv(directory / "skill.csv").query("variable == 'sm_surface' and metric == 'ubrmse'")
    before, after = skill.set_index("run")["value"][["assimilation", "smoother"]]
    moved, percent = re.search(
        r"to the smoother, .*? (fell|rose) by ([\d.]+) %", parts(directory)[0]
    ).groups()
    assert float(percent) == pytest.approx(100 * abs(after / before - 1), abs=0.51)
    assert (moved == "fell") == (after < before) and "smoother" not in parts(osse)[0]

    copy = shutil.copytree(directory, directory.with_name("twin"))
    figure = study_figure(ldas.compare([directory, copy]).table, "truth", "ubrmse", "")
    drawn = [[line.get_label() for line in axes.lines if line.get_marker() != "None"] for axes in figure.axes]
    assert drawn[:3] == [["Open loop", "Assimilation", "Smoother"], ["Assimilation"], ["Smoother"]]


def test_a_smoother_alone_is_not_said_to_have_assimilated_nothing(experiment, unrendered):
    first, _ = parts(experiment(period=ONE_DAY, runs=["smoother"], scaling={"method": "none"}))
    assert "cannot be told" in first and "Nothing was assimilated" not in first


def test_scores_do_not_depend_on_how_much_is_read_at_once(osse, tmp_path, monkeypatch, unrendered):
    directory = shutil.copytree(osse, tmp_path / "copy")
    monkeypatch.setattr("ldas.validation.fields.VALUES_AT_ONCE", 800)  # two cells, which is part of a row
    ldas.validate(directory)
    for name in ("skill.csv", "skill_tests.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(directory / name), pd.read_csv(osse / name))
    maps = [ldas.products.opening.load(folder / "skill.nc")["sm_surface_r"] for folder in (directory, osse)]
    assert maps[0].sizes["x"] > 2
    np.testing.assert_allclose(*maps, rtol=1e-6)
