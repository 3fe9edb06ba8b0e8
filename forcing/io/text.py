"""Decoding a text file, however it was saved."""

import codecs
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from os import PathLike
from pathlib import Path
from typing import IO

from forcing.errors import InputError

GUESSED_ENCODING = "cp1252"  # of text that is not Unicode
ENCODING_REMEDY = (
    "The file is not Unicode, and is taken as Windows-1252. If it is in another code page, set `encoding`, "
    "such as cp1250, cp1251, gbk or shift_jis."
)
GRIB = b"GRIB"
ZIP = b"PK\x03\x04"
NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_BINARY_FORMATS = (
    ((ZIP,), "a spreadsheet or zip file, not text. Save or unpack it as CSV"),
    (
        (b"\xd0\xcf\x11\xe0",),
        "an old or locked Excel spreadsheet. Save it as xlsx or CSV, without a password",
    ),
    ((b"\x1f\x8b",), "compressed with gzip. Unpack it first"),
    ((GRIB,), "GRIB, where text is expected. Set `format: auto`"),
    (NETCDF, "a netCDF or HDF5 file, where text is expected"),
)


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with "\\n" for every kind of line end."""
    data = read_bytes(Path(path))
    return "".join(text_lines(io.BytesIO(data), find_encoding(lambda: io.BytesIO(data), str(path))))


def read_settings(path: str | PathLike[str]) -> str:
    """As `read_text`, for YAML, which may have been pasted from a page or saved in another code page."""
    text = read_text(path)
    is_guessed = find_encoding(lambda: open_bytes(Path(path)), str(path)) == GUESSED_ENCODING
    for number, line in enumerate(text.splitlines() if is_guessed else [], start=1):
        if looks_garbled(line.partition("#")[0]):
            raise InputError(f"{path}, line {number} comes out as '{line.strip()}'. Save the file as UTF-8.")
    return re.sub(r"^[ \xa0]+|(?<=[:,-])\xa0", lambda blanks: " " * len(blanks[0]), text, flags=re.M)


def composed(names: Iterable[str]) -> list[str]:
    """Names with each accent joined to its letter, which macOS may write apart."""
    return [unicodedata.normalize("NFC", name) for name in names]


def find_encoding(
    opened: Callable[[], AbstractContextManager[IO[bytes]]], path: str, given: str | None = None
) -> str:
    """The first likely encoding in which a whole file is text, or the `given` one if it is."""
    with opened() as file:
        start = file.read(400)
    for signatures, description in _BINARY_FORMATS:
        if start.startswith(signatures):
            raise InputError(f"{path} is {description}.")
    for encoding in (given,) if given else _likely_encodings(start):
        try:
            with opened() as file, io.TextIOWrapper(file, encoding) as text:
                if not any("\0" in block for block in iter(lambda: text.read(2**15), "")):
                    return encoding
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f"{path}: `encoding` is {given!r}. Give a code page such as cp1251.") from None
    if given:
        raise InputError(f"{path} is not text in {given}. Correct `encoding`.")
    raise InputError(
        f"{path} is not a text file, or is damaged. Save it again as UTF-8 text or, if it is a table in "
        "another code page, set `encoding`."
    )


def text_lines(file: IO[bytes], encoding: str) -> Iterator[str]:
    """The lines of an open file, each ended by "\\n" if by anything. The file is closed afterwards."""
    with io.TextIOWrapper(file, encoding) as text:
        for line in text:
            # Files that were joined keep a byte-order mark each; DOS programs end a file with Ctrl-Z.
            yield line.replace("\ufeff", "").rstrip("\x1a")


def looks_garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 has what no Western name has."""
    return re.search(r"[^\x00-\x7f°²³µ]{3}|[¡-¦¨©«-¯±¶¸¹»-¿×÷‚ƒ„†‡ˆ‰‹›˜™]|[^\W\d_mM]³", text) is not None


def read_bytes(path: Path, size: int = -1) -> bytes:
    """A file's content, or its first `size` bytes."""
    with open_bytes(path) as file:
        return file.read(size)


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def first_lines(data: bytes) -> str:
    """The whole lines in the first bytes of a file, to recognize it by; empty if it is not text."""
    text = data.decode(_likely_encodings(data)[0], errors="replace").replace("\ufeff", "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return "" if "\0" in text else text[: text.rfind("\n") + 1] or text


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return (encoding,)
    # Latin text in UTF-16 without a mark has a zero in every other byte.
    head = data[:400]
    for zeros, letters, encoding in ((head[1::2], head[::2], "le"), (head[::2], head[1::2], "be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return (f"utf-16-{encoding}",)
    return ("utf-8", GUESSED_ENCODING)
