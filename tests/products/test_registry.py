"""The registry against L4_SM's list."""

import re
from pathlib import Path

import pytest

from ldas.products.registry import COLLECTIONS

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "variables.md"
NO_MEANING = {
    "free_surface_water_on_peat_flux",
    "clsm_cdcr1",
    "mwrtm_soilcls",
}
L4_SM = {
    "gph": {
        "m3 m-3": "sm_{surface,rootzone,profile}",
        "percent": "sm_{rootzone,profile}_pctl",
        "K": "surface_temp soil_temp_layer{1,2,3,4,5,6} temp_lowatmmodlay",
        "kg m-2 s-1": "{land_evapotranspiration,overland_runoff,baseflow,snow_melt}_flux "
        "{soil_water_infiltration,precipitation_total_surface,snowfall_surface}_flux "
        "free_surface_water_on_peat_flux",
        "W m-2": "heat_flux_{sensible,latent,ground} net_downward_{short,long}wave_flux "
        "radiation_{shortwave_downward,longwave_absorbed}_flux",
        "1": "sm_{surface,rootzone,profile}_wetness vegetation_greenness_fraction mwrtm_vegopacity "
        "land_fraction_{saturated,unsaturated,wilting,snow_covered}",
        "m": "snow_depth height_lowatmmodlay depth_to_water_table_from_surface_in_peat",
        "kg m-2": "snow_mass",
        "Pa": "surface_pressure",
        "kg kg-1": "specific_humidity_lowatmmodlay",
        "m s-1": "windspeed_lowatmmodlay",
        "m2 m-2": "leaf_area_index",
    },
    "aup": {
        "m3 m-3": "sm_{surface,rootzone,profile}_{forecast,analysis,analysis_ensstd}",
        "K": "{surface_temp,soil_temp_layer1}_{forecast,analysis,analysis_ensstd} "
        "tb_{h,v}_{obs,obs_assim,obs_errstd,forecast,forecast_ensstd}",
        "s": "tb_{h,v}_obs_time_sec",
        "1": "tb_{h,v}_{resolution,orbit}_flag",
    },
    "lmc": {
        "m": "cell_elevation clsm_{dzsf,dzrz,dzpr,dztsurf,veghght} clsm_dzgt{1,2,3,4,5,6}",
        "m3 m-3": "clsm_{poros,wp} mwrtm_{poros,wangwt,wangwp,rghwmin,rghwmax}",
        "kg m-2": "clsm_cdcr{1,2} mwrtm_lewt",
        "1": "cell_land_fraction mwrtm_{vegcls,soilcls,sand,clay,omega,bh,bv} "
        "mwrtm_rgh{hmin,hmax,nrh,nrv,polmix}",
    },
}


def expanded(pattern):
    if not (braces := re.search(r"\{(.*?)\}", pattern)):
        return [pattern]
    return [name for word in braces[1].split(",") for name in expanded(pattern.replace(braces[0], word, 1))]


@pytest.mark.parametrize("collection", L4_SM)
def test_names_and_units_are_those_of_l4_sm(collection):
    theirs = {
        name: units
        for units, patterns in L4_SM[collection].items()
        for pattern in patterns.split()
        for name in expanded(pattern)
        if name not in NO_MEANING
    }
    assert {name: one.units for name, one in COLLECTIONS[collection].items() if one.in_l4} == theirs


def test_the_manual_names_the_variables_of_l4_sm_that_we_lack():
    page = PAGE.read_text(encoding="utf-8")
    for name in NO_MEANING:
        assert f"`{name}`" in page
        assert not any(name in variables for variables in COLLECTIONS.values())
