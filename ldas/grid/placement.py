"""Which cell each row of a user's table belongs to."""

from pathlib import Path

import numpy as np
import pandas as pd

from forcing import InputError

from .domain import Domain


def has_coordinates(table: pd.DataFrame, path: Path) -> bool:
    """Whether the table has `lat` and `lon`; if so, every row must have both."""
    if "lat" not in table or "lon" not in table:
        return False
    wrong = ~(table["lat"].between(-90, 90) & table["lon"].between(-180, 360))
    if wrong.any():
        raise InputError(
            f"{path}, line {table['line'][wrong].iloc[0]}: give lat and lon in degrees on every row."
        )
    return True


def place_rows(table: pd.DataFrame, domain: Domain, path: Path) -> np.ndarray:
    """The cell of each row by its `site`, or else its `lat` and `lon`; −1 for rows outside the domain."""
    located = has_coordinates(table, path)
    cells = np.full(len(table), -1)
    if "site" in table and domain.names is not None:
        cells = pd.Index(domain.names).get_indexer(table["site"])
    elif not located:
        if domain.size > 1 or ("site" in table and table["site"].nunique() > 1):
            columns = "a site column, or lat and lon columns" if domain.names else "lat and lon columns"
            raise InputError(
                f"{path}: the rows do not say which cell of the domain they belong to. Add {columns}."
            )
        return np.zeros(len(table), np.int64)
    if located and (cells < 0).all():
        cells = domain.locate(table["lat"].to_numpy(), table["lon"].to_numpy())
    if (cells < 0).all():
        if located:
            cause = f"its first row is at {table['lat'].iloc[0]:g}° N, {table['lon'].iloc[0]:g}° E"
        else:
            cause = f"its first row is for the site {table['site'].iloc[0]!r}"
        raise InputError(f"{path}: no row lies in the domain; {cause}. Correct the table, or `domain`.")
    return cells
