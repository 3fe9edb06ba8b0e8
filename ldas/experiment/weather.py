"""The source of weather that a configuration names."""

from dataclasses import replace

import numpy as np

from forcing import CorrectedRain, GriddedWeather, Places, Source, StationWeather, SyntheticWeather
from forcing.gridded import land_mask

from .config.experiment import Config


def open_weather(config: Config, places: Places) -> Source:
    places = _with_bounds(config, places)
    background, correction = _background(config, places), config.forcing.correction
    if correction is None:
        return background
    options = correction.model_dump(exclude={"path"}, exclude_none=True)
    return CorrectedRain(background, correction.path, places, *config.period.span, **options)


def _background(config: Config, places: Places) -> Source:
    given = config.forcing
    if given.path is None:
        return SyntheticWeather(places, seed=given.seed, climate=given.climate)
    options = given.options() | given.model_dump(include={"format", "gaps", "stamp"})
    if given.is_gridded:
        return GriddedWeather(given.path, places, *config.period.span, **options)
    return StationWeather(given.path, places, *config.period.span, **options)


def land_of_weather(config: Config, lat: np.ndarray, lon: np.ndarray) -> np.ndarray | None:
    """False where gridded weather says that a cell centre is sea; None if the source cannot say."""
    given = config.forcing
    if given.path is None or not given.is_gridded:
        return None
    centres, variables = Places(lat, lon, np.full(len(lat), np.nan)), given.options().get("variables")
    return land_mask(given.path, centres, *config.period.span, format=given.format, variables=variables)


def _with_bounds(config: Config, places: Places) -> Places:
    """Grid cells with their edges, over which gridded rain is averaged."""
    grid = config.domain.build().grid
    if grid is None:
        return places
    row, _ = grid.locate(places.lat, places.lon)
    half = 180 / grid.columns
    edges = [grid.lat(row + 0.5), grid.lat(row - 0.5), places.lon - half, places.lon + half]
    return replace(places, bounds=np.column_stack(edges))
