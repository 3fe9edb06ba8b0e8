import numpy as np
import pytest
import xarray as xr

import ldas


def test_the_smoother_ends_as_the_filter_and_differs_before(undisturbed):
    smoothed, filtered = (ldas.open_output(undisturbed, run) for run in ("smoother", "assimilation"))
    for name in ("sm_surface", "sm_rootzone"):
        xr.testing.assert_allclose(smoothed[name][-1], filtered[name][-1], atol=1e-6)
        assert np.abs(smoothed[name] - filtered[name])[8:-8].max(["y", "x"]).min() > 1e-5
    spreads = [
        ldas.open_output(undisturbed, run, "aup")["sm_surface_analysis_ensstd"].mean()
        for run in ("smoother", "assimilation")
    ]
    assert spreads[0] < 0.95 * spreads[1]


@pytest.mark.report
def test_the_report_shows_it(undisturbed, unrendered):
    assert "Smoother" in ldas.write_report(undisturbed).read_text(encoding="utf-8")
