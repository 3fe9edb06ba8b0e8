"""The predictions of rejected observations are put off, but must still be those from before the analysis."""

import numpy as np
import pandas as pd

import ldas


def test_every_forecast_is_of_the_land_before_the_analysis(twin):
    values = twin.overpasses()["2016-05-01":"2016-05-30"]
    day = np.arange(len(values))
    instruments = [
        ldas.SoilMoistureRetrieval(
            pd.DataFrame({"soil_moisture [m3 m-3]": values, "quality_flag": is_flagged.astype(int)}),
            name=name,
            scaling="none",
        )
        for name, is_flagged in {"one": day % 2 == 0, "other": day % 3 == 0}.items()
    ]
    settings = dict(errors=ldas.ErrorModel(adaptive=False), runs="assimilation", spinup_years=1)
    run = ldas.assimilate(twin.model, twin.weather, instruments, "2016-05-01", "2016-05-30", **settings)
    rows, aup = run["assimilation/innovations"], run["assimilation/aup"].to_dataset().squeeze("site")
    aup = aup.sel(analysis_time=rows["observation_time"].values)
    assert len(rows["used"]) == 60 and 25 < rows["used"].sum() <= 35
    assert np.abs(rows["analysis"] - rows["forecast"])[~rows["used"].values].max() > 1e-3
    for name in ("forecast", "analysis"):
        np.testing.assert_allclose(rows[name], aup[f"sm_surface_{name}"], atol=1e-6)
