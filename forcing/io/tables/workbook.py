"""An xlsx workbook as the text of a table."""

import csv
import io
import os
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import IO, Any

from forcing.errors import InputError
from forcing.io.files import checked_zip
from forcing.io.tables.cells import Lines, split_header
from forcing.io.text import ZIP

_HEADER_ROWS = 200
_BLOCK = 2**16  # bytes


def is_workbook(file: IO[bytes]) -> bool:
    """Going by the names of its parts, which a file that is cut off has too."""
    block = file.read(_BLOCK)
    if not block.startswith(ZIP):
        return False
    while b"xl/workbook.xml" not in block and b"xl/worksheets/" not in block:
        following = file.read(_BLOCK)
        if not following:
            return False
        block = block[-20:] + following
    return True


def workbook_lines(
    source: Path | bytes, file: str, is_known: Callable[[str], bool], first_rows: int | None = None
) -> Lines:
    """The one sheet that has known column names as CSV, a line for each row; or the first sheet's top."""
    import openpyxl  # slow to import, and seldom needed

    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as data:
        checked_zip(data, data.seek(0, os.SEEK_END), file).close()
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                book = openpyxl.load_workbook(data, read_only=True, data_only=True)
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                if len(sheets) > 1 and first_rows is None:
                    sheets = [sheet for sheet in sheets if _has_table(sheet, is_known)] or sheets[:1]
                if len(sheets) == 1 or first_rows is not None:
                    return _SavedRows(_rows(sheets[0], first_rows))
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(
                f"{file} is a damaged spreadsheet ({error!r}). Save it again, or as CSV."
            ) from None
    titles = ", ".join(sheet.title for sheet in sheets)
    raise InputError(f"{file} has tables on several sheets ({titles}). Hide the others, or save one as CSV.")


class _SavedRows:
    """Rows that wait in a temporary file, since a table is read several times and a workbook is slow."""

    def __init__(self, rows: Iterable[list[str]]) -> None:
        handle, name = tempfile.mkstemp(prefix="forcing-")
        self._path = Path(name)
        weakref.finalize(self, self._path.unlink, missing_ok=True)
        self._width = 0
        with os.fdopen(handle, "w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for row in rows:
                self._width = max(self._width, len(row))
                writer.writerow([len(row), *row])

    def __call__(self) -> Iterator[str]:
        """Lines of CSV, each with as many cells as the longest."""
        with self._path.open(encoding="utf-8") as file:
            for line in file:
                count, _, cells = line.removesuffix("\n").partition(",")
                yield cells + "," * (self._width - int(count)) + "\n" if int(count) else "\n"


def _has_table(sheet: Any, is_known: Callable[[str], bool]) -> bool:
    known = (sum(is_known(split_header(cell)[0]) for cell in row) for row in _rows(sheet, _HEADER_ROWS))
    return max(known, default=0) > 1


def _rows(sheet: Any, count: int | None) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table short
    for cells in sheet.iter_rows(max_row=count):
        last = max((i + 1 for i, cell in enumerate(cells) if cell.value is not None), default=0)
        yield [_spell(cell) for cell in cells[:last]]


def _spell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        is_date = value.time() == time() and "h" not in cell.number_format.lower()
        return str(value.date() if is_date else value)
    if isinstance(value, int | float) and "%" in cell.number_format:
        return f"{100 * value:g}%"  # shown as 21.5 and stored as 0.215: refused rather than guessed
    return " ".join(str(value).splitlines())
