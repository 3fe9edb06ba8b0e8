"""Numbers as people write them: either decimal mark, grouped thousands, and marks for a missing value."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from forcing.errors import InputError
from forcing.io import fills

_MISSING_WORDS = {
    *("", "na", "nan", "-nan", "n/a", "#n/a", "n.a.", "<na>", "null", "none", "missing"),
    *("-", "--", "---", "–", "—"),
    *("nodata", "no data", "#div/0!", "#value!", "#num!", "***", "****", "*****"),
}
_SPACE_IN_THOUSANDS = r"(?<=\d)[\s'’](?=\d{3}\b)"
_PLAIN = re.compile(r"[-+.0-9eE]*")
_GROUPED = {
    ",": r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?",
    ".": r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?",
}


def decimal_mark(columns: list[pd.Series], delimiter: str, path: str) -> str:
    """The decimal mark of a file, from the cells that cannot be thousands in the other convention."""
    if not any("," in "".join(column.to_numpy()) for column in columns):
        return "."
    cells = _distinct_numbers(pd.concat(columns))
    commas, points = _with_decimals(cells, ","), _with_decimals(cells, ".")
    if len(commas) and len(points):
        raise InputError(
            f"{path}: {cells.index.name} {commas.index[0]} has a decimal comma ('{commas.iloc[0]}') and "
            f"{cells.index.name} {points.index[0]} a decimal point ('{points.iloc[0]}'). "
            "Use one of them throughout."
        )
    if len(points):
        return "."
    doubtful = cells[cells.str.contains(",")]
    if len(commas) or delimiter == ";" or doubtful.empty:
        return ","
    raise InputError(
        f"{path}, {cells.index.name} {doubtful.index[0]}: the comma in '{doubtful.iloc[0]}' may mark "
        "decimals or thousands. Save the numbers with a decimal point and without grouping."
    )


def telling_cells(column: pd.Series) -> pd.Series:
    """The few cells of a column from which `decimal_mark` learns as much as from all."""
    cells = _distinct_numbers(column)
    kinds = (_with_decimals(cells, ","), _with_decimals(cells, "."), cells[cells.str.contains(",")])
    return pd.concat([kind.iloc[:1] for kind in kinds])


def _distinct_numbers(cells: pd.Series) -> pd.Series:
    cells = cells.drop_duplicates()
    return cells[cells.str.contains(r"\d") & ~cells.str.fullmatch(r"-9{3,}[.,][09]+")]


def _with_decimals(cells: pd.Series, mark: str) -> pd.Series:
    return cells[cells.str.contains(mark, regex=False) & ~cells.str.fullmatch(_GROUPED[mark])]


def parse_numbers(cells: pd.Series, mark: str, unit: str, path: str) -> np.ndarray:
    """The values of a column that is wanted in `unit`, with NaN where they are marked as missing."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(np.float64, na_value=np.nan)
    else:
        values = _from_text(cells, mark, path)
    also = fills.IN_TABLES if unit in ("degrees", "m") else fills.IN_TABLES_OF_MEASUREMENTS
    return np.where(fills.is_fill(values, also), np.nan, values)


def _from_text(cells: pd.Series, mark: str, path: str) -> np.ndarray:
    codes, spellings = pd.factorize(cells)
    if mark == "." and _PLAIN.fullmatch("".join(spellings.to_numpy())):
        with suppress(ValueError):  # as for "-", which is dealt with below
            return np.array([float(cell or "nan") for cell in spellings.to_numpy()])[codes]
    text = pd.Series(spellings, dtype=object).str.replace("−", "-")
    text = text.str.replace(_SPACE_IN_THOUSANDS, "", regex=True)
    if mark == "," or "," in "".join(text.to_numpy()):
        thousands = "." if mark == "," else ","
        text = text.mask(text.str.fullmatch(_GROUPED[thousands]), text.str.replace(thousands, ""))
        text = text.str.replace(mark, ".")
    values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=np.float64, copy=True)
    for code in np.flatnonzero(np.isnan(values)):
        if spellings[code].lower() not in _MISSING_WORDS:
            raise InputError(
                f"{path}, {cells.index.name} {cells.index[np.argmax(codes == code)]}: '{spellings[code]}' "
                f"in column '{cells.name}' is not a number. "
                "Correct it, or leave it empty if the value is missing."
            )
    # pandas can miss the last bit of a number with many digits.
    finite = np.isfinite(values)
    values[finite] = [float("".join(cell.split())) for cell in text[finite]]
    return values[codes]
