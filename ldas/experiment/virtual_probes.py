"""Virtual core sites and sparse probes: in situ tables drawn from the truth of an OSSE."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..grid.clock import DAY
from ..grid.domain import Domain
from ..grid.ease import M36
from ..products.csv_file import write_table
from ..products.opening import open_output
from ..validation.fields import at_cells
from .config.osse import Osse, VirtualProbes

FOLDER = "probes"
# The header of each variable, and the size of its errors beside those of the surface.
COLUMNS = {
    "sm_surface": ("soil_moisture_surface [m3 m-3]", 1.0),
    "sm_rootzone": ("soil_moisture_rootzone [m3 m-3]", 0.5),
    "soil_temp_layer1": ("soil_temperature_surface [K]", 0.0),
}
HALF_CELL = 0.49  # of a cell's side, so that a rounded position stays inside
_OURS = re.compile(r"(true_)?(core|sparse)_\d+\.csv")


def representativeness_errors(
    random: np.random.Generator, shape: tuple[int, ...], offset: float, error: float, memory: float
) -> np.ndarray:
    """How points differ from their cell, along a first axis of time: a constant and red noise.

        b + e_t,   b ~ N(0, offset²),   e_t = a e_t−1 + error √(1 − a²) w_t,   a = exp(−1 / memory)

    `memory` is in time steps. A longer record begins with the errors of a shorter one.
    """
    constant, before = random.standard_normal((2, 1, *shape[1:]))
    a = np.exp(-1 / memory)
    red = np.sqrt(1 - a**2) * random.standard_normal(shape)
    red[0] += a * before[0]
    for step in range(1, len(red)):  # quicker than to import scipy.signal
        red[step] += a * red[step - 1]
    return offset * constant + error * red


def write_probes(directory: Path, domain: Domain, osse: Osse) -> None:
    """Write each site's table, and that of the true pixel, in place of any earlier ones."""
    folder = directory / FOLDER
    truth = open_output(directory, "truth")
    written = set()
    sites = list(_sites(domain, osse))
    times = truth["time"].values
    if sites:
        wanted = np.unique(np.concatenate([cells for _, cells, _, _ in sites]))
        true = np.stack([at_cells(truth[variable], domain.positions[wanted]) for variable in COLUMNS], -1)
    for name, cells, sensors, random in sites:
        values = true[:, np.searchsorted(wanted, cells)]
        own, lat, lon = _scatter(domain, cells, sensors, random)
        names = [f"{name}_{number + 1}" for number in range(sensors)] if sensors > 1 else [name]
        tables = {
            f"{name}.csv": _table(
                times, names, lat, lon, _readings(values[:, own], times, osse.probes, random)
            ),
            f"true_{name}.csv": _table(
                times,
                [f"true_{name}"],
                domain.lat[cells].mean(keepdims=True),
                domain.lon[cells].mean(keepdims=True),
                values.mean(axis=1, keepdims=True),
            ),
        }
        folder.mkdir(exist_ok=True)
        for file, table in tables.items():
            write_table(table, folder / file, inputs=[])
            written.add(file)
    for path in folder.glob("*.csv"):
        if _OURS.fullmatch(path.name) and path.name not in written:
            path.unlink()


def _sites(domain: Domain, osse: Osse) -> Iterator[tuple[str, np.ndarray, int, np.random.Generator]]:
    """The name, the cells, the number of sensors and the random numbers of each site.

    A core site is a 36 km cell, of those that the domain fills best. A sparse site is one cell.
    """
    settings = osse.probes
    places = np.random.default_rng([osse.seed, 0])
    pixel_of = np.arange(domain.size) if domain.names else domain.m36_cells()
    pixels, counts = np.unique(pixel_of, return_counts=True)
    fullest = pixels[np.lexsort((places.random(len(pixels)), -counts))]
    for number, pixel in enumerate(fullest[: settings.core_sites], 1):
        random = np.random.default_rng([osse.seed, 1, number])
        yield f"core_{number}", np.flatnonzero(pixel_of == pixel), settings.sensors, random
    for number, cell in enumerate(places.permutation(domain.size)[: settings.sparse_sites], 1):
        yield f"sparse_{number}", np.array([cell]), 1, np.random.default_rng([osse.seed, 2, number])


def _scatter(
    domain: Domain, cells: np.ndarray, sensors: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sensors at random places: which of the cells each is in, and its latitude and longitude."""
    own = random.integers(len(cells), size=sensors)
    grid = domain.grid or M36
    lat, lon = domain.lat[cells[own]], domain.lon[cells[own]]
    if domain.names and sensors == 1:
        return own, lat, lon
    row, column = np.array(grid.locate(lat, lon)) + random.uniform(-HALF_CELL, HALF_CELL, (2, sensors))
    return own, grid.lat(row), (grid.lon(column) + 180) % 360 - 180


def _readings(
    true: np.ndarray, times: np.ndarray, settings: VirtualProbes, random: np.random.Generator
) -> np.ndarray:
    """What sensors read where the truth is (time, sensor, variable)."""
    step = (times[1] - times[0]) / DAY if len(times) > 1 else 1.0
    errors = representativeness_errors(
        random, true.shape, settings.offset, settings.error, settings.memory_days / step
    )
    readings = true + errors * [size for _, size in COLUMNS.values()]
    readings[..., :2] = readings[..., :2].clip(0, 1)
    return readings


def _table(
    times: np.ndarray, names: list[str], lat: np.ndarray, lon: np.ndarray, values: np.ndarray
) -> pd.DataFrame:
    stamps = np.datetime_as_string(times, "s", timezone="UTC")  # far quicker than pandas formats them
    places = {"site": np.array(names), "lat": lat, "lon": lon}
    table = {"time": np.tile(stamps, len(names))}
    table |= {key: np.repeat(column, len(times)) for key, column in places.items()}
    columns = values.T.reshape(len(COLUMNS), -1).round(4)
    return pd.DataFrame(table | dict(zip((header for header, _ in COLUMNS.values()), columns, strict=True)))
