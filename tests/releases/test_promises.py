"""What a release offered, and what it stored, stays usable.

`python tests/releases/test_promises.py` adds new names to offered.txt, and stores an experiment if the
format's version is new. Nothing is ever taken out of either.
"""

import dataclasses
import importlib
import inspect
import shutil
import tempfile
import typing
from pathlib import Path

import pytest
import typer
import xarray as xr
from pydantic import BaseModel

import ldas
from ldas.cli import app
from ldas.experiment.config.experiment import Config
from ldas.products.opening import finished_runs
from ldas.products.registry import COLLECTIONS, FORMAT_VERSION

HERE = Path(__file__).parent
PACKAGES = ("ldas", "ldas.validation", "ldas.validation.bayes", "forcing", "rtm", "enkf")
FITTED = {"start": "2016-06-01", "end": "2016-06-12"}
STORED = {
    "name": "stored",
    "period": FITTED,
    "domain": {"sites": [{"name": "prairie", "lat": 36.0, "lon": -98.0}]},
    "osse": {"probes": {"core_sites": 0, "sparse_sites": 0}},
    "ensemble": {"members": 4},
    "scaling": {"min_pairs": 2},
    "calibration": {},
    "runs": ["assimilation", "smoother"],
    "output": {"variables": ["sm_rootzone_pctl", "sm_surface_analysis"]},
    "spinup_years": 1,
}


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing, parts = getattr(package, name), []
            if dataclasses.is_dataclass(thing):
                parts = [field.name for field in dataclasses.fields(thing)]
            elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
                parts = list(inspect.signature(thing).parameters)
            yield f"python {package.__name__}.{name}", [part for part in parts if not part.startswith("_")]


def keys(annotation, name):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield f"keys {name}", list(annotation.model_fields)
        for key, field in annotation.model_fields.items():
            yield from keys(field.annotation, f"{name}.{key}")
    for inner in typing.get_args(annotation):
        yield from keys(inner, name)


def offered():
    commands = typer.main.get_command(app).commands
    flags = {f"command {name}": [p.opts[0] for p in one.params] for name, one in commands.items()}
    variables = {f"variables {name}": list(names) for name, names in COLLECTIONS.items()}
    return dict(python_names()) | flags | dict(keys(Config, "config")) | variables


def promised():
    lines = (line.split(":") for line in (HERE / "offered.txt").read_text().splitlines())
    return {name: parts.split() for name, parts in lines}


def test_all_that_was_offered_still_is():
    now = offered()
    assert len(promised()) > 100
    for name, parts in promised().items():
        assert set(parts) <= set(now[name]), name


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_experiment_opens_extends_and_lends_its_fits(version, tmp_path):
    shutil.unpack_archive(HERE / f"format-{version}.tar.xz", out := tmp_path / "out", filter="data")
    before = {run: ldas.open_output(out, run).load() for run in finished_runs(out)}
    assert len(before) == 5 and ldas.open_output(out, "assimilation", "innovations")["used"].any()
    assert len(ldas.validate(out))

    fits = {kind: {"path": out / f"{kind}.nc"} for kind in ("calibration", "scaling", "climatology")}
    assert ldas.check(STORED | fits | {"runs": "assimilation"}).runs == ["truth", "assimilation"]

    days = set()
    longer = {"period.end": "2016-06-13"}
    ldas.run(STORED, out, overrides=longer, progress=lambda stage, done, total: days.add((done, total)))
    assert {done for done, total in days if total == 13} == {13}
    extended = ldas.open_output(out, "assimilation")
    xr.testing.assert_equal(extended.isel(time=slice(-8)), before["assimilation"])


if __name__ == "__main__":
    record = promised() if (HERE / "offered.txt").exists() else {}
    for name, parts in offered().items():
        record[name] = list(dict.fromkeys([*record.get(name, []), *parts]))
    lines = (" ".join([f"{name}:", *parts]) + "\n" for name, parts in record.items())
    (HERE / "offered.txt").write_text("".join(lines))
    if not (HERE / f"format-{FORMAT_VERSION}.tar.xz").exists():
        with tempfile.TemporaryDirectory() as folder:
            (ldas.run(STORED, folder).directory / "report.html").unlink()
            shutil.make_archive(str(HERE / f"format-{FORMAT_VERSION}"), "xztar", folder)
