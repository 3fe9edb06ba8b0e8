"""The files of station networks, as their producers deliver them."""

from forcing.networks.describing import describe
from forcing.networks.layouts import FORMATS, SOIL, WEATHER
from forcing.networks.readings import Readings, read_station
from forcing.networks.search import NetworkStation, open_stations
from forcing.networks.tables import describe_table

__all__ = [
    "FORMATS",
    "SOIL",
    "WEATHER",
    "NetworkStation",
    "Readings",
    "describe",
    "describe_table",
    "open_stations",
    "read_station",
]
