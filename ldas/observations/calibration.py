"""Calibrating a domain's microwave model: what is sampled of the land, and how the fit is applied."""

from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np
import xarray as xr

import rtm
from rtm.atmosphere import pellarin, top_of_vegetation
from rtm.calibration import Mosaic, TbClimate, calibrate
from rtm.emission import L_BAND, soil_permittivity
from rtm.surface import rough_reflectivity

from ..land.ensemble import LandEnsemble
from .footprint import Footprints
from .operator import Emission, Scene, by_angle
from .records import CHANNELS, channel, is_retrieval

_DESCRIBED = {
    "roughness": ("1", "microwave roughness"),
    "albedo": ("1", "scattering albedo"),
    "b_h": ("m2 kg-1", "nadir opacity for each kg m-2 of vegetation water, H"),
    "b_v": ("m2 kg-1", "nadir opacity for each kg m-2 of vegetation water, V"),
    "mean_misfit_before": ("K", "root mean square over channels of the error in mean Tb, with the prior"),
    "mean_misfit": ("K", "root mean square over channels of the error in mean Tb"),
    "std_misfit_before": ("K", "the same for the standard deviation of Tb, with the prior"),
    "std_misfit": ("K", "the same for the standard deviation of Tb"),
}


def sample(
    emission: Emission,
    land: LandEnsemble,
    time: np.datetime64,
    air_temperature: np.ndarray,
    scene: Scene,
    rows: np.ndarray,
) -> dict[str, np.ndarray]:
    """What the calibration needs of the first member, as means over the footprints of records of Tb."""
    cells = scene.cells
    parameters, liquid = emission.parameters.take(cells), land.surface_liquid(cells)[:, 0]
    soil = land["temperature"][0, cells, 0]
    permittivity = soil_permittivity(emission.dielectric, liquid, soil, parameters, L_BAND)
    smooth = replace(parameters, roughness_dry=0.0, roughness_wet=0.0)
    tb, temperature, reflectivity = rows["raw"], scene.mean(soil), np.full(len(rows), np.nan)
    for angle, polarizations in by_angle(rows):
        both = rough_reflectivity(permittivity, liquid, smooth, np.cos(np.radians(angle)))
        for wanted, values in zip(polarizations, both, strict=True):
            reflectivity[wanted] = scene.mean(values)[wanted]
    if emission.atmosphere:
        elevation, air = scene.mean(np.nan_to_num(land.landscape.elevation[cells])), air_temperature[cells]
        cosine = np.cos(np.radians(rows["angle"]))
        tb = top_of_vegetation(tb, temperature, *pellarin(elevation, scene.mean(air), cosine))
    water = scene.mean(parameters.leaf_water * emission.lai.on(time)[cells])
    found = {"tb": tb, "temperature": temperature, "reflectivity": reflectivity, "vegetation_water": water}
    return {name: values.astype(np.float32) for name, values in found.items()}


def fit(
    samples: Iterable[xr.Dataset], series: np.ndarray, footprints: Footprints, prior: Emission
) -> xr.Dataset:
    """The parameters of each 36 km cell, from tables of samples whose records are among `series`."""
    channels = np.unique(series[~is_retrieval(series % 8)] % CHANNELS)
    climate = TbClimate(footprints.size, channels % 8 // 2 == 1)
    for table in samples:
        rows = footprints.records(table)
        month = rows["time"].astype("datetime64[M]").astype(int) % 12
        climate.add(
            (rows["footprint"], np.searchsorted(channels, channel(rows)), month),
            *(
                table[name].values
                for name in ("tb", "angle", "vegetation_water", "temperature", "reflectivity")
            ),
        )
    means = {
        one.name: footprints.weights
        @ np.broadcast_to(getattr(prior.parameters, one.name), len(footprints.of_cell))
        for one in fields(rtm.Parameters)
    }
    mosaic = None
    if footprints.weights.nnz > footprints.size:
        middles = np.arange("2001-01", "2002-01", dtype="datetime64[M]") + np.timedelta64(15, "D")
        water = np.column_stack([prior.parameters.leaf_water * prior.lai.on(day) for day in middles])
        mosaic = Mosaic(footprints.weights, footprints.of_cell, prior.parameters, water)
    uniform = rtm.Parameters(**{name: np.round(mean, 9) for name, mean in means.items()})
    found = calibrate(climate, uniform, mosaic)
    return xr.Dataset(
        {
            name: (
                "cell",
                values.astype(np.float32),
                dict(zip(("units", "long_name"), _DESCRIBED[name], strict=True)),
            )
            for name, values in found._asdict().items()
        }
    )


def summary(found: xr.Dataset) -> str:
    """A note on how well the fit went."""
    fitted, cells = int(found["roughness"].count()), found.sizes["cell"]
    if not fitted:
        return "Warning: no 36 km cell has enough good observations to calibrate the microwave model."
    before, after = (float(found[name].mean()) for name in ("mean_misfit_before", "mean_misfit"))
    return (
        f"The microwave model is calibrated in {fitted:,} of {cells:,} cells of 36 km. That brought the "
        f"error in the nature run's mean Tb from {before:.1f} to {after:.1f} K, in the period of the fit."
    )


def calibrated(emission: Emission, footprints: Footprints, found: xr.Dataset) -> Emission:
    """The microwave model with the parameters `found` for each 36 km cell, where there are any."""
    own, prior = footprints.of_cell, emission.parameters
    sources = {"roughness_dry": "roughness", "roughness_wet": "roughness"} | {
        n: n for n in ("albedo", "b_h", "b_v")
    }
    changes = {}
    for name, source in sources.items():
        fitted, before = found[source].values[own], getattr(prior, name)
        changes[name] = np.where(np.isnan(fitted + before), before, fitted)
    return replace(emission, parameters=replace(prior, **changes))
