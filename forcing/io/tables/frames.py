"""DataFrames and Datasets as the cells of a table. Numbers and times stay as they are; the rest is text."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from forcing.errors import InputError
from forcing.io.cf import counts_time, read_times, unpacked
from forcing.io.datasets import DatasetGroup, coordinate_name, is_dataset
from forcing.io.tables.cells import Cells, split_header

if TYPE_CHECKING:
    import xarray as xr

InMemory: TypeAlias = "pd.DataFrame | xr.Dataset"

_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}


def is_in_memory(data: object) -> bool:
    """Whether this is a DataFrame or a Dataset, as opposed to the names of files."""
    return isinstance(data, pd.DataFrame) or is_dataset(data)


def name_in_messages(data: InMemory) -> str:
    return str(data.attrs.get("name") or "the table in memory")


def cells_in_memory(data: InMemory, is_known: Callable[[str], bool]) -> Cells:
    """The cells of the columns whose names are known. Rows count from 0, as for `iloc`."""
    if is_dataset(data):
        headers, columns = _dataset_columns(data, is_known)
    else:
        headers, columns = _frame_columns(data)
    parts = [split_header(header) for header in headers]
    names = [name for name, _ in parts]
    rows = pd.DataFrame(
        {position: _typed(column) for position, column in columns.items() if is_known(names[position])},
        copy=False,
    )
    if len(rows.columns) and not len(rows):
        raise InputError(f"{name_in_messages(data)} has no rows. Check how it was selected.")
    units = [unit for _, unit in parts]
    return Cells(names, units, rows.rename_axis("row"), ",", headers, str(data.attrs.get("product", "")))


def as_text(column: pd.Series) -> pd.Series:
    """A column of cells as text, which it may be already."""
    return column if column.dtype == object else _spelled(column)


def _spelled(column: pd.Series) -> pd.Series:
    """A column as a file would spell it, with an empty cell for each missing value."""
    codes, distinct = pd.factorize(column)
    spellings = [
        value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in distinct
    ]
    cells = np.array([*map(str.strip, spellings), ""], object)[codes]
    return pd.Series(cells, column.index, dtype=object, name=column.name)


def _typed(values: Any) -> pd.Series:
    """Numbers, times or text."""
    column = pd.Series(values, copy=False)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if isinstance(column.dtype, pd.PeriodDtype):
        return _spelled(column)
    if column.dtype == object:
        column = column.infer_objects()
    return column if column.dtype.kind in "iufM" else _spelled(column)


def _frame_columns(frame: pd.DataFrame) -> tuple[list[str], dict[int, Any]]:
    """The headers of the index's levels and of the columns, and the values by position."""
    if frame.columns.nlevels > 1:
        raise InputError(
            f"{name_in_messages(frame)} has several levels of columns. "
            "Give each column one header, such as 'precipitation [mm]', and `stack` sites into the index."
        )
    headers = [str(header) for header in frame.columns]
    columns = [column.array for _, column in frame.items()]
    names = {split_header(header)[0] for header in headers}
    for number in reversed(range(frame.index.nlevels)):
        level = frame.index.get_level_values(number)
        header = "" if level.name is None else str(level.name)
        name, unit = split_header(header)
        is_time = level.inferred_type in ("datetime64", "datetime", "date", "period")
        if is_time and name != "date" and "time" not in names:
            name = "time"
            header = f"time [{unit}]" if unit else name
        if name and name not in names:
            names.add(name)
            headers.insert(0, header)
            columns.insert(0, level.array)
    return headers, dict(enumerate(columns))


def _dataset_columns(
    dataset: "xr.Dataset", is_known: Callable[[str], bool]
) -> tuple[list[str], dict[int, Any]]:
    """A header for each variable, and the known ones by position, flattened over all their dimensions."""
    renamed = {coordinate_name(dataset, kind): kind for kind in ("lat", "lon")}
    clocks = [str(name) for name in dataset.sizes if dataset[name].dtype.kind == "M"]
    if "time" not in dataset.variables and len(clocks) == 1:
        renamed[clocks[0]] = "time"

    headers: list[str] = []
    known = {}
    for key, variable in dataset.variables.items():
        header = renamed.get(str(key), str(key))
        name, unit = split_header(header)
        stated = str(variable.attrs.get("units", ""))
        if stated and not unit and not counts_time(stated):
            header = f"{header} [{stated}]"
        if is_known(name):
            known[len(headers)] = variable.to_base_variable().copy(data=_decoded(dataset, key), deep=False)
        elif key in dataset.coords:
            continue
        headers.append(header)
    sizes = {name: size for variable in known.values() for name, size in variable.sizes.items()}
    return headers, {position: v.set_dims(sizes).values.ravel() for position, v in known.items()}


def _decoded(dataset: "xr.Dataset", name: Any) -> np.ndarray:
    """The values of a variable, which may still be packed or count time from a date."""
    variable = dataset.variables[name]
    is_clock = counts_time(variable.attrs.get("units"))
    if variable.dtype.kind not in "iuf" or not (is_clock or _PACKING & set(variable.attrs)):
        return variable.values
    stored = DatasetGroup(dataset[[name]])[str(name)]
    return (
        read_times(stored, name_in_messages(dataset)).reshape(stored.shape) if is_clock else unpacked(stored)
    )
