"""skill.csv and the files beside it."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..grid.domain import Domain
from ..grid.threads import Threads
from ..validation.fields import VALUES_AT_ONCE
from ..validation.insitu.stations import CONDITIONS, SOIL_VARIABLES, model_terms
from ..validation.references import References, probes_are_assimilated, without_probe_verdicts
from ..validation.skill import score_runs
from .csv_file import write_csv
from .diagnostics.files import times_of
from .opening import files, finished_runs, manifest, open_output, opened
from .transposing import by_cell
from .writing import save

SKILL = "skill.csv"
MEANS = "skill_means.csv"
TESTS = "skill_tests.csv"
PIXELS = "skill_pixels.csv"
_DIGITS = 6
_NAMES = ["site", "run", "baseline"]  # the columns that hold a user's own text


def open_runs(directory: Path) -> dict[str, xr.Dataset]:
    """The `gph` of each finished run but the truth."""
    return {run: open_output(directory, run) for run in finished_runs(directory) if run != "truth"}


def _scored_fields(directory: Path, run: str, domain: Domain, names: set[str]) -> xr.Dataset:
    """Some variables of a run's `gph`. Small ones are read at once, with each file opened only once."""
    record = manifest(directory / run)
    if not record or record.is_being_extended:
        return open_output(directory, run)  # which warns
    parts = defaultdict(list)
    paths = files(directory, run, "gph")
    for path in paths:
        with opened(path) as file:
            stored = {name: file[name] for name in sorted(names) if name in file}
            if len(paths) * sum(field.size for field in stored.values()) > VALUES_AT_ONCE:
                return open_output(directory, run)
            parts["time"].append(times_of(file))
            for name, field in stored.items():
                parts[name].append(field[:])
    times = np.concatenate(parts.pop("time")).astype("datetime64[ns]")
    fields = {name: (("time", *domain.sizes), np.concatenate(part)) for name, part in parts.items()}
    return xr.Dataset(fields, domain.coordinates().coords).assign_coords(time=times)


def score_experiment(
    directory: Path, domain: Domain, references: References, notes: list[str], threads: int
) -> pd.DataFrame:
    """Write skill.csv, the files beside it and, for an OSSE on a grid, skill.nc. Return skill.csv's rows.

    The `notes` are those on the experiment's inputs.
    """
    measured = {variable for station in references.stations for variable in station.readings}
    names = {*SOIL_VARIABLES, *CONDITIONS}.union(*(model_terms(one, references.layers) for one in measured))
    runs = {run: _scored_fields(directory, run, domain, names) for run in finished_runs(directory)}
    truth = runs.pop("truth", None)
    with opened(directory / "lmc.nc") as constants:
        land_cover = constants["mwrtm_vegcls"][:].ravel()
    series = partial(by_cell, domain=domain, scratch=directory)
    with Threads(threads) as pool:
        tables = score_runs(runs, truth, domain, references, land_cover, by_cell=series, mapper=pool.map)

    if tables.maps is not None:
        save(tables.maps, directory / "skill.nc", {"title": "Skill against the synthetic truth"})
    write_csv(tables.sites, directory / SKILL, _DIGITS)
    if tables.pixels.empty:
        (directory / PIXELS).unlink(missing_ok=True)
    else:
        write_csv(tables.pixels, directory / PIXELS, _DIGITS)
    write_csv(tables.means, directory / MEANS, _DIGITS)
    tests = without_probe_verdicts(tables.tests) if probes_are_assimilated(notes) else tables.tests
    write_csv(tests, directory / TESTS, _DIGITS)
    return tables.sites


def read_table(path: Path) -> pd.DataFrame:
    """skill.csv, or one of the tables beside it."""
    numbers = {name: [""] for name in ("value", "difference", "lower", "upper", "p_value")}
    text = dict.fromkeys([*_NAMES, "note"], str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=numbers)
    return table.assign(**{name: table[name].str.removeprefix("'") for name in _NAMES if name in table})


def read_skill(directory: Path) -> pd.DataFrame:
    """The rows of an experiment's skill.csv."""
    return read_table(directory / SKILL)
