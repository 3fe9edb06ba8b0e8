"""Weather from reanalyses and other netCDF files on grids of latitude and longitude."""

from forcing.gridded.correction import CorrectedRain
from forcing.gridded.describing import describe
from forcing.gridded.land import land_mask
from forcing.gridded.weather import GriddedWeather

__all__ = ["CorrectedRain", "GriddedWeather", "describe", "land_mask"]
