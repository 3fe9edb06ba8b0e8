"""Weather for land models, as a pure function of time and place."""

from forcing.errors import InputError
from forcing.source import Places, Source, Weather
from forcing.table import read_table
from forcing.text import read_text

__all__ = ["InputError", "Places", "Source", "Weather", "read_table", "read_text"]
