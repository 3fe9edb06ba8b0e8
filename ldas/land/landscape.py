"""What the land of each cell is made of."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arithmetic import REAL
from .block import PARAMETERS
from .land_cover import root_shares, vegetation
from .pedotransfer import soil_properties


@dataclass(frozen=True)
class LeafArea:
    """Leaf area index, (time, cell), linear in time between its values."""

    values: np.ndarray
    times: np.ndarray | None = None  # None: twelve values, for the middle of each month of every year

    def on(self, day: np.datetime64) -> np.ndarray:
        """The LAI of each cell at noon UTC of a day."""
        noon = day.astype("datetime64[D]") + np.timedelta64(12, "h")
        if self.times is None:
            edges = (day.astype("datetime64[M]") + np.arange(-1, 3)).astype("datetime64[h]")
            times = edges[:-1] + np.diff(edges) // 2
            values = self.values[times.astype("datetime64[M]").astype(int) % 12]
        else:
            times, values = self.times, self.values
        position = np.interp(0.0, (times - noon) / np.timedelta64(1, "h"), np.arange(len(times)))
        before = min(int(position), len(times) - 2)
        return values[before] + (position - before) * (values[before + 1] - values[before])

    def part(self, cells: np.ndarray) -> "LeafArea":
        return replace(self, values=self.values[:, cells])

    def climatology(self) -> "LeafArea":
        """Twelve monthly means over all years. A month that the series lacks is interpolated."""
        if self.times is None:
            return self
        total, count = np.zeros((12, self.values.shape[1])), np.zeros(12)
        first, last = self.times[[0, -1]].astype("datetime64[D]")
        for day in np.arange(first, last + 1):
            month = day.astype("datetime64[M]").astype(int) % 12
            total[month] += self.on(day)
            count[month] += 1
        known = np.flatnonzero(count)
        weights = np.array([np.interp(np.arange(12), known, row, period=12) for row in np.eye(len(known))])
        return LeafArea(weights.T @ (total[known] / count[known, None]))


@dataclass(frozen=True)
class Landscape:
    """Soil, vegetation and relief, with one value for each cell."""

    sand: np.ndarray  # mass fractions
    clay: np.ndarray
    organic_matter: np.ndarray
    land_cover: np.ndarray  # IGBP number
    topography: np.ndarray  # standard deviation of the topographic index
    water_fraction: np.ndarray  # of open water; it matters to quality control only
    elevation: np.ndarray  # m, NaN where unknown
    lai: LeafArea

    @cached_property
    def soil(self) -> dict[str, np.ndarray]:
        return soil_properties(self.sand, self.clay, self.organic_matter)

    def part(self, cells: np.ndarray) -> "Landscape":
        """The same land, at some of its cells."""
        arrays = {one.name: getattr(self, one.name)[cells] for one in fields(self) if one.name != "lai"}
        return Landscape(**arrays, lai=self.lai.part(cells))

    def parameters(self) -> np.ndarray:
        """The kernel's parameters, (row, cell). LAI is left at zero, since it changes daily."""
        plants = vegetation(self.land_cover)
        roots = root_shares(plants["root_decay"])
        # Thin growth leaves few stems and less litter.
        lushness = np.minimum(
            self.lai.climatology().values.max(axis=0) / np.maximum(plants["lai_max"], 0.1), 1
        )
        plants["stem_area"] *= lushness
        plants["litter_resistance"] *= lushness**2
        values: dict[str, Any] = (
            self.soil | plants | {"roots": roots, "topography": self.topography, "lai": 0.0}
        )
        table = np.empty((PARAMETERS.size, len(self.sand)), REAL)
        for name in PARAMETERS.rows:
            table[PARAMETERS[name]] = values[name]
        return table
