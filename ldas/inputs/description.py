"""How a file is understood: what every reader can say about its input."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from forcing.gridded.grid import Grid


class Content(NamedTuple):
    """One variable of a file."""

    name: str  # ours
    source: str  # the file's name for it
    units: str  # as the file's values are understood
    missing: float = np.nan  # the share of values, where that is cheap to find


@dataclass(frozen=True)
class Description:
    format: str  # the value of `format` in a configuration
    title: str  # the product and layout, in words
    use: str  # the configuration keys or commands that take it
    place: str
    start: np.datetime64 | None  # UTC, unless a note says otherwise
    end: np.datetime64 | None
    step: np.timedelta64 | None
    variables: list[Content]
    # Reads the values as a table in SI units: `time`, any of `site`, `lat` and `lon`, then `name [unit]`.
    values: Callable[[], pd.DataFrame]
    lacks: list[str] = field(default_factory=list)  # each with what follows, such as "wind_speed (estimated)"
    notes: list[str] = field(default_factory=list)  # stamps, gaps and doubts
    producer: str = ""  # of a table or a series, where its content shows that
    has_zone: bool = True  # whether the file, or what is known of its producer, ties its times to UTC
    grid: "Grid | None" = None  # of gridded weather
