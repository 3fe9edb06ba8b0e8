"""The `ldas` command: parse, call, print.

A command imports what it needs only when it runs, so that `--help` answers at once.
"""

import errno
import sys
from typing import Annotated

import typer

import ldas

from . import experiments, files, init
from .startup import hide_unused_dask
from .terminal import RESUMES, console

# Help is plain text, since laying it out with rich takes half as long again.
app = typer.Typer(
    rich_markup_mode=None, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _print_version(asked: bool) -> None:
    if asked:
        console.print(f"soil-ldas {ldas.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Soil moisture from a land model and L-band brightness temperatures."""


for command in (
    experiments.demo,
    init.init,
    experiments.check,
    experiments.run,
    experiments.validate,
    experiments.report,
    files.inspect,
    files.retrieve,
    files.collocate,
    files.core_site,
    experiments.export,
    experiments.study,
    experiments.compare,
):
    app.command(
        short_help=str(command.__doc__).splitlines()[0],  # by default it is cut short
        cls=init.InitCommand if command is init.init else None,
    )(command)


def main() -> None:
    hide_unused_dask()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page may lack ° or −
            stream.reconfigure(errors="replace")
    try:
        app()
    except SystemExit:  # first, since looking up InputError imports all of `forcing`
        raise
    except ldas.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        remedy = " Make room on the disk." if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else ""
        print(f"Error: {cause}{remedy} {RESUMES}", file=sys.stderr)
        sys.exit(1)
