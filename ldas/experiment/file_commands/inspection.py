"""`ldas inspect`: how an input file is understood."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...inputs.description import Description
from ...inputs.inspection import describe_file
from ..config.loading import load_table_options


def inspect(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Description:
    """Recognize a file, or an ISMN folder, from its content and say how it is understood.

    Args:
        path: the file or folder.
        settings: a table's `variables`, `utc_offset`, `day_first` and `encoding`.

    Returns:
        its format, place, period and variables, and what it lacks. The method `values()` reads its data.
    """
    return describe_file(Path(path), **load_table_options(settings or {}))
