"""An observation error that is taken from the table of `ldas collocate`."""

import csv
import io
import math
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from forcing import read_text

from .section import existing_file


def _number_or_collocated(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str) or ":" not in value:
        return value
    name, _, dataset = value.rpartition(":")
    path = existing_file(name, info)
    rows = csv.DictReader(io.StringIO(read_text(path)))
    errors = {
        row.get("dataset", "").removeprefix("'"): row for row in rows if row.get("metric") == "error_std"
    }
    if dataset not in errors:
        remedy = (
            f"Choose from {', '.join(errors)}" if errors else "Give the table as `ldas collocate` wrote it"
        )
        raise ValueError(f"{path} has no error_std of {dataset!r}. {remedy}")
    if math.isnan(error := float(errors[dataset].get("value") or "nan")):
        raise ValueError(
            f"{path} has no estimate for {dataset!r} ({errors[dataset].get('note')}). Give a number"
        )
    return error


ErrorStd = Annotated[float, BeforeValidator(_number_or_collocated)]  # a number, or PATH:DATASET
