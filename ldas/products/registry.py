"""Every output variable, defined once. Names and units are L4_SM's wherever it has the variable."""

from typing import NamedTuple

FORMAT_VERSION = 1
MANIFEST = "files.txt"  # lists the files of a run, once it is finished
RUNS = ("truth", "nature_run", "open_loop", "assimilation")


class Variable(NamedTuple):
    units: str
    long_name: str


OBSERVED = "K for brightness temperatures, m3 m-3 for retrievals"
_WATER_FLUX = "kg m-2 s-1"

_STATE = {
    "sm_surface": Variable("m3 m-3", "surface soil moisture, 0-5 cm"),
    "sm_rootzone": Variable("m3 m-3", "root-zone soil moisture, 0-100 cm"),
    "sm_profile": Variable("m3 m-3", "profile soil moisture, 0-200 cm"),
    "surface_temp": Variable("K", "skin temperature"),
    "soil_temp_layer1": Variable("K", "soil temperature, 0-5 cm"),
}

GPH = _STATE | {
    "sm_rootzone_frozen": Variable("m3 m-3", "the part of the root-zone soil moisture that is ice"),
    "snow_mass": Variable("kg m-2", "snow water equivalent"),
    "land_fraction_saturated": Variable("1", "saturated fraction of the cell"),
    "land_fraction_unsaturated": Variable("1", "fraction of the cell that is neither saturated nor wilting"),
    "land_fraction_wilting": Variable("1", "wilting fraction of the cell"),
    "precipitation_total_surface_flux": Variable(_WATER_FLUX, "rain and snow"),
    "land_evapotranspiration_flux": Variable(_WATER_FLUX, "evaporation, transpiration and sublimation"),
    "overland_runoff_flux": Variable(_WATER_FLUX, "overland runoff"),
    "baseflow_flux": Variable(_WATER_FLUX, "baseflow"),
    "snow_melt_flux": Variable(_WATER_FLUX, "snow melt"),
    "net_downward_shortwave_flux": Variable("W m-2", "net shortwave radiation, downward"),
    "net_downward_longwave_flux": Variable("W m-2", "net longwave radiation, downward"),
    "heat_flux_sensible": Variable("W m-2", "sensible heat flux, upward"),
    "heat_flux_latent": Variable("W m-2", "latent heat flux, upward"),
    "heat_flux_ground": Variable("W m-2", "ground heat flux, downward"),
}

AUP = {
    f"{name}_{suffix}": Variable(units, f"{long_name}: {meaning}")
    for name, (units, long_name) in _STATE.items()
    for suffix, meaning in (
        ("forecast", "ensemble mean before the analysis"),
        ("analysis", "ensemble mean after the analysis"),
        ("analysis_ensstd", "ensemble standard deviation after the analysis"),
    )
}

OBSERVATIONS = {
    "time": Variable("", "time of the observation"),
    "lat": Variable("degrees_north", "latitude of the centre of the 36 km cell"),
    "lon": Variable("degrees_east", "longitude of the centre of the 36 km cell"),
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

LMC = {
    "cell_elevation": Variable("m", "elevation; missing where it was not given"),
    "cell_land_fraction": Variable("1", "fraction of the cell that is not open water"),
    "clsm_poros": Variable("m3 m-3", "porosity"),
    "clsm_wp": Variable("m3 m-3", "wilting point"),
    "field_capacity": Variable("m3 m-3", "field capacity"),
    "campbell_b": Variable("1", "exponent of the retention curve"),
    "air_entry": Variable("m", "suction at air entry"),
    "saturated_conductivity": Variable("m s-1", "hydraulic conductivity at saturation"),
    "organic_matter": Variable("1", "mass fraction of organic matter"),
    "topography": Variable("1", "standard deviation of the topographic index"),
    "mwrtm_vegcls": Variable("1", "IGBP land class"),
    "mwrtm_sand": Variable("1", "mass fraction of sand"),
    "mwrtm_clay": Variable("1", "mass fraction of clay"),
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
    "water_perturbation": Variable("kg m-2", "soil water perturbations"),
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
    "observations": OBSERVATIONS,
    "budget": BUDGET,
    "lmc": LMC,
}
