"""Files, and the files in zip archives, read alike."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from forcing.errors import InputError
from forcing.io.files import Paths, find_files, open_zip
from forcing.io.tables.cells import Lines
from forcing.io.tables.workbook import is_workbook, workbook_lines
from forcing.io.text import ZIP, find_encoding, first_lines, open_bytes, read_bytes, text_lines


@dataclass(frozen=True)
class InputFile:
    """A file, or the file `inner` in the open archive at `path`."""

    path: Path
    archive: zipfile.ZipFile | None = None
    inner: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.inner}" if self.inner else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.inner).name or self.path.name

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        if self.archive is None:
            with open_bytes(self.path) as file:
                yield file
            return
        try:
            with self.archive.open(self.inner) as file:
                yield file
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
            raise InputError(f"{self} cannot be unpacked ({error}). Download the archive again.") from None

    def read(self, size: int = -1) -> bytes:
        """The content, or its first `size` bytes."""
        with self.opened() as file:
            return file.read(size)

    def text(self, is_known: Callable[[str], bool] = bool) -> str:
        """All the text. Of a workbook, the sheet that has known column names, as CSV."""
        return "".join(self.lines(is_known)[0]())

    def lines(self, is_known: Callable[[str], bool], encoding: str | None = None) -> tuple[Lines, str]:
        """As `text`, but line by line, and with the encoding."""
        if self._is_workbook():
            return workbook_lines(self._workbook(), str(self), is_known), "utf-8"
        found = find_encoding(self.opened, str(self), encoding)

        def lines() -> Iterator[str]:
            with self.opened() as file:
                yield from text_lines(file, found)

        return lines, found

    def head(self, size: int) -> str:
        """The lines in about the first `size` bytes; empty if this is not text or a workbook."""
        data = self.read(size)
        if not data.startswith(ZIP):
            if len(data) < size and b"\0" not in data:  # the file ends here, so its last line is whole
                data += b"\n"
            return first_lines(data)
        if not self._is_workbook():
            return ""
        return "".join(workbook_lines(self._workbook(), str(self), bool, first_rows=100)())

    def _is_workbook(self) -> bool:
        with self.opened() as file:
            return is_workbook(file)

    def _workbook(self) -> Path | bytes:
        """A workbook is read out of order, which is slow in an archive."""
        return self.path if self.archive is None else self.read()


@contextmanager
def open_files(paths: Paths) -> Iterator[Iterator[InputFile]]:
    """The files that `paths` stand for, with each archive replaced by the files in it."""

    def sources() -> Iterator[InputFile]:
        for path in find_files(paths):
            archive = stack.enter_context(open_zip(path)) if read_bytes(path, len(ZIP)) == ZIP else None
            if archive is None or "xl/workbook.xml" in archive.namelist():
                yield InputFile(path)
                continue
            for name in sorted(archive.namelist()):
                if not name.endswith("/") and not PurePosixPath(name).name.startswith("."):
                    yield InputFile(path, archive, name)

    with ExitStack() as stack:
        yield sources()
