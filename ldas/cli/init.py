"""The command that writes a configuration."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
import typer.core

import ldas

from .terminal import console, print_blocks, progress_bars

if TYPE_CHECKING:
    from ..experiment.drafting import Drafted
    from ..report.display import Block

MOST_LEFT_OUT = 12  # lines on the screen; the file has them all


class InitCommand(typer.core.TyperCommand):
    """Lets one --from take several paths, which is what a shell makes of `--from *.csv`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelled: list[str] = []
        is_listing = False
        for word in args:
            if word.startswith("-"):
                is_listing = word.partition("=")[0] == "--from"
            elif is_listing and spelled[-1] != "--from" and not _is_new_yaml(word):
                spelled.append("--from")
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def _is_new_yaml(word: str) -> bool:
    return word.endswith((".yaml", ".yml")) and not Path(word).exists()


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("experiment.yaml"),
    sources: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="PATH...", help="Make the experiment of these files and folders."),
    ] = None,
) -> None:
    """Write a commented configuration to start from, or one that fits your files.

    With --from, it finds the weather, observations, probes and parameters by their content. It says what it
    chose and what it left out, and asks for whatever it would have to guess.
    """
    if not sources:
        from ..experiment.config.loading import packaged

        _write_new(path, packaged("template.yaml").read_bytes())
        console.print(f"Wrote {path}. Edit it, then: ldas run {path}")
        return
    if path.exists():  # said at once, since reading the files may take minutes
        raise _unwritable(path, "File exists")
    from ..experiment.drafting import draft_experiment

    with progress_bars() as progress:
        drafted = draft_experiment(path, sources, progress)
    _write_new(path, drafted.text.encode())
    print_blocks([*_account(drafted), *_next_step(path, drafted)])


def _write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise _unwritable(path, str(error.strerror)) from None


def _unwritable(path: Path, cause: str) -> Exception:
    return ldas.InputError(f"Cannot write {path}: {cause}. Give another name: ldas init FILE.")


def _account(drafted: "Drafted") -> "list[Block]":
    from ..report.display import Items

    left_out = drafted.left_out[:MOST_LEFT_OUT]
    if rest := drafted.left_out[MOST_LEFT_OUT:]:
        left_out.append(f"The configuration lists {len(rest)} more.")
    return [
        Items("Chosen", drafted.chosen),
        Items("Left out", left_out),
        Items("Missing", drafted.missing),
        Items("To fill in", drafted.questions),
    ]


def _next_step(path: Path, drafted: "Drafted") -> "list[Block]":
    from ..experiment.config.loading import FILL_IN
    from ..experiment.drafting import warnings_on
    from ..report.display import Items

    command = f"ldas run {shlex.quote(str(path))}"
    if drafted.questions:
        return [f"Wrote {path}. Replace each {FILL_IN} in it, then: {command}"]
    try:
        with console.status("Reading the input as a run would"):
            warnings = warnings_on(path)
    except ldas.InputError as error:
        return [Items("To mend", [str(error)]), f"Wrote {path}. Mend that, then: {command}"]
    return [Items("To check", warnings), f"Wrote {path}, which is ready to run: {command}"]
