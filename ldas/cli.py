"""The `ldas` command: parse, call, print."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import pandas as pd
import rich.box
import rich.filesize
import rich.progress
import rich.table
import typer
from rich.console import Console

from forcing import InputError

from .experiment import api
from .experiment.config.loading import packaged, parse_override
from .experiment.stages import Progress
from .report.tables import OBSERVED, filter_table, skill_table
from .version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
# No markup, so that users' text stays text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The experiment's YAML file.")]
Experiment = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of an experiment.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder; by default output/NAME.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override one key with a YAML value.")
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")]


def _print_version(asked: bool) -> None:
    if asked:
        console.print(f"soil-ldas {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Soil moisture from a land model and L-band brightness temperatures."""


@app.command()
def demo(out: Out = None, overrides: Overrides = None, threads: Threads = None) -> None:
    """Run a synthetic experiment that needs no data."""
    run(packaged("demo.yaml"), out, overrides, threads)


@app.command()
def init(path: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("experiment.yaml")) -> None:
    """Write a commented configuration to start from."""
    try:
        with path.open("xb") as file:
            file.write(packaged("template.yaml").read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Give another name: ldas init FILE."
        ) from None
    console.print(f"Wrote {path}. Edit it, then: ldas run {path}")


@app.command()
def check(config: ConfigFile, overrides: Overrides = None, threads: Threads = None) -> None:
    """Check a configuration and its inputs, and estimate the cost, without running."""
    plan = api.check(config, overrides=dict(map(parse_override, overrides or ())), threads=threads)
    observations = "drawn from the truth" if plan.observations is None else f"{plan.observations:,}"
    duration = f"{plan.seconds:.0f} s" if plan.seconds < 120 else f"{plan.seconds / 60:,.0f} min"
    memory, disk = (
        rich.filesize.decimal(int(size), precision=0) for size in (plan.memory_bytes, plan.disk_bytes)
    )
    console.print(f"{plan.name} is ready to run.")
    console.print(
        f"Cells: {plan.cells:,}. Days: {plan.days:,}. Members: {plan.members}. Observations: {observations}."
    )
    console.print(f"Runs: {', '.join(plan.runs)}.")
    console.print(f"Expect roughly {duration}, {memory} of memory and {disk} of disk.")
    _print_notes(plan.notes)


@app.command()
def run(config: ConfigFile, out: Out = None, overrides: Overrides = None, threads: Threads = None) -> None:
    """Run an experiment. Run again, it keeps the runs that are finished."""
    changes = dict(map(parse_override, overrides or ()))
    with _progress_bars() as progress:
        result = api.run(config, out, overrides=changes, threads=threads, progress=progress)
    _print_notes(result.notes)
    for quantity in result.innovations["quantity"].unique():
        _print_table(OBSERVED[quantity][0], filter_table(result.innovations, quantity))
    _print_table("Skill (synthetic experiment)" if result.synthetic else "Skill", skill_table(result.skill))
    console.print(f"\nReport: {result.directory / 'report.html'}")


@app.command()
def validate(directory: Experiment) -> None:
    """Score a finished experiment again."""
    _print_table("Skill", skill_table(api.validate(directory)))
    console.print(f"Scores: {directory / 'skill.csv'}")


@app.command()
def report(directory: Experiment) -> None:
    """Draw the report of a finished experiment again."""
    console.print(f"Report: {api.write_report(directory)}")


@contextmanager
def _progress_bars() -> Iterator[Progress]:
    columns = rich.progress.Progress.get_default_columns()[:-1]
    bars = rich.progress.Progress(
        *columns, rich.progress.TimeRemainingColumn(elapsed_when_finished=True), console=console
    )
    tasks: dict[str, rich.progress.TaskID] = {}

    def progress(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(stage, total=total)
        bars.update(tasks[stage], completed=done)

    try:
        yield progress
    finally:
        if tasks:
            bars.stop()


def _print_notes(notes: list[str]) -> None:
    if notes:
        console.print("\nNotes", style="bold")
    for note in notes:
        console.print(f"- {note}")


def _print_table(title: str, cells: pd.DataFrame) -> None:
    if cells.empty:
        return
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(cells):
        table.add_column(name, justify="left" if i == 0 or name == "Run" else "right", overflow="fold")
    for row in cells.itertuples(index=False):
        table.add_row(*row)
    console.print(f"\n{title}", style="bold")
    console.print(table, soft_wrap=False)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page may lack ° or −
            stream.reconfigure(errors="replace")
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
