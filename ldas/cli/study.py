"""`ldas study` and `ldas compare`."""

from pathlib import Path
from typing import Annotated

import typer

from ..experiment import comparing
from ..experiment.config.loading import parse_override
from ..experiment.study import study as run_study
from ..report.study import tables
from .printing import console, print_notes, print_table, progress_bars


def study(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="An experiment's YAML file, with `sweep` or `seeds`.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default output/NAME.")] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key in every experiment."),
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Run N experiments at a time, on a local dask cluster.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run them on the workers of this dask cluster.")
    ] = None,
) -> None:
    """Run an experiment for each value of some keys, and compare them. Run again, it resumes."""
    changes = dict(map(parse_override, overrides or ()))
    with progress_bars() as bars:
        found = run_study(
            config,
            out,
            overrides=changes,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            progress=bars,
        )
    _print(found)


def compare(
    directories: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Finished experiments; each is set against the first."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write comparison.csv, figures and report.html.")
    ] = None,
) -> None:
    """Score finished experiments at the same places and times, with paired differences."""
    _print(comparing.compare(directories, out))


def _print(found: comparing.Compared) -> None:
    for title, cells in tables.summary_tables(found.table).items():
        print_table(title + ", synthetic" * found.synthetic, cells)
    console.print("", tables.KEY, *tables.interval_sentences(found.table), sep="\n")
    print_notes(found.notes + tables.missing_reasons(found.table))
    if found.directory:
        console.print(f"\nReport: {found.directory / 'report.html'}")
