"""Saving a file so that a crash or a full disk leaves the earlier one as it was."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NEARLY_FULL = 10_000_000  # bytes


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once it is complete."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with writing_to(path):
            yield partial
            flush_to_disk(partial)
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Make a failure to write an OSError that names `path` and the cause. HDF5 names neither."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "NetCDF" not in str(error) and "errno" not in str(error):
            raise
        number = getattr(error, "errno", None)
        if path.parent.is_dir() and shutil.disk_usage(path.parent).free < NEARLY_FULL:
            number = errno.ENOSPC
        if number is None or number < 0:
            raise OSError(
                errno.EIO, "the write failed, perhaps at a quota or a size limit", str(path)
            ) from error
        raise OSError(number, os.strerror(number), str(path)) from error


def flush_to_disk(path: Path) -> None:
    """Without this, a power cut can leave a renamed file empty."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
