"""`ldas collocate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from ..experiment import collocating
from ..validation.collocation.anomaly import ANOMALY
from ..validation.collocation.matching import TOLERANCE
from .printing import console, print_notes, print_table

_LABELS = {
    "error_std": "Random error",
    "r_truth": "R with the truth",
    "snr_db": "Signal to noise (dB)",
    "scale": "Scale",
    "mean_bias": "Mean bias",
    "amplitude_rmse": "Amplitude RMSE",
    "r_direct": "R",
    "rmse_direct": "RMSE",
    "rmse_corrected": "RMSE less the probe's error",
}


def collocate(
    a: Annotated[str, typer.Argument(metavar="A", help="The reference, usually a probe.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Usually a satellite product.")],
    c: Annotated[str, typer.Argument(metavar="C", help="Usually a model.")],
    anomaly: Annotated[str, typer.Option(help="moving:DAYS, climatology or mean.")] = ANOMALY,
    tolerance: Annotated[str, typer.Option(help="How far apart in time values may be.")] = TOLERANCE,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the table, and a figure.")] = None,
) -> None:
    """Estimate the errors of three series by triple collocation.

    Each is PATH or PATH:COLUMN, where PATH is a file or a run's folder such as DIR/assimilation.
    """
    result = collocating.collocate(a, b, c, out, anomaly=anomaly, tolerance=tolerance)
    first, notes = result.table.iloc[0], result.notes
    if np.isnan(first["value"]):
        console.print(f"No result from {first['n']:,} triplets: {first['note']}.")
    else:
        cells = _cells(result.table)
        cells.loc[len(cells)] = ["Unit", *result.units.values()]
        print_table(f"Triple collocation of {first['n']:,} triplets, with 95 % intervals", cells)
        print_table(f"Anomalies against {first['dataset']}", _cells(result.upscaling))
        if "rmse_corrected" in result.upscaling["metric"].to_numpy():
            notes = [
                *notes,
                "The RMSE less the probe's error assumes that the probe has the truth's amplitude.",
            ]
        if len(set(result.units.values())) > 1:
            notes = [
                *notes,
                f"Bias and RMSE need the unit of {first['dataset']}; in others they are left out.",
            ]
    print_notes(notes)
    if out:
        console.print(f"\nTable: {out}\nFigure: {result.figure}")


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each metric and a column for each data set."""
    texts = table.assign(text=list(map(_text, table["value"], table["lower"], table["upper"])))
    cells = texts.pivot(index="metric", columns="dataset", values="text")
    cells = cells.loc[table["metric"].unique(), table["dataset"].unique()].fillna("–")
    return cells.rename(index=_LABELS).rename_axis("").reset_index()


def _text(value: float, lower: float, upper: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:.3g}\n[{lower:.3g}, {upper:.3g}]" if lower < upper else f"{value:.3g}"
