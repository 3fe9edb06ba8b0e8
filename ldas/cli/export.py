"""`ldas export`."""

from pathlib import Path
from typing import Annotated

import typer

from ..products import export as exporting
from .printing import console, progress_bars


def export(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of an experiment.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder for the granules.")],
    run: Annotated[
        str | None, typer.Option(help="By default the assimilation, or else the last run.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="DAY", help="The first day, as 2016-07-01.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DAY", help="The last day, which is included.")] = None,
) -> None:
    """Write a run as HDF5 granules with the names, groups and grid of NASA's L4_SM."""
    with progress_bars() as progress:
        written = exporting.export(directory, out, run=run, start=start, end=end, progress=progress)
    console.print(f"Wrote {len(written):,} granules: {out}")
