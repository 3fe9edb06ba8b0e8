"""Network files drive site runs as they are, and score them."""

import pandas as pd
import pytest

SITE = """\
name: site
period: {{start: {year}-01-01, end: {year}-12-31}}
domain:
  sites:
    - {{name: site, {place}}}
parameters: {{sand: 0.4, clay: 0.2, land_cover: grassland}}
forcing: {{format: {format}, path: '{path}'{more}}}
insitu:
  - {{format: {format}, path: '{path}'}}
spinup_years: 1
"""
# Heat fluxes and soil temperature follow the sun, so a clock that is wrong by hours would spoil these.
CASES = {
    "uscrn/hourly02-dinosaur-2013": (
        {"year": 2013, "place": "lat: 40.24, lon: -108.97, elevation: 1848", "more": ", gaps: fill"},
        {"sm_surface": 0.8, "soil_temp_layer1": 0.95},
    ),
    "plumber2/cn-cng": (
        {"year": 2008, "place": "lat: 44.5934, lon: 123.5092, elevation: 138", "more": ""},
        {"heat_flux_latent": 0.85, "heat_flux_sensible": 0.8},
    ),
}


@pytest.mark.parametrize("folder", CASES)
def test_a_download_drives_and_scores_a_run(folder, real_data, tmp_path, ldas_command):
    settings, least = CASES[folder]
    text = SITE.format(format=folder.split("/")[0], path=real_data / "formats" / folder, **settings)
    (tmp_path / "site.yaml").write_text(text)
    done = ldas_command("run", tmp_path / "site.yaml", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    skill = pd.read_csv(tmp_path / "out/skill.csv").query("metric == 'r'").set_index("variable")["value"]
    assert all(skill[variable] > r for variable, r in least.items()), skill
