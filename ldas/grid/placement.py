"""Which cell each row of a user's table belongs to."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from forcing import InputError
from forcing.io.tables.cells import row_label
from forcing.io.text import composed

from .domain import SITE_REACH, Domain, cartesian


def has_coordinates(table: pd.DataFrame, path: Path | str) -> bool:
    """Whether the table has `lat` and `lon`; if so, every row must have both."""
    if "lat" not in table and "lon" not in table:
        return False
    if "lat" not in table or "lon" not in table:
        raise InputError(f"{path}: there is only one of the columns lat and lon. Add or rename the other.")
    wrong = ~(table["lat"].between(-90, 90) & table["lon"].between(-180, 360))
    if wrong.any():
        raise InputError(f"{path}, {row_label(table[wrong])}: give lat and lon in degrees on every row.")
    return True


def place_rows(table: pd.DataFrame, domain: Domain, path: Path | str) -> np.ndarray:
    """The cell of each row by its `site`, or else its `lat` and `lon`; −1 for rows outside the domain."""
    located = has_coordinates(table, path)
    cells = np.full(len(table), -1)
    if "site" in table and domain.names is not None:
        cells = pd.Index(composed(domain.names)).get_indexer(table["site"])
    elif not located:
        if domain.size > 1 or ("site" in table and table["site"].nunique() > 1):
            columns = "a site column, or lat and lon columns" if domain.names else "lat and lon columns"
            raise InputError(
                f"{path}: the rows do not say which cell of the domain they belong to. Add {columns}."
            )
        return np.zeros(len(table), np.int64)
    if located:
        lat, lon = table["lat"].to_numpy(), table["lon"].to_numpy()
        apart = np.linalg.norm(cartesian(lat, lon) - cartesian(domain.lat[cells], domain.lon[cells]), axis=1)
        if len(astray := table[(cells >= 0) & (apart > SITE_REACH)]):
            raise InputError(
                f"{path}, {row_label(astray)}: lat and lon are over {SITE_REACH:g} km "
                f"from the domain's site {astray['site'].iloc[0]!r}. Correct them, or rename the site."
            )
        cells = np.where(cells < 0, domain.locate(lat, lon), cells)
    if (cells < 0).all():
        if located:
            cause = f"its first row is at {table['lat'].iloc[0]:g}° N, {table['lon'].iloc[0]:g}° E"
        else:
            cause = f"its first row is for the site {table['site'].iloc[0]!r}"
        raise InputError(f"{path}: no row lies in the domain; {cause}. Correct the table, or `domain`.")
    return cells


def may_be_inside(
    rows: pd.DataFrame, domain: Domain, locate: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
) -> np.ndarray:
    """False for the rows that are surely elsewhere. `locate` finds points, if not as the domain does."""
    is_named = "site" in rows and domain.names is not None
    inside = _by_name(rows, domain)
    if "lat" not in rows or "lon" not in rows:
        return inside if is_named else np.ones(len(rows), bool)
    lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy()
    is_doubtful = ~(np.isfinite(lat + lon) & (lon >= -180))  # to be refused with the line
    found = (locate or domain.locate)(np.nan_to_num(lat), np.nan_to_num(lon))
    return np.asarray(inside | is_doubtful | (found >= 0))


def _by_name(rows: pd.DataFrame, domain: Domain) -> np.ndarray:
    """Which rows name a site of the domain."""
    if "site" not in rows or domain.names is None:
        return np.zeros(len(rows), bool)
    return np.asarray(rows["site"].isin(composed(domain.names)))


def rows_for_cells(table: pd.DataFrame, domain: Domain, path: Path | str) -> pd.DataFrame:
    """The rows that describe each cell, with their `cell`. A site with none by name takes the nearest."""
    cells = place_rows(table, domain, path)
    if domain.names is None or not has_coordinates(table, path):
        return table.assign(cell=cells)[cells >= 0]
    from scipy.spatial import KDTree  # slow to import

    named = table.assign(cell=cells)[_by_name(table, domain)]
    points = table[["lat", "lon"]].drop_duplicates()
    distance, nearest = KDTree(cartesian(points["lat"], points["lon"])).query(
        cartesian(domain.lat, domain.lon)
    )
    served = np.setdiff1d(np.flatnonzero(distance <= SITE_REACH), named["cell"])
    return pd.concat([named, points.iloc[nearest[served]].assign(cell=served).merge(table)])
