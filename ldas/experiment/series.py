"""One series of soil moisture from an argument such as `probes.csv:soil_moisture_10cm`."""

import os
import re
from pathlib import Path

import pandas as pd

from forcing import InputError

from ..products.opening import open_output
from ..products.registry import RUNS
from .inspection import inspect

_PLACES = ("site", "lat", "lon")
_SOIL_MOISTURE = ("soil_moisture", "sm_surface")


def read_series(argument: str | os.PathLike[str]) -> pd.Series:
    """The values of `PATH[:COLUMN]`, indexed by rising times in UTC, without the missing ones.

    PATH is a file of one place that `inspect` understands, or a run's folder such as DIR/assimilation.
    COLUMN is by default the first of soil moisture, or else the only one of numbers. The series is named
    after the file's stem, and its `attrs` hold `column` and `units`. A bare date is taken at noon.
    """
    path, column = split_argument(argument)
    table = _run_table(path, column or "sm_surface") if is_run(path) else inspect(path).values()
    if "time" not in table or table["time"].isna().all():
        raise InputError(f"{path} has no times. Give a file with a series of values.")
    if pd.api.types.is_string_dtype(table["time"]):  # dates without a time of day
        table["time"] = pd.to_datetime(table["time"]) + pd.Timedelta(hours=12)
    header = _choose(table, column, path)
    name, units = _name_and_units(header)
    table = table.dropna(subset=["time", header])
    places = [key for key in _PLACES if key in table]
    if places and (count := len(table[places].drop_duplicates())) > 1:
        raise InputError(f"{path} holds {count:,} places. Give a file with one, or use the Python functions.")
    table = table.drop_duplicates(["time", header]).sort_values("time")
    if (repeated := table["time"].duplicated()).any():
        raise InputError(
            f"{path} has two values of {name} for {table['time'][repeated].iloc[0]}. Keep one, or their mean."
        )
    series = pd.Series(table[header].to_numpy(float), pd.DatetimeIndex(table["time"]), name=path.stem)
    series.attrs = {"column": name, "units": units}
    return series


def split_argument(argument: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """PATH and COLUMN. A colon may also be part of the path, as after a drive's letter."""
    text = os.fspath(argument)
    head, _, column = text.rpartition(":")
    if head and not Path(text).exists() and not column.startswith(("/", "\\")):
        return Path(head), column or None
    return Path(text), None


def is_run(path: Path) -> bool:
    return path.is_dir() and path.resolve().name in RUNS and any(path.glob("*.nc"))


def _run_table(folder: Path, variable: str) -> pd.DataFrame:
    means = open_output(folder.resolve().parent, folder.resolve().name)
    if variable not in means.data_vars:
        raise InputError(f"{folder} has no {variable!r}. Choose from {', '.join(map(str, means.data_vars))}.")
    field = means[variable]
    if (count := field.size // field.sizes["time"]) > 1:
        raise InputError(
            f"{folder} holds {count:,} places. Give a run of one, or use the Python functions on "
            "`ldas.open_output`."
        )
    header = f"{variable} [{field.attrs.get('units', '')}]"
    return pd.DataFrame({"time": field["time"].to_numpy(), header: field.to_numpy().ravel()})


def _choose(table: pd.DataFrame, column: str | None, path: Path) -> str:
    numbers = [header for header in table.select_dtypes("number") if header not in _PLACES]
    headers = {_name_and_units(header)[0]: header for header in numbers}
    if not headers:
        raise InputError(f"{path} has no column of numbers. Give a file with a series of values.")
    if column is None:
        fitting = [name for name in headers if name.startswith(_SOIL_MOISTURE)]
        if fitting or len(headers) == 1:
            return headers[(fitting or list(headers))[0]]
    elif (name := _name_and_units(column)[0]) in headers:
        return headers[name]
    raise InputError(
        f"{path} has no column {repr(column) if column else 'of soil moisture'}. "
        f"Write PATH:COLUMN with one of {', '.join(headers)}."
    )


def _name_and_units(header: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.*?)\s*\[(.*)\]", header)
    return (found[1], found[2]) if found else (header, "")
