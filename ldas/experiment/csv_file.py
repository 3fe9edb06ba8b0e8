"""The CSV files that commands write."""

from pathlib import Path

import pandas as pd

from forcing import InputError

from ..products.saving import replacing
from ..products.writing import as_text


def write_table(table: pd.DataFrame, path: Path, *, inputs: list[Path]) -> None:
    """Write a CSV file that reads back as `format: table`."""
    if path.exists() and any(path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input. Give another name with --out.")
    text = {
        name: column.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
        for name, column in table.select_dtypes(exclude=["number", "bool", "datetime"]).items()
    }
    try:
        with replacing(path) as partial:
            table.assign(**text).to_csv(
                partial, index=False, date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.7g"
            )
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Give another name with --out."
        ) from None
