"""Tables and notes, and what the commands on experiments print."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import rich.box
import rich.filesize
import rich.table

from ..products.scores import MEANS, TESTS, read_table
from ..report import findings
from ..report.cautions import rests_on_assimilated_probes
from ..report.study import tables as study_tables
from ..report.tables import filter_table, instrument, skill_table
from .terminal import console, print_items

if TYPE_CHECKING:
    from .. import Compared, Plan, Result


def print_notes(notes: list[str]) -> None:
    print_items("Notes", notes)


def print_table(title: str, cells: pd.DataFrame) -> None:
    if cells.empty:
        return
    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, name in enumerate(cells):
        table.add_column(name, justify="left" if i == 0 or name == "Run" else "right", overflow="fold")
    for row in cells.itertuples(index=False):
        table.add_row(*row)
    console.print(f"\n{title}", style="bold")
    console.print(table, soft_wrap=False)


def print_plan(plan: "Plan") -> None:
    observations = "drawn from the truth" if plan.observations is None else f"{plan.observations:,}"
    duration = f"{plan.seconds:.0f} s" if plan.seconds < 120 else f"{plan.seconds / 60:,.0f} min"
    memory = rich.filesize.decimal(int(plan.memory_bytes), precision=0)
    disk = rich.filesize.decimal(int(plan.disk_bytes), precision=0)
    console.print(f"{plan.name} is ready to run.")
    console.print(
        f"Cells: {plan.cells:,}. Days: {plan.days:,}. Members: {plan.members}. Observations: {observations}."
    )
    console.print(f"Runs: {', '.join(plan.runs)}.")
    console.print(f"Expect roughly {duration}, {memory} of memory and {disk} of disk.")
    print_notes(plan.notes)


def print_result(result: "Result") -> None:
    print_notes(result.notes)
    for quantity in result.innovation_statistics["quantity"].unique():
        print_table(instrument(quantity).label, filter_table(result.innovation_statistics, quantity))
    print_scores(result.directory, result.skill, synthetic=result.synthetic)


def print_scores(directory: Path, skill: pd.DataFrame, *, synthetic: bool) -> None:
    tests = read_table(directory / TESTS)
    title = "Skill (synthetic experiment)" if synthetic else "Skill"
    if rests_on_assimilated_probes(tests):
        title = "Fit to probes that were assimilated, which is not skill"
    print_table(title, skill_table(skill))
    verdicts = findings.verdict_table(tests)
    print_table(findings.VERDICT_TITLE, verdicts)
    requirement = findings.requirement_sentences(read_table(directory / MEANS), tests)
    for sentences in (findings.verdict_key(verdicts), requirement):
        if sentences:
            console.print("", *sentences, sep="\n")


def print_comparison(compared: "Compared") -> None:
    for title, cells in study_tables.summary_tables(compared.table).items():
        print_table(f"{title}, synthetic" if compared.synthetic else title, cells)
    console.print("", study_tables.KEY, *study_tables.interval_sentences(compared.table), sep="\n")
    print_notes(compared.notes + study_tables.missing_reasons(compared.table))
    if compared.directory:
        console.print(f"\nReport: {compared.directory / 'report.html'}")
