"""Turning what a tile does into the variables of the output."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..grid.clock import analysis_number
from ..land.output import Columns, joined
from ..land.summaries import SNAPSHOT
from ..land.windows import Windows
from ..observations.records import angle_class
from .observer import Observer
from .variables import AUP_OBSERVATIONS


class Output(Protocol):
    """Where a tile's results go."""

    def add_fields(self, collection: str, fields: Columns) -> None:
        """The next windows of some variables, each (window, cell), to be copied in single precision."""

    def add_rows(self, collection: str, columns: Columns) -> None:
        """More rows of a table."""


class OutputInMemory:
    def __init__(self) -> None:
        self.fields: dict[str, list[Columns]] = defaultdict(list)
        self.tables: dict[str, list[Columns]] = defaultdict(list)

    def add_fields(self, collection: str, fields: Columns) -> None:
        self.fields[collection].append({name: values.astype("f4") for name, values in fields.items()})

    def add_rows(self, collection: str, columns: Columns) -> None:
        if len(columns["time"]):
            self.tables[collection].append(columns)


def in_order(tables: Sequence[Columns]) -> dict[str, np.ndarray]:
    """Some tables as one, by analysis and place: an order that does not depend on tiles or stretches."""
    table = joined(tables)
    order = np.lexsort((table["lon"], -table["lat"], analysis_number(table["time"])))
    return {name: values[order] for name, values in table.items()}


def state_fields(forecast: np.ndarray, analysis: np.ndarray) -> dict[str, np.ndarray]:
    """The states of `aup`, from snapshots (window, mean or std, SNAPSHOT, cell)."""
    fields = {}
    for row, name in enumerate(SNAPSHOT):
        fields[f"{name}_forecast"] = forecast[:, 0, row]
        fields[f"{name}_analysis"] = analysis[:, 0, row]
        fields[f"{name}_analysis_ensstd"] = analysis[:, 1, row]
    return fields


def observation_fields(
    observers: Sequence[Observer], windows: Windows, of_cell: np.ndarray
) -> dict[str, np.ndarray]:
    """Tb near 40°, in every cell of its 36 km cell. Of several observations, a used one is shown.

    Times are in seconds from the analysis, which single precision can hold.
    """
    fields = {
        name: np.full((len(windows), of_cell.max() + 1), np.nan, np.float32) for name in AUP_OBSERVATIONS
    }
    for shows_used in (False, True):
        for observer in observers:
            if observer.instrument.kind.quantity != "tb":
                continue
            shown = (observer.used == shows_used) & (angle_class(observer.rows["angle"]) == 0)
            for column, prefix in enumerate(observer.instrument.kind.columns):
                own = shown & (observer.rows["column"] == column)
                rows, window, forecast = observer.rows[own], observer.window[own], observer.forecast[own]
                values = {
                    "obs": rows["raw"],
                    "obs_assim": rows["observed"] if shows_used else np.nan,
                    "obs_errstd": rows["error_std"] if shows_used else np.nan,
                    "obs_time_sec": (rows["time"] - windows.times[window]) / np.timedelta64(1, "s"),
                    "resolution_flag": 1,
                    "orbit_flag": 1 + rows["descending"],
                    "forecast": forecast.mean(axis=1),
                    "forecast_ensstd": forecast.std(axis=1, ddof=1),
                }
                for suffix, value in values.items():
                    fields[f"{prefix}_{suffix}"][window, observer.footprint[own]] = value
    return {name: values[:, of_cell] for name, values in fields.items()}
