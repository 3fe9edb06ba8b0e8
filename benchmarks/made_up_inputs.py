"""Made-up files for timing whole runs: hourly netCDF weather at 0.25°, and SMAP L1C granules."""

from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from forcing import Places, SyntheticWeather
from ldas import BrightnessTemperature
from ldas.grid.clock import DAY
from ldas.grid.domain import Domain
from ldas.grid.ease import M36
from ldas.inputs.granules import write_smap
from ldas.observations.footprint import Footprints
from ldas.observations.records import records
from ldas.observations.swaths import overpasses

START = np.datetime64("2016-07-01", "s")
BOXES = {
    "region": {"south": 33.5, "north": 41.8, "west": -103.0, "east": -93.0},  # 10,000 cells of 9 km
    "continent": {"south": 29.0, "north": 47.0, "west": -121.0, "east": -74.5},  # 100,000
    "globe": {"south": -85.0, "north": 85.0, "west": -180.0, "east": 180.0},  # 1.65 million on land
}
GLOBAL_LAND = 1.65e6 / (1624 * 3856)
NAMES = {
    "precipitation": ("precipitation_flux", "kg m-2 s-1"),
    "air_temperature": ("air_temperature", "K"),
    "specific_humidity": ("specific_humidity", "kg kg-1"),
    "shortwave": ("surface_downwelling_shortwave_flux_in_air", "W m-2"),
    "longwave": ("surface_downwelling_longwave_flux_in_air", "W m-2"),
    "wind_speed": ("wind_speed", "m s-1"),
    "pressure": ("surface_air_pressure", "Pa"),
}


def write_inputs(folder: Path, size: str, days: int) -> Path:
    """Write the files of `days` days, unless they are there, and return the configuration's path."""
    box, path = BOXES[size], folder / f"{size}-{days}" / "experiment.yaml"
    if path.exists():
        return path
    (path.parent / "weather").mkdir(parents=True, exist_ok=True)
    is_global = size == "globe"
    lat = np.arange(box["south"] - 1, box["north"] + 1.1, 0.25)
    lon = np.arange(box["west"] - (not is_global), box["east"] + (not is_global), 0.25)
    points = Domain(*(axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij")))
    land = _is_land(points.lat, points.lon) if is_global else np.ones(points.size, bool)
    weather = SyntheticWeather(Places(points.lat, points.lon, np.zeros(points.size)))
    coordinates = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    cells = Domain.box(M36, **box)
    footprints, noise = Footprints(cells), np.random.default_rng(0)

    for day in np.arange(START, START + days * DAY, DAY):
        hours = weather.means(day, 3600, 24)._asdict()
        file = xr.Dataset(coords=coordinates | {"time": day + np.arange(1, 25) * np.timedelta64(3600, "s")})
        for name, (standard_name, units) in NAMES.items():
            about = {"standard_name": standard_name, "units": units, "cell_methods": "time: mean"}
            file[name] = (("time", "lat", "lon"), hours[name].reshape(24, len(lat), -1), about)
            file[name].encoding = {"zlib": True, "complevel": 1, "chunksizes": (1, len(lat), len(lon))}
        about = {"standard_name": "land_area_fraction", "units": "1"}
        file["land"] = (("lat", "lon"), land.reshape(len(lat), -1).astype("f4"), about)
        file.to_netcdf(path.parent / "weather" / f"{str(day)[:10]}.nc")

        time, seen, descending = overpasses(footprints.lat, footprints.lon, day, day + DAY)
        tb = np.repeat([235.0, 260.0], len(time)) + noise.normal(0, 5, 2 * len(time))
        rows = records(
            time=np.tile(time, 2),
            footprint=np.tile(seen, 2),
            column=np.repeat([0, 1], len(time)),
            descending=np.tile(descending, 2),
            raw=tb,
            valid_range=BrightnessTemperature.valid_range,
        )
        write_smap(path.parent / "smap", rows, footprints)

    configuration = {
        "period": {"start": str(START)[:10], "end": str(START + (days - 1) * DAY)[:10]},
        "domain": {"grid": "M09", "box": box},
        "parameters": "synthetic",
        "forcing": {"format": "netcdf", "path": "weather", "stamp": "end"},
        "observations": {"format": "smap_l1c", "path": "smap"},
        "scaling": {"method": "none"},
        "filter": {"adaptive": False},  # a few days are too short to fit anything to an open loop
        "runs": ["assimilation"],
        "output": {"variables": ["sm_surface", "sm_rootzone"]},
        "spinup_years": 0,
    }
    path.write_text(yaml.safe_dump(configuration))
    return path


def _is_land(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Continents with as much land as the Earth's, nearly all of it warm enough to be analysed."""
    height = np.cos(np.radians(3 * lon + 2 * lat)) + 0.5 * np.sin(np.radians(7 * lon - 9 * lat))
    height -= (lat / 55) ** 4
    area = np.cos(np.radians(lat))
    return height > np.quantile(height, 1 - GLOBAL_LAND, weights=area, method="inverted_cdf")
