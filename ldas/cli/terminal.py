"""The console, and bars of progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console

if TYPE_CHECKING:
    from ..report.display import Block, Summarized

RESUMES = "What is finished is kept, and the same command goes on from the last checkpoint."

# No markup, so that users' text stays text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_blocks(blocks: "list[Block]") -> None:
    from ..report.display import show

    show(blocks, console)


def print_summary(result: "Summarized") -> None:
    print_blocks(result._summary())


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yields a `progress` that shows a bar for each stage, until the work is done."""
    import rich.progress

    columns = rich.progress.Progress.get_default_columns()[:-1]
    bars = rich.progress.Progress(
        *columns,
        rich.progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        transient=True,
    )
    tasks: dict[str, rich.progress.TaskID] = {}

    def progress(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(stage, total=total)
        bars.update(tasks[stage], completed=done)

    try:
        yield progress
    except KeyboardInterrupt:
        bars.stop()
        print(f"Stopped. {RESUMES}", file=sys.stderr)
        sys.exit(1)
    finally:
        if tasks:
            bars.stop()
