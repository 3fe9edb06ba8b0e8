"""`ldas study` and `ldas compare`, on OSSEs of a few cells and weeks."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy import stats

import ldas
from ldas.experiment.api import run_config
from ldas.experiment.config.loading import load_config, packaged
from ldas.experiment.config.study import load_study
from ldas.experiment.machines import Machines
from ldas.experiment.sharing import stage_keys
from ldas.products.scores import read_table
from ldas.version import build

BASE = {
    "name": "tiny",
    "period": {"start": "2016-06-01", "end": "2016-06-10"},
    "domain": {"grid": "M36", "box": {"south": 35, "north": 35.7, "west": -98.9, "east": -98.1}},
    "parameters": "synthetic",
    "osse": {"probes": {"core_sites": 0, "sparse_sites": 1}},
    "ensemble": {"members": 4},
    "scaling": {"min_pairs": 2},
    "validation": {"min_samples": 30},
    "output": {"variables": ["sm_surface", "sm_profile_pctl", "sm_surface_analysis"]},
    "spinup_years": 1,
}
STUDY = BASE | {"sweep": {"filter.observation_error": {"=1+1": 4, "<script>/../$x^$": 30}}, "seeds": [1, 2]}
FIRST, SECOND = STUDY["sweep"]["filter.observation_error"]
ENSEMBLES = {"open_loop", "assimilation"}
STAGES = {"spin_up", "spin_up_truth", "truth", "nature_run", *ENSEMBLES}


def run(out, changes=None, donors=()):
    return run_config(load_config(BASE, changes), out, Machines(1), None, donors, report=False).directory


def pick(table, **wanted):
    (row,) = table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples()
    return row


def assert_same_files(one, other):
    names = sorted(path.relative_to(one) for path in one.rglob("*.nc"))
    assert names == sorted(path.relative_to(other) for path in other.rglob("*.nc")) != []
    for name in names:
        if (one / name).read_bytes() != (other / name).read_bytes():  # opening them takes far longer
            xr.testing.assert_equal(xr.load_dataset(one / name), xr.load_dataset(other / name))


def linked(folder):
    """The stages whose last state is another experiment's file."""
    return {p.parts[-4] for p in folder.glob("*/checkpoints/*/tile_0.npz") if p.stat().st_nlink > 1}


@pytest.fixture(scope="module")
def donor(tmp_path_factory):
    return run(tmp_path_factory.mktemp("donor") / "default")


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    return ldas.study(STUDY, tmp_path_factory.mktemp("study"), threads=1)


@pytest.mark.parametrize(
    ("changes", "made_anew"),
    [
        (
            {"filter.observation_error": 2, "scaling.method": "mean_variance", "scaling.min_pairs": 5},
            {"assimilation"},
        ),
        ({"ensemble.members": 3, "osse.revisit_days": 4}, ENSEMBLES),
        ({"osse.rain_error": 0.3, "osse.noise": 1}, {"truth", *ENSEMBLES}),
        ({"calibration": {}}, {"nature_run", *ENSEMBLES}),
    ],
)
def test_shared_runs_have_the_bits_of_a_run_alone(donor, tmp_path, changes, made_anew):
    before = {path: path.read_bytes() for path in donor.rglob("*.nc")}
    shared = run(tmp_path / "shared", changes, [donor])
    assert linked(shared) == STAGES - made_anew
    assert_same_files(shared, run(tmp_path / "alone", changes))
    assert all(path.read_bytes() == held for path, held in before.items())


@pytest.mark.parametrize(
    ("changes", "shared"),
    [
        ({"osse.probes.error": 0.1, "validation.min_samples": 99}, STAGES),
        ({"osse.seed": 2}, {"spin_up", "nature_run"}),
        ({"rtm.dielectric": "dobson"}, {"spin_up", "spin_up_truth"}),
        ({"runs": ["assimilation"], "output.variables": ["sm_surface"]}, {"spin_up", "spin_up_truth"}),
        ({"forcing": {"format": "synthetic", "seed": 2}}, set()),
        ({"parameters": {"sand": 0.6}}, set()),
        ({"spinup_years": 2}, set()),
        ({"period.end": "2016-06-11"}, set()),
    ],
)
def test_which_stages_a_key_leaves_alone(changes, shared):
    ours, theirs = (stage_keys(load_config(BASE, one), {}) for one in (changes, None))
    assert {stage for stage in ours if ours[stage] == theirs[stage]} == shared


def test_an_identical_twins_truth_follows_the_perturbations():
    def truth(changes):
        return stage_keys(load_config(BASE, {"osse.twin": "identical"} | changes), {})["truth"]

    assert truth({"ensemble.seed": 5}) == truth({}) != truth({"ensemble.perturbations.precipitation": 0.1})


def test_an_extended_experiment_is_no_donor(donor, tmp_path):
    run(tmp_path / "extended", {"period.end": "2016-06-05"})  # whose shorter spin-up is kept
    assert_same_files(run(tmp_path / "new", donors=[run(tmp_path / "extended")]), donor)


def test_revisit_days_leave_one_pass_of_each_kind_in_a_block(donor, tmp_path):
    def counts(folder):
        rows = ldas.open_output(folder, "open_loop", "innovations").to_dataframe()
        block = rows["time"].to_numpy().astype("datetime64[D]").astype(int) // 4
        return rows.groupby(["lat", "lon", "species", block]).size()

    every, thinned = counts(donor), counts(run(tmp_path, {"osse.revisit_days": 4}, [donor]))
    assert every.max() > 1 and thinned.index.equals(every.index) and (thinned == 1).all()


def test_intervals_over_seeds_are_students(studied):
    def ubrmse(error, seed, name):
        (folder,) = (
            path
            for path in studied.directory.glob(f"experiments/*seed-{seed}")
            if load_config(path / "experiment.yaml").filter.observation_error == error
        )
        errors = (
            ldas.open_output(folder, name)["sm_surface"] - ldas.open_output(folder, "truth")["sm_surface"]
        )
        return float(errors.std("time").mean())

    where = {"experiment": SECOND, "variable": "sm_surface", "run": "assimilation", "metric": "ubrmse"}
    for statistic, baseline in (("effect", (30, "open_loop")), ("score_minus_first", (4, "assimilation"))):
        changes = [
            ubrmse(30, seed, "assimilation") - ubrmse(baseline[0], seed, baseline[1]) for seed in (1, 2)
        ]
        row = pick(studied.table, statistic=statistic, **where)
        assert row.interval == "seeds" and changes[0] != changes[1]
        expected = np.mean(changes), *stats.ttest_1samp(changes, 0).confidence_interval()
        np.testing.assert_allclose([row.value, row.lower, row.upper], expected, atol=1e-6)


def test_labels_stay_text(studied):
    page = (studied.directory / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "http" not in page.split("base64")[0]
    assert page.count("data:image/png") == len(list(studied.directory.glob("truth_*.png"))) == 3
    written = pd.read_csv(studied.directory / "study.csv")
    assert set(written["experiment"]) == set(written["filter.observation_error"]) == {"'=1+1", SECOND}
    assert len(list(studied.directory.glob("experiments/*/provenance.json"))) == 4


def test_a_study_resumes_and_refuses_a_changed_one(studied, ldas_command, tmp_path, unrendered):
    out = shutil.copytree(studied.directory, tmp_path / "out")
    files = {path: path.stat().st_mtime_ns for path in out.glob("experiments/*/*/*.nc")}
    (path := tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY, sort_keys=False))
    done = ldas_command("study", path, "--out", out, "--threads", 1, "--set", "osse.noise=1")
    assert done.returncode == 2 and "`osse.noise`" in done.stderr
    done = ldas_command("study", path, "--out", out, "--threads", 1)
    assert done.returncode == 0 and "mean over seeds" in done.stdout
    assert files and all(path.stat().st_mtime_ns == then for path, then in files.items())


def test_workers_give_the_same_study(forked_workers, studied, tmp_path, unrendered):
    if build.__wrapped__() != build():
        pytest.skip("the source was edited during the tests, so the workers would be another build")
    pd.testing.assert_frame_equal(ldas.study(STUDY, tmp_path, workers=2, threads=1).table, studied.table)
    assert_same_files(tmp_path, studied.directory)
    assert all(linked(folder) == STAGES - {"assimilation"} for folder in tmp_path.glob("experiments/*"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sweep": {"ensemble.members": [4, 1]}}, "ensemble.members = 1"),
        ({"sweep": {"ensemble.member": [4, 6]}}, "Did you mean `members`"),
        ({"sweep": {"ensemble": {"members": [4, 6]}}}, "dotted key"),
        ({"sweep": {"osse.noise": [4, "4.0"]}}, "the same experiment"),
        ({"sweep": {"osse.seed": [1, 2]}, "seeds": [1, 2]}, "fixes it"),
        ({"sweep": {"scaling.path": [None, __file__]}}, "not a scaling file"),
        ({"sweep": {"filter.localization_radius": [0, 0.1]}}, "purely local"),
        ({"sweeps": {}}, "Did you mean 'sweep'"),
        ({"seeds": 3}, "[1, 2, 3]"),
        ({"seeds": [1, 2], "osse": None}, "something to score against"),
        ({}, "varies nothing"),
    ],
)
def test_a_bad_study_is_refused_before_anything_runs(changes, words, tmp_path):
    with pytest.raises(ldas.InputError) as refusal:
        ldas.study(BASE | changes, tmp_path / "out")
    assert words in str(refusal.value) and not (tmp_path / "out").exists()


def test_the_shipped_studies_load():
    designs = [load_study(path) for path in packaged("studies").glob("*.yaml")]
    assert len({design.keys[0] for design in designs}) == 6


def test_the_effect_is_the_paired_test_of_one_experiment(donor, tmp_path):
    found = ldas.compare([donor, run(tmp_path / "copy", donors=[donor])])
    assert [note for note in found.notes if "short record" not in note] == []
    for test in read_table(donor / "skill_tests.csv").query("baseline == 'open_loop'").itertuples():
        where = {
            "experiment": "copy",
            "run": "assimilation",
            "variable": test.variable,
            "metric": test.metric,
        }
        row = pick(found.table, statistic="effect", **where)
        np.testing.assert_allclose(
            [row.value, row.lower, row.upper], [test.difference, test.lower, test.upper], 1e-4
        )
        assert row.verdict == test.verdict
        assert abs(pick(found.table, statistic="effect_minus_first", **where).value) < 1e-12


def test_only_common_places_and_times_are_compared(donor, tmp_path, ldas_command):
    other = run(
        tmp_path / "east", {"domain.box.west": -98.5, "domain.box.east": -97.7, "period.start": "2016-06-03"}
    )
    found = ldas.compare([donor, other], tmp_path / "out")
    fields = [
        ldas.open_output(folder, name)["sm_surface"]
        for folder in (donor, other)
        for name in ("nature_run", "truth")
    ]
    first, its_truth, second, other_truth = xr.align(*fields)
    assert 0 < first.size < min(field.size for field in fields) and first.sizes["x"] < fields[0].sizes["x"]
    change = ((second - other_truth).std("time") - (first - its_truth).std("time")).mean()
    row = pick(
        found.table, run="nature_run", variable="sm_surface", metric="ubrmse", statistic="score_minus_first"
    )
    assert (row.value, row.n) == (pytest.approx(float(change), abs=1e-7), first.size)
    printed = ldas_command("compare", donor, other).stdout
    assert all(words in printed for words in ("periods differ", "domains differ", "no truth in common"))
    assert (tmp_path / "out" / "comparison.csv").exists()
    with pytest.raises(ldas.InputError, match="holds other files"):
        ldas.compare([donor, other], donor)


def test_probes_are_a_common_reference_only_if_they_read_the_same(donor, tmp_path):
    def scored(name, probes, changes):
        real = {"osse": None, "forcing.format": "synthetic", "insitu": {"path": probes}}
        return run(tmp_path / name, real | changes)

    probes, wetter = donor / "probes" / "sparse_1.csv", tmp_path / "wetter.csv"
    table = pd.read_csv(probes)
    table.assign(**{name: table[name] + 0.01 for name in table.filter(like="moisture")}).to_csv(
        wetter, index=False
    )
    one, other = scored("one", probes, {}), scored("other", probes, {"parameters": {"sand": 0.8}})
    where = {"variable": "sm_surface", "metric": "ubrmse"}
    scores = [pick(read_table(folder / "skill.csv"), **where).value for folder in (one, other)]
    row = pick(ldas.compare([one, other]).table, statistic="score_minus_first", **where)
    assert row.value == pytest.approx(scores[1] - scores[0], abs=1e-6) and row.lower < row.value < row.upper
    found = ldas.compare([one, scored("wetter", wetter, {})])
    assert set(found.table["variable"]) == {"soil_temp_layer1"} and "sparse_1 (sm_surface)" in found.notes[0]
    with pytest.raises(ldas.InputError, match="no reference in common"):
        ldas.compare([one, donor])


def test_a_study_of_other_periods_scores_each_alone(tmp_path):
    periods = {"June": BASE["period"], "July": {"start": "2016-07-01", "end": "2016-07-10"}}
    found = ldas.study(BASE | {"sweep": {"period": periods}, "runs": ["nature_run"]}, tmp_path, threads=1)
    assert set(found.table["statistic"]) == {"score"} and found.table["value"].notna().all()
    assert any("no time in common" in note for note in found.notes)
    with pytest.raises(ldas.InputError, match="no time in common"):
        ldas.compare(tmp_path.glob("experiments/*"))
