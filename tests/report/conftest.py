import pytest

import ldas

SMALL = {
    "period": {"start": "2016-05-01", "end": "2016-06-15"},
    "domain": {"grid": "M36", "box": {"south": 34.5, "north": 35.4, "west": -99.3, "east": -98.3}},
    "parameters": "synthetic",
    "osse": {},
    "ensemble": {"members": 8},
    "scaling": {"min_pairs": 5},
    "validation": {"min_samples": 240},
    "spinup_years": 0,
}


@pytest.fixture(scope="session")
def experiment(tmp_path_factory):
    """Runs a small OSSE; keywords replace its keys."""
    return lambda **keys: ldas.run(SMALL | keys, tmp_path_factory.mktemp("report"), threads=1).directory


@pytest.fixture(scope="session")
def osse(experiment):
    return experiment(name="<script>document.title='run'</script>")
