"""The output folder of an experiment, and whether it may be written to."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import enkf
import forcing
import rtm
from forcing import InputError
from forcing.files import find_files

from ..grid.domain import Domain
from ..products.opening import finished_runs, load
from ..products.registry import FORMAT_VERSION, RUNS
from ..products.writing import replacing
from ..version import __version__
from .config.experiment import Config
from .config.loading import load_config, to_yaml

CONFIGURATION, PROVENANCE = "experiment.yaml", "provenance.json"
LARGEST_DIGESTED = 100_000_000  # bytes; larger files, and sets of files, are known by name, size and date


def fingerprint(config: Config) -> str:
    """A digest of all that decides the runs' results: the settings, the input files and the program."""
    digest = hashlib.sha256()

    def contents(path: Any) -> str:
        if not isinstance(path, Path):
            return str(path)
        found = find_files(path)
        if len(found) == 1 and found[0].stat().st_size < LARGEST_DIGESTED:
            return hashlib.sha256(found[0].read_bytes()).hexdigest()
        return str([(file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in found])

    settings = config.model_dump(exclude={"runs", "insitu", "products", "validation"})
    digest.update(json.dumps(settings, sort_keys=True, default=contents).encode())
    for package in (
        Path(__file__).parents[1],
        *(Path(module.__path__[0]) for module in (forcing, rtm, enkf)),
    ):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def claim(config: Config, out: Path | None, notes: list[str]) -> Path:
    """A folder that is new, empty or holds this same experiment. Nothing else is ever written over."""
    identity = fingerprint(config)
    try:
        directory = next(
            (path for path in ([out] if out else _default_folders(config.name)) if _is_free(path, identity)),
            None,
        )
        if directory is None:
            raise InputError(
                f"{out} is in use: it holds other files, or an experiment with other settings, inputs or "
                "version of soil-ldas. Choose another folder with --out, or move that one away."
            )
        directory.mkdir(parents=True, exist_ok=True)
        if earlier := set(finished_runs(directory)) - set(config.planned_runs):
            config = config.model_copy(
                update={"runs": [run for run in RUNS if run in {*earlier, *config.planned_runs}]}
            )
        record = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "fingerprint": identity,
            "notes": notes,
        }
        _record(directory, config, record)
    except OSError as error:
        raise InputError(
            f"Cannot write to {error.filename}: {error.strerror}. Choose another folder with --out."
        ) from None
    return directory


def revise(directory: Path, config: Config, notes: list[str]) -> None:
    """Save other settings of `validation`, so that the folder goes on saying how its scores were made."""
    _record(directory, config, _provenance(directory) | {"notes": notes})


def _record(directory: Path, config: Config, provenance: dict[str, Any]) -> None:
    for name, text in ((PROVENANCE, json.dumps(provenance, indent=2)), (CONFIGURATION, to_yaml(config))):
        with replacing(directory / name) as partial:
            partial.write_text(text, encoding="utf-8")


def saved(directory: Path, overrides: Mapping[str, Any] | None = None) -> tuple[Config, Domain, list[str]]:
    """The configuration, the land and the notes of a finished experiment."""
    if not (provenance := _provenance(directory)):
        raise InputError(
            f"{directory} is not the output of an experiment. Give the folder that `ldas run` wrote."
        )
    path = directory / CONFIGURATION
    if stray := [key for key in overrides or () if key.split(".")[0] != "validation"]:
        raise InputError(f"`{stray[0]}` is not under `validation`. Use `ldas run` to change it.")
    config = load_config(path, overrides, files_must_exist=False)
    if missing := [run for run in config.planned_runs if run not in finished_runs(directory)]:
        raise InputError(f"{directory}: {missing[0]} is not finished. Run the same `ldas run` command again.")
    domain, constants = config.domain.build(), load(directory / "lmc.nc")
    if not domain.coordinates().equals(constants.coords.to_dataset()):
        raise InputError(f"{path}: `domain` is not the one that was run. Change it back.")
    for paths in [entry.path for entry in config.insitu] + [entry.path for entry in config.products]:
        try:
            find_files(paths)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return config, domain.keeping(constants["clsm_poros"].notnull().values.ravel()), provenance["notes"]


def _default_folders(name: str) -> Iterator[Path]:
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "experiment"
    yield Path("output", stem)
    yield from (Path("output", f"{stem}-{number}") for number in itertools.count(2))


def _is_free(directory: Path, identity: str) -> bool:
    if not directory.exists() or (directory.is_dir() and not any(directory.iterdir())):
        return True
    return _provenance(directory).get("fingerprint") == identity


def _provenance(directory: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((directory / PROVENANCE).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
