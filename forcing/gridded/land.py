"""Which cells of a source are land."""

import numpy as np

from forcing.errors import require_choice
from forcing.files import Paths
from forcing.gridded.catalogue import Catalogue, Variables, catalogue
from forcing.gridded.formats import WEATHER_FORMATS
from forcing.gridded.grid import Grid
from forcing.gridded.maps import constant
from forcing.gridded.reader import Reader
from forcing.gridded.recipes import REQUIRED, Recipe, absent_variables, choose_recipes
from forcing.gridded.records import usual_step
from forcing.gridded.regridding import require_inside
from forcing.intervals import seconds
from forcing.records import EXTREMES
from forcing.source import Places
from forcing.sun import DAY

_LEAST_LAND = 0.5  # of a cell; ERA5 models anything less as sea or lake


def land_mask(
    paths: Paths,
    places: Places,
    start: np.datetime64,
    end: np.datetime64,
    *,
    format: str,
    variables: Variables | None = None,
) -> np.ndarray | None:
    """False for places whose centre is in a sea cell of gridded weather; None if the files cannot say."""
    require_choice("format", format, WEATHER_FORMATS)
    files = catalogue(paths, format, variables)
    quantities = [name for recipe in recipes_of(files, variables).values() for name in recipe.quantities]
    grid = grid_at(files, quantities[0], seconds(start))
    require_inside(grid, places, files.label)
    cells, which = np.unique(grid.holding(places.lat, places.lon), return_inverse=True)
    land, known = find_land(files, quantities, *grid.centres(cells), seconds(start), seconds(end))
    return land[which] if known else None


def recipes_of(files: Catalogue, variables: Variables | None) -> dict[str, Recipe]:
    """The recipes for the weather of some files, which must hold what cannot be estimated."""
    named = [quantity for quantity, settings in (variables or {}).items() if settings.get("name")]
    present = set(files.quantities)
    if present >= {"air_temperature", *EXTREMES} and usual_step(files.series("air_temperature").times) == DAY:
        present.remove("air_temperature")  # the extremes give the day's range too
    recipes = choose_recipes(files.format, present, named)
    for variable in absent_variables(recipes):
        if variable in REQUIRED:
            raise files.lacking(variable)
    return recipes


def grid_at(files: Catalogue, quantity: str, time: int) -> Grid:
    """The grid of the file that holds a time, or the nearest."""
    series = files.series(quantity)
    index = min(int(np.searchsorted(series.times, time)), series.times.size - 1)
    return files.files[series.files[index]].layout.grid


def find_land(
    files: Catalogue, quantities: list[str], lat: np.ndarray, lon: np.ndarray, start: int, end: int
) -> tuple[np.ndarray, bool]:
    """Which cells are land, and whether the files can tell.

    A cell is sea if the land fraction says so, or if a variable is missing there at the start, the middle
    and the end of the period.
    """
    reader = Reader(files, quantities, lat, lon, ahead=False)
    land = np.ones(lat.size, bool)
    for series in map(files.series, quantities):
        first, last = np.searchsorted(series.times, [start, end])
        index = np.unique(np.clip([first, (first + last) // 2, last - 1], 0, series.times.size - 1))
        land &= np.isfinite(reader.values(series.name, series.files[index], series.positions[index])).any(
            axis=0
        )
    fraction = constant(files, "land_fraction", lat, lon)
    if fraction is None:
        return land, files.format.land_only or not land.all()
    return land & (fraction >= _LEAST_LAND), True
