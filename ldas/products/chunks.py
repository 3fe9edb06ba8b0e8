"""Compressed netCDF variables, deflated outside HDF5: nine times faster, and on any thread or worker."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from ..grid.domain import Domain

VALUES_PER_CHUNK = 131_072


class EmptyField(NamedTuple):
    """A floating-point variable, with or without a time, whose chunks are written later."""

    dimensions: tuple[str, ...]
    dtype: type
    attributes: Mapping[str, Any]


class Chunk(NamedTuple):
    variable: str
    corner: tuple[int, ...]
    data: bytes


def define_fields(file: netCDF4.Dataset, fields: Mapping[str, EmptyField], sizes: Mapping[Any, int]) -> None:
    for name, field in fields.items():
        shape = [sizes[one] for one in field.dimensions]
        chunk = chunk_shape(shape) if field.dimensions[0] == "time" else chunk_shape([1, *shape])[1:]
        file.createVariable(
            name, field.dtype, field.dimensions, zlib=True, complevel=1, shuffle=True, fill_value=np.nan,
            chunksizes=chunk,
        ).setncatts(field.attributes)  # fmt: skip


def chunk_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """All of a file's times for a patch of land, so that the series of a cell is quick to read."""
    chunk = [shape[0]]
    for axis, size in enumerate(shape[1:], start=1):
        side = max((VALUES_PER_CHUNK / math.prod(chunk)) ** (1 / (len(shape) - axis)), 1)
        chunk.append(math.ceil(size / math.ceil(size / side)))
    return tuple(chunk)


def chunk_rows(shape: Sequence[int]) -> list[range]:
    """The rows, or sites, of each band of chunks."""
    height = chunk_shape(shape)[1]
    return [range(first, min(first + height, shape[1])) for first in range(0, shape[1], height)]


def cells_in_rows(domain: Domain, rows: range) -> tuple[slice, np.ndarray]:
    """The cells in a band of a field, and their places in the flattened band."""
    width = domain.sizes.get("x", 1)
    first, end = rows.start * width, rows.stop * width
    if domain.land is None:
        return slice(first, end), np.arange(end - first)
    cells = slice(*np.searchsorted(domain.land, [first, end]).tolist())
    return cells, domain.land[cells] - first


def deflated(
    variable: str, values: np.ndarray, places: np.ndarray, rows: range, shape: Sequence[int]
) -> Iterator[Chunk]:
    """Each chunk that has a value, in one of the `chunk_rows` of a field of some shape.

    The values (time, cell) lie at `places` in the flattened band.
    """
    band = values
    if len(places) < (area := len(rows) * math.prod(shape[2:])):
        band = np.full((len(values), area), np.nan, values.dtype)
        band[:, places] = values
    band = band.reshape(len(values), len(rows), *shape[2:])
    size = chunk_shape(shape)
    corners: list[tuple[int, ...]] = [()]  # of sites
    if len(shape) == 3:
        corners = [(column,) for column in range(0, shape[2], size[2])]
    for columns in corners:
        piece = band[:, :, columns[0] : columns[0] + size[2]] if columns else band
        if np.isnan(piece.flat[0]) and np.isnan(piece).all():
            continue
        if piece.shape != size:
            whole = np.full(size, np.nan, band.dtype)
            whole[tuple(map(slice, piece.shape))] = piece
            piece = whole
        yield Chunk(variable, (0, rows.start, *columns), _shuffled_and_deflated(piece))


def _shuffled_and_deflated(values: np.ndarray) -> bytes:
    """As HDF5's filters would leave them: the first bytes of all values, then the second, and so on."""
    bits = values.view(f"<u{values.itemsize}")
    stream = isal_zlib.compressobj(1)
    parts = []
    for place in range(values.itemsize):
        parts.append(stream.compress((bits >> 8 * place).astype(np.uint8, order="C").data))
        if values.size > 4096:  # each place has other statistics, and gets a Huffman code of its own
            parts.append(stream.flush(isal_zlib.Z_FULL_FLUSH))
    return b"".join([*parts, stream.flush()])


def write_chunks(file: h5py.File, chunks: Iterable[Chunk]) -> None:
    """A field without a time takes the chunks of a field of one time."""
    if "time" in file and file["time"].maxshape == (None,):
        # Along an unlimited dimension, the fields start empty.
        for field in file.values():
            if field.shape[:1] == (0,):
                field.resize(len(file["time"]), axis=0)
    for variable, own in itertools.groupby(chunks, lambda chunk: chunk.variable):
        dataset = h5py.h5d.open(file.id, variable.encode())
        dimensions = dataset.rank
        for chunk in own:
            # Other threads may be reading an earlier file, and this call does not take h5py's lock itself.
            with h5py._objects.phil:
                dataset.write_direct_chunk(chunk.corner[-dimensions:], chunk.data)
