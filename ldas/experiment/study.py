"""A study: experiments that differ in a few keys, run and set side by side."""

import hashlib
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from forcing import InputError

from ..cycle.machines import Machines
from ..cycle.run import Progress
from ..validation.contrasts import over_seeds
from . import folder, identity
from .comparing import Compared, Folder, is_empty, save_comparison, score_together
from .comparing_samples import Finished, NothingInCommon
from .config.loading import ConfigSource
from .config.study import Case, Design, describe, load_study
from .inputs import read_inputs
from .study_running import jobs, run_all

EXPERIMENTS = "experiments"


def study(
    config: ConfigSource,
    out: Folder | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Compared:
    """Run an experiment for each combination of the values in `sweep` and each of `seeds`, and compare them.

    Every configuration is checked before any runs. Run again, the study resumes. `out` gets study.csv, the
    figures, report.html and the experiments. Arguments are as for `run`, but a cluster's workers each take
    whole experiments.
    """
    machines = Machines.checked(threads, workers, scheduler)
    return run_study(load_study(config, overrides), None if out is None else Path(out), machines, progress)


def run_study(
    design: Design,
    out: Path | None,
    machines: Machines,
    progress: Progress | None,
    donors: Sequence[Path] = (),
) -> Compared:
    """As `study`. Runs that the finished experiments in `donors` have are not repeated either."""
    for case in design.cases:
        _check(design, case)
    directory = _choose(design, out)
    paths = [_folder(directory, case) for case in design.cases]
    with folder.locked(directory):
        (directory / EXPERIMENTS).mkdir(exist_ok=True)
        configs = {path: case.config for path, case in zip(paths, design.cases, strict=True)}
        remarks = run_all(jobs(configs, donors), machines, progress or (lambda stage, done, total: None))
        notes: list[str] = []
        table = _table(design, paths, notes)
        notes += _gathered(
            [(case.label, remarks[path]) for case, path in zip(design.cases, paths, strict=True)]
        )
        synthetic = any(case.config.is_synthetic for case in design.cases)
        found = Compared(table, list(dict.fromkeys(notes)), synthetic, directory)
        save_comparison(found, "study.csv", design.name, ", ".join(design.keys))
    return found


def _check(design: Design, case: Case) -> None:
    config = case.config
    try:
        if not (config.insitu or config.osse):
            raise InputError("A study needs something to score against. Add `insitu` or `osse: {}`.")
        if config.planned_runs == ["truth"]:
            raise InputError("`runs` has only the truth, so there is nothing to score. Add a run.")
        read_inputs(config)
    except InputError as error:
        raise InputError(f"{error} {describe(design.keys, case.setting)}".strip()) from None


def _folder(directory: Path, case: Case) -> Path:
    """The digest keeps apart labels that differ only in case or punctuation."""
    digest = hashlib.sha256(repr(case.setting).encode()).hexdigest()[:6]
    seed = "" if case.seed is None else f"_seed-{case.seed}"
    name = folder.file_name(", ".join(case.setting), "experiment")
    return directory.absolute() / EXPERIMENTS / f"{name}_{digest}{seed}"


def _choose(design: Design, out: Path | None) -> Path:
    """A folder that is new or empty, or a study's whose experiments agree with those of this one."""
    if out is not None:
        _require_free(design, out)
        return out
    for path in folder.default_folders(design.name, "study"):
        try:
            _require_free(design, path)
        except InputError:
            continue
        if all(folder.is_of_this_build(_folder(path, case)) for case in design.cases):
            break
    return path


def _require_free(design: Design, directory: Path) -> None:
    if directory.exists() and not is_empty(directory):
        held = [*(directory / EXPERIMENTS).glob("*")]
        is_study = (directory / folder.LOCK).exists() or any(map(folder.provenance, held))
        if not (is_study and (directory / EXPERIMENTS).is_dir()):
            raise InputError(
                f"{directory} is in use: it holds other files. Choose another folder with --out."
            )
        names = {record["configuration"]["name"] for record in map(folder.provenance, held) if record}
        if others := names - {design.name}:
            raise InputError(
                f"{directory} is in use: it holds the study {min(others)!r}. Choose another --out."
            )
    for case in design.cases:
        folder.choose(case.config, identity.signatures(case.config), _folder(directory, case))


def _table(design: Design, paths: list[Path], notes: list[str]) -> pd.DataFrame:
    """The experiments of each seed are scored together, and the seeds are then averaged."""
    tables = []
    for _, group in itertools.groupby(zip(design.cases, paths, strict=True), key=lambda pair: pair[0].seed):
        experiments = {case.label: Finished.open(path) for case, path in group}
        try:
            tables.append(score_together(experiments, notes))
        except NothingInCommon as reason:
            notes.append(
                f"{reason.cause} Each is scored on its own samples, and none is set against the first."
            )
            tables.append(
                pd.concat([score_together({name: one}, notes) for name, one in experiments.items()])
            )
    table = over_seeds(tables) if len(tables) > 1 else tables[0].reset_index(drop=True)
    for place, key in enumerate(design.keys):
        values = {case.label: case.setting[place] for case in design.cases}
        table.insert(1 + place, key, table["experiment"].map(values))
    return table


def _gathered(remarks: list[tuple[str, list[str]]]) -> list[str]:
    """Each of the experiments' notes once, with their labels unless all have it."""
    having: dict[str, dict[str, None]] = {}
    for label, notes in remarks:
        for note in notes:
            having.setdefault(note, {})[label] = None
    count = len(dict(remarks))
    return [
        note if len(labels) == count else f"{'; '.join(labels)}: {note}" for note, labels in having.items()
    ]
