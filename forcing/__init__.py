"""Weather for land models, as a pure function of time and place."""

from forcing.errors import InputError
from forcing.gridded import CorrectedRain, GriddedWeather
from forcing.source import Places, Source, Weather
from forcing.stations.weather import StationWeather
from forcing.synthetic import SyntheticWeather
from forcing.tables.reading import read_table
from forcing.text import read_text

__all__ = [
    "CorrectedRain",
    "GriddedWeather",
    "InputError",
    "Places",
    "Source",
    "StationWeather",
    "SyntheticWeather",
    "Weather",
    "read_table",
    "read_text",
]
