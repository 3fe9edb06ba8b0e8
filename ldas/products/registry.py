"""Every output variable, defined once. Names and units are L4_SM's wherever it has the variable."""

from typing import NamedTuple

FORMAT_VERSION = 1
RUNS = ("truth", "nature_run", "open_loop", "assimilation", "smoother")
ENSEMBLE_RUNS = RUNS[2:]
LABELLED = ("site", "run")  # the dimensions whose coordinates are text


class Variable(NamedTuple):
    units: str
    long_name: str
    standard_name: str = ""  # CF's
    in_l4: bool = True


def _ours(units: str, long_name: str) -> Variable:
    return Variable(units, long_name, in_l4=False)


OBSERVED = "K for brightness temperatures, m3 m-3 for retrievals"
J2000 = "2000-01-01 12:00:00"  # UTC. SMAP's files count from here, though they name 11:58:55.816
_WATER_FLUX = "kg m-2 s-1"
_MOISTURE = "volume_fraction_of_condensed_water_in_soil"
_LAYERS = (5, 15, 30, 60, 100, 200)  # cm to their bottoms
_ZONES = {"surface": "surface", "rootzone": "root-zone", "profile": "profile"}

_STATE = {
    "sm_surface": Variable("m3 m-3", "surface soil moisture, 0-5 cm", _MOISTURE),
    "sm_rootzone": Variable("m3 m-3", "root-zone soil moisture, 0-100 cm", _MOISTURE),
    "sm_profile": Variable("m3 m-3", "profile soil moisture, 0-200 cm", _MOISTURE),
    "surface_temp": Variable("K", "skin temperature", "surface_temperature"),
    "soil_temp_layer1": Variable("K", "soil temperature at 5 cm", "soil_temperature"),
}

PERCENTILES = {
    f"sm_{zone}_pctl": Variable("percent", f"{_ZONES[zone]} soil moisture in the nature run's climatology")
    for zone in ("rootzone", "profile")
}

# fmt: off
GPH = {
    **_STATE,
    **{
        f"soil_temp_layer{number}": Variable("K", f"soil temperature at {depth} cm", "soil_temperature")
        for number, depth in enumerate(_LAYERS, start=1)
    },
    **{
        f"sm_{zone}_wetness": Variable("1", f"{label} soil moisture as a share of the porosity")
        for zone, label in _ZONES.items()
    },
    **PERCENTILES,
    "sm_rootzone_frozen": _ours("m3 m-3", "the part of the root-zone soil moisture that is ice"),
    "snow_mass": Variable("kg m-2", "snow water equivalent", "surface_snow_amount"),
    "snow_depth": Variable("m", "snow depth, as a mean over the whole cell", "surface_snow_thickness"),
    "land_fraction_snow_covered": Variable("1", "snow-covered fraction", "surface_snow_area_fraction"),
    "land_fraction_saturated": Variable("1", "saturated fraction of the cell"),
    "land_fraction_unsaturated": Variable("1", "fraction of the cell that is neither saturated nor wilting"),
    "land_fraction_wilting": Variable("1", "wilting fraction of the cell"),
    "precipitation_total_surface_flux": Variable(_WATER_FLUX, "rain and snow", "precipitation_flux"),
    "snowfall_surface_flux": Variable(_WATER_FLUX, "snowfall", "snowfall_flux"),
    "land_evapotranspiration_flux": Variable(
        _WATER_FLUX, "evaporation, transpiration and sublimation", "water_evapotranspiration_flux"),
    "soil_water_infiltration_flux": Variable(_WATER_FLUX, "infiltration"),
    "overland_runoff_flux": Variable(_WATER_FLUX, "overland runoff", "surface_runoff_flux"),
    "baseflow_flux": Variable(_WATER_FLUX, "baseflow", "subsurface_runoff_flux"),
    "snow_melt_flux": Variable(_WATER_FLUX, "snow melt", "surface_snow_melt_flux"),
    "radiation_shortwave_downward_flux": Variable(
        "W m-2", "incoming shortwave radiation", "surface_downwelling_shortwave_flux_in_air"),
    "radiation_longwave_absorbed_flux": Variable("W m-2", "absorbed longwave radiation"),
    "net_downward_shortwave_flux": Variable(
        "W m-2", "net shortwave radiation, downward", "surface_net_downward_shortwave_flux"),
    "net_downward_longwave_flux": Variable(
        "W m-2", "net longwave radiation, downward", "surface_net_downward_longwave_flux"),
    "heat_flux_sensible": Variable(
        "W m-2", "sensible heat flux, upward", "surface_upward_sensible_heat_flux"),
    "heat_flux_latent": Variable("W m-2", "latent heat flux, upward", "surface_upward_latent_heat_flux"),
    "heat_flux_ground": Variable("W m-2", "ground heat flux, downward", "downward_heat_flux_in_soil"),
    "temp_lowatmmodlay": Variable("K", "air temperature", "air_temperature"),
    "specific_humidity_lowatmmodlay": Variable("kg kg-1", "specific humidity", "specific_humidity"),
    "windspeed_lowatmmodlay": Variable("m s-1", "wind speed", "wind_speed"),
    "height_lowatmmodlay": Variable("m", "height above the canopy at which the weather is applied"),
    "surface_pressure": Variable("Pa", "surface pressure", "surface_air_pressure"),
    "leaf_area_index": Variable("m2 m-2", "leaf area index", "leaf_area_index"),
    "vegetation_greenness_fraction": Variable("1", "green leaves' share of the leaf and stem area"),
    "mwrtm_vegopacity": Variable("1", "slant vegetation opacity at 40 degrees, the mean of H and V"),
}
# fmt: on

# In the assimilation only. A 36 km observation is repeated over its cells.
AUP_OBSERVATIONS = {
    f"tb_{p}_{suffix}": Variable(units, f"{p.upper()} brightness temperature: {meaning}")
    for p in "hv"
    for suffix, units, meaning in (
        ("obs", "K", "as observed"),
        ("obs_assim", "K", "after scaling; missing unless it was assimilated"),
        ("obs_errstd", "K", "standard deviation of the error; missing unless it was assimilated"),
        ("obs_time_sec", "s", f"time of the observation, since {J2000} UTC without leap seconds"),
        ("resolution_flag", "1", "1 for 36 km"),
        ("orbit_flag", "1", "1 for ascending, 2 for descending"),
        ("forecast", "K", "ensemble mean of the prediction"),
        ("forecast_ensstd", "K", "ensemble standard deviation of the prediction"),
    )
}

AUP = (
    {
        f"{name}_{suffix}": Variable(variable.units, f"{variable.long_name}: {meaning}")
        for name, variable in _STATE.items()
        for suffix, meaning in (
            ("forecast", "ensemble mean before the analysis"),
            ("analysis", "ensemble mean after the analysis"),
            ("analysis_ensstd", "ensemble standard deviation after the analysis"),
        )
    }
    | {"missed_rain_share": _ours("1", "estimated share of the rain that the weather has at wrong times")}
    | AUP_OBSERVATIONS
)

OBSERVATIONS = {
    "time": Variable("", "time of the observation", "time"),
    "lat": Variable("degrees_north", "latitude of the centre of the 36 km cell", "latitude"),
    "lon": Variable("degrees_east", "longitude of the centre of the 36 km cell", "longitude"),
    "species": Variable("", "polarization, or soil moisture, and orbit direction"),
    "angle": Variable("degree", "incidence angle"),
    "raw": Variable(OBSERVED, "the value as observed"),
}

INNOVATIONS = OBSERVATIONS | {
    "observed": Variable(OBSERVED, "the value after scaling"),
    "error_std": Variable(OBSERVED, "standard deviation of the observation error"),
    "forecast": Variable(OBSERVED, "ensemble mean of the predicted value"),
    "forecast_std": Variable(OBSERVED, "ensemble standard deviation of the predicted value"),
    "analysis": Variable(OBSERVED, "ensemble mean of the value after the analysis"),
    "used": Variable("", "passed quality control and has scaling statistics"),
    "reason": Variable("", "why the observation is not used"),
}

PREDICTIONS = {name: OBSERVATIONS[name] for name in ("time", "lat", "lon", "species")} | {
    "predicted": Variable(OBSERVED, "each member's prediction of the same row of innovations"),
}

SAMPLES = OBSERVATIONS | {
    "tb": Variable("K", "the observation, less the atmosphere if the microwave model has one"),
    "temperature": Variable("K", "soil temperature in the footprint"),
    "reflectivity": Variable("1", "reflectivity of the footprint's soil, if it were smooth"),
    "vegetation_water": Variable("kg m-2", "vegetation water in the footprint"),
}

LMC = {
    "cell_elevation": Variable("m", "elevation; missing where it was not given", "surface_altitude"),
    "cell_land_fraction": Variable("1", "fraction of the cell that is not open water", "land_area_fraction"),
    "clsm_poros": Variable("m3 m-3", "porosity", "soil_porosity"),
    "clsm_wp": Variable("m3 m-3", "wilting point"),
    "clsm_cdcr2": Variable("kg m-2", "water that the profile holds between wilting and saturation"),
    "clsm_veghght": Variable("m", "vegetation height, taken as ten roughness lengths"),
    "clsm_dzsf": Variable("m", "thickness of the surface layer"),
    "clsm_dzrz": Variable("m", "thickness of the root zone"),
    "clsm_dzpr": Variable("m", "thickness of the profile"),
    "clsm_dztsurf": Variable("m", "thickness of the soil in the skin temperature"),
    **{
        f"clsm_dzgt{number}": Variable(
            "m", f"thickness of the layer above the depth of soil_temp_layer{number}"
        )
        for number in range(1, len(_LAYERS) + 1)
    },
    "field_capacity": _ours("m3 m-3", "field capacity"),
    "campbell_b": _ours("1", "exponent of the retention curve"),
    "air_entry": _ours("m", "suction at air entry"),
    "saturated_conductivity": _ours("m s-1", "hydraulic conductivity at saturation"),
    "organic_matter": _ours("1", "mass fraction of organic matter"),
    "topography": _ours("1", "standard deviation of the topographic index"),
    "mwrtm_vegcls": Variable("1", "IGBP land class"),
    "mwrtm_sand": Variable("1", "mass fraction of sand"),
    "mwrtm_clay": Variable("1", "mass fraction of clay"),
    "mwrtm_poros": Variable("m3 m-3", "porosity in the microwave model"),
    "mwrtm_wangwp": Variable("m3 m-3", "wilting point in the microwave model"),
    "mwrtm_wangwt": Variable("m3 m-3", "transition moisture of Wang and Schmugge"),
    "mwrtm_rghwmin": Variable("m3 m-3", "soil moisture below which the roughness is that of dry soil"),
    "mwrtm_rghwmax": Variable("m3 m-3", "soil moisture at which the roughness is that of wet soil"),
    "mwrtm_rghhmin": Variable("1", "microwave roughness of wet soil"),
    "mwrtm_rghhmax": Variable("1", "microwave roughness of dry soil"),
    "mwrtm_rghnrh": Variable("1", "angular exponent of the roughness, H"),
    "mwrtm_rghnrv": Variable("1", "angular exponent of the roughness, V"),
    "mwrtm_rghpolmix": Variable("1", "polarization mixing"),
    "mwrtm_omega": Variable("1", "scattering albedo"),
    "mwrtm_bh": Variable("1", "opacity for each kg m-2 of vegetation water, H"),
    "mwrtm_bv": Variable("1", "opacity for each kg m-2 of vegetation water, V"),
    "mwrtm_lewt": Variable("kg m-2", "vegetation water for each unit of leaf area index"),
}

# Totals over a run. Gains are positive, so the terms of each budget sum to its storage change.
BUDGET = {
    "water_precipitation": Variable("kg m-2", "rain and snow"),
    "water_evaporation": Variable("kg m-2", "evaporation from soil and wet leaves, and sublimation"),
    "water_transpiration": Variable("kg m-2", "transpiration"),
    "water_runoff": Variable("kg m-2", "overland runoff"),
    "water_baseflow": Variable("kg m-2", "baseflow"),
    "water_perturbation": Variable(
        "kg m-2", "perturbations of soil water, with missed rain added and withheld"
    ),
    "water_increment": Variable("kg m-2", "analysis increments of water"),
    "water_clipping": Variable("kg m-2", "water added to keep the soil within its bounds"),
    "water_storage_change": Variable("kg m-2", "change of the water in soil, canopy and snow"),
    "heat_radiation": Variable("J m-2", "net radiation"),
    "heat_sensible": Variable("J m-2", "sensible heat"),
    "heat_latent": Variable("J m-2", "latent heat"),
    "heat_carried_by_water": Variable("J m-2", "enthalpy of the water and snow that came and went"),
    "heat_increment": Variable("J m-2", "analysis increments of heat"),
    "heat_storage_change": Variable("J m-2", "change of the enthalpy of soil, skin and snow"),
}

COLLECTIONS = {
    "gph": GPH,
    "aup": AUP,
    "innovations": INNOVATIONS,
    "predictions": PREDICTIONS,
    "observations": OBSERVATIONS,
    "samples": SAMPLES,
    "budget": BUDGET,
    "lmc": LMC,
}
FIELDS = ("gph", "aup")  # the collections of fields in time
