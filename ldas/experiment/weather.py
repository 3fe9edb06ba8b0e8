"""The source of weather that a configuration names."""

from typing import Any

import numpy as np

from forcing import Places, Source, StationWeather, SyntheticWeather

from .config.experiment import Config


def open_weather(config: Config, places: Places) -> Source:
    given = config.forcing
    if given.path is None:
        return SyntheticWeather(places, seed=given.seed, climate=given.climate)
    paths: Any = given.path[0] if len(given.path) == 1 else given.path
    options = given.options() | given.model_dump(include={"format", "gaps", "stamp"}, exclude_defaults=True)
    return StationWeather(paths, places, *config.period.span, **options)


def land_of_weather(config: Config, lat: np.ndarray, lon: np.ndarray) -> np.ndarray | None:
    """False where gridded weather says that a cell centre is sea; None if the source cannot say."""
    return None
