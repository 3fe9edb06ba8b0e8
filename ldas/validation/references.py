"""What the runs are compared with: stations, and other products at those stations."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from .stations import Station


@dataclass(frozen=True)
class References:
    stations: list[Station]  # each `cell` is a position in a flattened field
    products: dict[str, xr.Dataset] = field(default_factory=dict)  # (time, station)

    def beside(self, number: int, runs: Mapping[str, xr.Dataset]) -> tuple[Station, dict[str, xr.Dataset]]:
        """A station, with the runs and then the products cut down to its one cell."""
        station = self.stations[number]
        series = {run: at_position(gph, station.cell) for run, gph in runs.items()}
        series |= {name: product.isel(point=[number]) for name, product in self.products.items()}
        return station._replace(cell=0), series


def at_position(gph: xr.Dataset, position: int) -> xr.Dataset:
    space = gph["sm_surface"].isel(time=0)
    index = np.unravel_index(position, space.shape)
    return gph.isel({dim: slice(i, i + 1) for dim, i in zip(space.dims, index, strict=True)})
