"""Reading fields, which are stored by time, as the whole series of a few cells after another."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..grid.clock import WINDOWS_A_DAY
from ..grid.domain import Domain

VALUES_AT_ONCE = 2_000_000


def by_cell(field: xr.DataArray, domain: Domain, scratch: Path) -> Iterator[np.ndarray]:
    """All times (time, cell) of successive cells.

    A large field passes through a temporary file in `scratch`, so that each value is inflated only once.
    """
    times = field.sizes["time"]
    positions = slice(None) if domain.land is None else domain.positions
    if field.size <= VALUES_AT_ONCE:
        yield field.values.reshape(times, -1)[:, positions]
        return
    width = max(VALUES_AT_ONCE // times, 1)
    blocks = [slice(first, min(first + width, domain.size)) for first in range(0, domain.size, width)]
    at_once = WINDOWS_A_DAY * max(VALUES_AT_ONCE * times // (WINDOWS_A_DAY * field.size), 1)
    with tempfile.TemporaryFile(dir=scratch) as file:
        for first in range(0, times, at_once):
            some = field[first : first + at_once].values
            some = some.reshape(len(some), -1)[:, positions]
            for cells in blocks:
                file.seek(4 * (cells.start * times + first * (cells.stop - cells.start)))
                file.write(np.ascontiguousarray(some[:, cells], np.float32).data)
        del some
        file.seek(0)
        for cells in blocks:
            yield np.frombuffer(file.read(4 * times * (cells.stop - cells.start)), np.float32).reshape(
                times, -1
            )
