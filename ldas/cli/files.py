"""The commands that work on files, and need no experiment."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import ldas

from .options import Overrides, parse_overrides
from .terminal import console, print_summary


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, or an ISMN folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the values as they are understood.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Say how files are understood: format, place, period, step, variables, units and gaps."""
    import pandas as pd

    from ..products.csv_file import write_table
    from .descriptions import print_description

    settings = parse_overrides(overrides)
    descriptions = []
    for path in files:
        descriptions.append(ldas.inspect(path, settings))
        print_description(path, descriptions[-1])
    if out:
        write_table(pd.concat([found.values() for found in descriptions]), out, inputs=files)
        console.print(f"Values: {out}")


def retrieve(
    granule: Annotated[Path, typer.Argument(metavar="GRANULE", help="A SMAP L2_SM_P or L3_SM_P file.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="The table to write.")],
    algorithm: Annotated[
        Literal["sca-v", "sca-h", "dca"], typer.Option(help="Single or dual channel.")
    ] = "sca-v",
) -> None:
    """Retrieve soil moisture from a granule's brightness temperatures."""
    from ..products.csv_file import write_table

    table = ldas.retrieve(granule, algorithm)
    write_table(table, out, inputs=[granule])
    console.print(f"Retrieved {table['soil_moisture'].count():,} of {len(table):,} cells: {out}")


def _bayesian(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=f"With --bayes: {help}", metavar=metavar)


def collocate(
    a: Annotated[str, typer.Argument(metavar="A", help="The reference, usually a probe.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Usually a satellite product.")],
    c: Annotated[str, typer.Argument(metavar="C", help="Usually a model.")],
    anomaly: Annotated[
        str | None, typer.Option(help="moving:DAYS, climatology or mean.", show_default="moving:30")
    ] = None,
    tolerance: Annotated[str, typer.Option(help="How far apart in time values may be.")] = "2h",
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the table, and a figure.")] = None,
    bayes: Annotated[
        bool, typer.Option("--bayes", help="The Bayesian form: let the errors change with time.")
    ] = False,
    covariate: Annotated[
        list[str] | None, _bayesian("what the errors follow; may be repeated.", metavar="FILE[:COLUMN]")
    ] = None,
    smooth: Annotated[float | None, _bayesian("smooth the covariates first.", metavar="DAYS")] = None,
    seasonal: Annotated[bool, _bayesian("give the true moisture seasons.", "--seasonal")] = False,
    student: Annotated[
        float | None, _bayesian("Student errors with N degrees of freedom.", metavar="N")
    ] = None,
    draws: Annotated[
        int | None, _bayesian("draws of each of two chains; by default 1000.", metavar="N")
    ] = None,
    seed: Annotated[int | None, _bayesian("the random seed; by default 0.", metavar="N")] = None,
) -> None:
    """Estimate the errors of three series by triple collocation.

    Each is PATH or PATH:COLUMN, where PATH is a file or a run's folder such as DIR/assimilation.
    """
    from ..experiment.file_commands.outputs import figure_beside

    options = dict(smooth=smooth, seasonal=seasonal or None, student=student, draws=draws, seed=seed)
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if not bayes and (covariate or given):
        raise ldas.InputError(f"--{next(iter(given), 'covariate')} is for the Bayesian form. Add --bayes.")
    if bayes and anomaly is not None:
        raise ldas.InputError("The Bayesian form takes values, not anomalies. Leave out --anomaly.")
    if bayes:
        with console.status("Sampling"):
            fit = ldas.collocate_bayes(a, b, c, out, covariates=covariate or (), tolerance=tolerance, **given)
        print_summary(fit)
    else:
        if anomaly is not None:
            given["anomaly"] = anomaly
        print_summary(ldas.collocate(a, b, c, out, tolerance=tolerance, **given))
    if out:
        console.print(f"\nTable: {out}\nFigure: {figure_beside(out)}")


def core_site(
    insitu: Annotated[
        Path, typer.Argument(metavar="INSITU", help="An ISMN zip or folder, or a table with lat and lon.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Write the statistics, and beside them the average and a figure."),
    ] = None,
    grid: Annotated[Literal["M36", "M09"], typer.Option(help="The EASE grid of the pixel.")] = "M36",
    products: Annotated[
        list[str] | None,
        typer.Option(
            "--product", metavar="PATH[:COLUMN]", help="A series to score. Give two for triple collocation."
        ),
    ] = None,
) -> None:
    """Average a dense network over the cell that holds most of its sensors, with the uncertainty."""
    from ..experiment.file_commands.core_site import average_beside
    from ..experiment.file_commands.outputs import figure_beside

    site = ldas.core_site(insitu, out, grid=grid, products=products or ())
    print_summary(site)
    if out:
        average, figure = average_beside(out), figure_beside(out)
        console.print(f"\nStatistics: {out}\nPixel average: {average}\nFigure: {figure}")
