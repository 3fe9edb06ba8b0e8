"""Triple collocation of three files or runs, and what can be known about the independence of their errors."""

import filecmp
import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from forcing import InputError
from forcing.files import find_files

from ..experiment.config.loading import load_config
from ..experiment.csv_file import write_table
from ..experiment.folder import CONFIGURATION
from ..products.saving import replacing
from ..validation.collocation import anomalies, match_times, triple_collocation, upscaling
from ..validation.collocation.anomaly import ANOMALY
from ..validation.collocation.estimators import MINIMUM_TRIPLETS, RELIABLE
from ..validation.collocation.matching import TOLERANCE, Tolerance
from ..validation.collocation.triple import amplitude_rmse
from ..validation.pairwise import pairwise_skill
from .series import daily_means, is_run, read_series, split_argument

Argument = str | os.PathLike[str]


@dataclass(frozen=True)
class Collocation:
    table: pd.DataFrame  # as in the CSV file
    upscaling: pd.DataFrame  # the others against the reference as a probe, in the same columns
    units: dict[str, str]
    notes: list[str]
    figure: Path | None


def collocate(
    a: Argument,
    b: Argument,
    c: Argument,
    out: Argument | None = None,
    *,
    anomaly: str = ANOMALY,
    tolerance: Tolerance = TOLERANCE,
) -> Collocation:
    """Collocate three `PATH[:COLUMN]`, each a file or a run's folder, with `a` as the reference.

    With `out`, write the table there as CSV, and a figure beside it as PNG.
    """
    paths = [split_argument(argument)[0] for argument in (a, b, c)]
    series = [read_series(argument) for argument in (a, b, c)]
    names = dataset_names(series, paths)
    notes = [f"{name}: {describe_contents(one)}" for name, one in zip(names, series, strict=True)]
    if len({one.attrs["daily"] for one in series}) > 1:
        series = [daily_means(one) for one in series]
        notes.append(
            "A date stands for its whole day, so series with times of day are averaged over UTC days."
        )
    about = {name: one.attrs for name, one in zip(names, series, strict=True)}
    units = {name: attrs["own_units"] for name, attrs in about.items()}
    comparable = [name for name in names if about[name]["units"] == about[names[0]]["units"]]
    series = [one.rename(name) for name, one in zip(names, series, strict=True)]
    own = [one / about[one.name]["size"] for one in series]
    probe, product, model = (one / about[names[0]]["size"] for one in series)  # in the reference's unit
    triplets = match_times(probe, product, model, tolerance)

    table = triple_collocation(*own, anomaly=anomaly, tolerance=tolerance)
    direct = upscaling(probe, product, model, anomaly=anomaly, tolerance=tolerance)
    shown = direct["dataset"].isin(comparable) | direct["metric"].eq("r_direct")
    direct = direct[shown & direct["dataset"].ne(names[0])].reset_index(drop=True)
    dependence = shared_errors(paths, names, [one.attrs["column"] for one in series])
    if not dependence and len({path.resolve() for path in paths}) < 3:
        notes.append("Columns of one file are taken to be from independent instruments.")
    notes += _remarks(table, anomaly, independent=not dependence)
    table = _with_kang_metrics(table, triplets, anomaly, units, comparable)
    if dependence:
        notes += [
            f"Warning: {cause}, so their errors are dependent and look too small." for cause in dependence
        ]
        warning = f"dependent errors: {'; '.join(dependence)}"
        for scores in (table, direct):
            scores["note"] = [f"{note}; {warning}" if note else warning for note in scores["note"]]
    elif any(is_run(path) and path.resolve().name == "assimilation" for path in paths):
        notes.append(
            "Warning: an assimilation shares the errors of any product of the satellite that it used."
        )

    figure = None
    if out is not None:
        figure = _write(Path(out), table, direct, anomalies(triplets, anomaly), units, inputs=paths)
    return Collocation(table, direct, units, notes, figure)


def dataset_names(series: list[pd.Series], paths: list[Path]) -> list[str]:
    """The files' stems, with as much more as it takes to tell them apart."""
    stems = [str(one.name) for one in series]
    with_column = [f"{one.name}:{one.attrs['column']}" for one in series]
    with_folder = [f"{path.resolve().parent.name}/{stem}" for path, stem in zip(paths, stems, strict=True)]
    lettered = [f"{stem} ({letter})" for stem, letter in zip(stems, "ABC", strict=True)]
    return [
        next((form[i] for form in (stems, with_column, with_folder) if form.count(form[i]) == 1), lettered[i])
        for i in range(3)
    ]


def describe_contents(series: pd.Series) -> str:
    period = f", {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}" if len(series) else ""
    count = f"{len(series):,} values of {series.attrs['column']}{period}."
    return " ".join([count, *series.attrs["notes"]])


def _remarks(table: pd.DataFrame, anomaly: str, independent: bool) -> list[str]:
    reference = table[table["metric"] == "r_truth"].iloc[0]
    if reference["n"] < MINIMUM_TRIPLETS:
        return ["Triplets need overlapping periods, and close times. For daily values try --tolerance 12h."]
    if np.isnan(reference["value"]):
        return []
    verdict = (
        "reliable: its R is at least" if reference["value"] >= RELIABLE else "unreliable: its R is below"
    )
    remarks = (
        [f"As a probe of the footprint, {reference['dataset']} is {verdict} {RELIABLE:.2f}."]
        if independent
        else []
    )
    remarks.append("Bias and RMSE are in the reference's unit, and take its mean and amplitude as true.")
    if anomaly.startswith("moving"):
        remarks.append(
            f"All but the mean bias is of {anomaly} anomalies, which hide errors slower than that."
        )
    return remarks + [f"{note[0].upper()}{note[1:]}." for note in table["note"].unique() if note]


def _with_kang_metrics(
    table: pd.DataFrame, triplets: pd.DataFrame, anomaly: str, units: dict[str, str], comparable: list[str]
) -> pd.DataFrame:
    """Each data set's rows, followed by its mean bias and amplitude error against the first."""
    reference, rows = triplets.columns[0], []
    amplitudes = amplitude_rmse(*(triplets[name] for name in triplets), anomaly=anomaly).set_index("dataset")
    for name, own in table.groupby("dataset", sort=False):
        reason = own["note"].iloc[0] if own["value"].isna().all() else ""
        if not reason and name not in comparable:
            reason = (
                f"its unit ({units[name] or 'none'}) is not the reference's ({units[reference] or 'none'})"
            )
        if reason:
            bias = amplitude = pd.Series({"n": own["n"].iloc[0], "note": reason})
        else:
            skill = pd.DataFrame(pairwise_skill(triplets[name], triplets[reference], min_samples=0))
            bias, amplitude = skill.loc["bias"], amplitudes.loc[name]
        rows += own.to_dict("records")
        for metric, row in {"mean_bias": bias, "amplitude_rmse": amplitude}.items():
            rows.append({**row.to_dict(), "dataset": name, "metric": metric})
    return pd.DataFrame(rows, columns=table.columns)


def shared_errors(paths: list[Path], names: list[str], columns: Sequence[str] = ("",) * 3) -> list[str]:
    """Why pairs of data sets share errors by construction.

    A table may gather several instruments. Its columns are of one if their names differ only in depth.
    """
    instruments = [re.sub(r"_[\d._]+(mm|cm|m|in)$|_(surface|rootzone)$", "", column) for column in columns]
    causes = []
    sources = [_sources(path) for path in paths]
    for i, j in itertools.combinations(range(3), 2):
        pair, runs = f"{names[i]} and {names[j]}", [is_run(paths[k]) for k in (i, j)]
        if all(runs) and paths[i].resolve().parent == paths[j].resolve().parent:
            causes.append(f"{pair} are runs of one experiment")
        elif (any(runs) or instruments[i] == instruments[j]) and (
            shared := _shared_file(sources[i], sources[j])
        ):
            causes.append(f"{pair} both come from {shared.name}")
    return causes


def _sources(path: Path) -> list[Path]:
    """The file itself, or a run's weather and the observations that it assimilated."""
    path = path.resolve()
    if not is_run(path):
        return [path]
    config = load_config(path.parent / CONFIGURATION, files_must_exist=False)
    patterns = list(config.forcing.path or ())
    if path.name == "assimilation":
        patterns += [pattern for entry in config.observations for pattern in entry.path]
    files = []
    for pattern in patterns:
        try:
            files += find_files(pattern)
        except InputError:  # moved since the run
            files.append(Path(pattern))
    return files


def _shared_file(first: list[Path], second: list[Path]) -> Path | None:
    if common := set(first) & set(second):
        return min(common)
    # A file may also be a copy. Two long lists are not searched for those.
    pairs = itertools.product(first, second) if 1 in (len(first), len(second)) else ()
    return next(
        (x for x, y in pairs if x.is_file() and y.is_file() and filecmp.cmp(x, y, shallow=False)), None
    )


def _write(
    out: Path,
    table: pd.DataFrame,
    direct: pd.DataFrame,
    departures: pd.DataFrame,
    units: dict[str, str],
    inputs: list[Path],
) -> Path:
    from ..report.collocation import collocation_figure  # matplotlib is slow to import

    if out.is_dir() or out.suffix.lower() == ".png":
        raise InputError(f"{out} cannot be the table. Give --out a name that ends in .csv.")
    write_table(table, out, inputs=inputs)
    path = out.with_suffix(".png")
    try:
        with replacing(path) as partial:
            collocation_figure(table, direct, departures, units).savefig(partial, format="png", dpi=120)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another name with --out.") from None
    return path
