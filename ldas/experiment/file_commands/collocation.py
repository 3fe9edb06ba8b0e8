"""Triple collocation of three files or runs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...inputs.series import (
    Argument,
    daily_means,
    dataset_names,
    describe_contents,
    read_series,
    split_argument,
)
from ...products.csv_file import write_table
from ...report.display import Block, Summarized
from ...validation.collocation.anomaly import ANOMALY, anomalies
from ...validation.collocation.estimators import MINIMUM_TRIPLETS, RELIABLE
from ...validation.collocation.triple import amplitude_rmse, triple_collocation, upscaling
from ...validation.matching import TOLERANCE, Tolerance, match_times
from ...validation.pairwise import pairwise_skill
from .dependence import has_assimilated, shared_errors
from .outputs import check_out, write_figure
from .summaries import collocation_summary


@dataclass(frozen=True, repr=False)
class Collocation(Summarized):
    table: pd.DataFrame  # as in the CSV file
    upscaling: pd.DataFrame  # the others against the reference as a probe, in the same columns
    units: dict[str, str]
    notes: list[str]
    figure: Path | None

    def _summary(self) -> list[Block]:
        return collocation_summary(self)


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

    Args:
        a, b, c: each a file of one place or a run's folder, as PATH or PATH:COLUMN.
        out: a CSV file for the table. A figure is written beside it as PNG.
        anomaly: "moving:DAYS", "climatology" or "mean"; see `validation.anomalies`.
        tolerance: how far apart in time values may be, such as "2h".

    Returns:
        the tables, the unit of each data set, and notes. A random error is in its data set's own unit, and
        a bias or RMSE in that of `a`.
    """
    paths = [split_argument(argument)[0] for argument in (a, b, c)]
    if out is not None:
        check_out(Path(out), paths)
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
    elif any(map(has_assimilated, paths)):
        notes.append(
            "Warning: an assimilation shares the errors of any product of the satellite that it used."
        )

    figure = None
    if out is not None:
        from ...report.collocation import collocation_figure  # matplotlib is slow to import

        write_table(table, Path(out), inputs=paths)
        figure = write_figure(
            collocation_figure(table, direct, anomalies(triplets, anomaly), units), Path(out)
        )
    return Collocation(table, direct, units, notes, figure)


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
    reference = triplets.columns[0]
    rows = []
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
            bias = skill.loc["bias"]
            amplitude = amplitudes.loc[name]
        rows += own.to_dict("records")
        for metric, row in {"mean_bias": bias, "amplitude_rmse": amplitude}.items():
            rows.append({**row.to_dict(), "dataset": name, "metric": metric})
    return pd.DataFrame(rows, columns=table.columns)
