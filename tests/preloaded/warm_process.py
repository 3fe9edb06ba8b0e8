"""What the fork server imports. A tiny experiment loads the modules and kernels for all its children."""

import gc
import tempfile

import ldas.cli

TINY = {
    "period": {"start": "2016-06-01", "end": "2016-06-02"},
    "domain": {"grid": "M09", "box": {"south": 35, "north": 35.5, "west": -98.5, "east": -98}},
    "parameters": "synthetic",
    "osse": {},
    "ensemble": {"members": 4},
    "scaling": {"method": "none"},
    "runs": ["assimilation"],
    "output": {"variables": ["sm_surface"]},
    "spinup_years": 0,
}

with tempfile.TemporaryDirectory() as folder:
    ldas.run(TINY, folder, threads=1, report=False)
gc.freeze()
