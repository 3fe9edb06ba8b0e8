"""Finding input files, and opening archives safely."""

import glob
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TypeAlias

from forcing.errors import InputError

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

# An archive is refused if it expands beyond LARGE_ARCHIVE bytes and also MOST_EXPANSION times its size.
LARGE_ARCHIVE = 100_000_000
MOST_EXPANSION = 200
MOST_MEMBERS = 200_000


def find_files(paths: Paths) -> list[Path]:
    """The files that some names, globs or folders stand for, sorted. Folders are searched to any depth."""
    found: set[Path] = set()
    for name in [paths] if isinstance(paths, str | os.PathLike) else paths:
        matches = [Path(name)] if Path(name).exists() else _matches(Path(name))
        files = [file for match in matches for file in _files_in(match)]
        if not files:
            raise InputError(f"There is no file at {name}. Correct the path or the pattern.")
        found.update(files)
    return sorted(found)


def label(files: Sequence[str | Path]) -> str:
    """How messages refer to files that are read as one."""
    return str(files[0]) if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"


def open_zip(path: str | os.PathLike[str]) -> zipfile.ZipFile:
    """An archive that is whole, and of a size that real data have. No member yields more than it declares."""
    return checked_zip(path, Path(path).stat().st_size if Path(path).exists() else 0, str(path))


def checked_zip(source: str | os.PathLike[str] | IO[bytes], size: int, path: str) -> zipfile.ZipFile:
    """As `open_zip`, for an archive of `size` bytes that may be in memory."""
    try:
        archive = zipfile.ZipFile(source)
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path} is a damaged or cut-off zip file ({error}). Download it again.") from None
    members = archive.infolist()
    expanded = sum(member.file_size for member in members)
    if len(members) > MOST_MEMBERS or expanded > max(LARGE_ARCHIVE, MOST_EXPANSION * size):
        archive.close()
        raise InputError(
            f"{path} would expand from {size:,} to {expanded:,} bytes in {len(members):,} files, which is "
            "beyond the limit for archives. If you trust it, unpack it and give the folder."
        )
    return archive


def _matches(pattern: Path) -> list[Path]:
    # The folders that exist are taken literally, since their names may hold brackets.
    root = next(parent for parent in pattern.absolute().parents if parent.is_dir())
    relative = str(pattern.absolute().relative_to(root))
    return [root / match for match in glob.glob(relative, root_dir=root, recursive=True)]  # noqa: PTH207


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [
        file
        for file in path.rglob("*")
        if file.is_file() and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
