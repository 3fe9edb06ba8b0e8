"""What ten times the rows cost, in CPU time and peak memory, when a run reads its input for the same days.

The time may grow elevenfold, and the memory not at all. Arguments name the cases to run; the workbook takes
many minutes.
"""

import sys
import tempfile
import tracemalloc
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import cpu_seconds

from ldas.experiment.config.loading import load_config
from ldas.experiment.inputs import read_inputs

ROWS = 100_000  # of the shorter table, which is read in a few pieces
SITE = {"name": "meadow", "lat": 35.0, "lon": -97.5}
EXPERIMENT = {
    "period": {"start": "1980-02-01", "end": "1980-02-10"},
    "domain": {"sites": [SITE]},
    "forcing": {"format": "synthetic"},
}


def weather(rows: int, random: np.random.Generator) -> pd.DataFrame:
    times = pd.date_range("1980-01-01", periods=rows, freq="30min")
    rain = np.where(random.random(rows) < 0.05, random.random(rows), 0)
    return pd.DataFrame({"time": times, "precipitation [mm]": rain, "air_temperature [degC]": 10.0})


def swaths(rows: int, random: np.random.Generator) -> pd.DataFrame:
    """A hundred retrievals a day, each in a place of its own. One of them is at the site."""
    table = pd.DataFrame(
        {"time": pd.Timestamp("1980-01-01 12:30") + pd.to_timedelta(np.arange(rows) // 100, "D")}
    )
    for name in ("lat", "lon"):
        table[name] = SITE[name] + np.where(np.arange(rows) % 100, random.uniform(1, 20, rows), 0)
    return table.assign(**{"soil_moisture [m3 m-3]": random.uniform(0.1, 0.4, rows)})


def probes(rows: int, random: np.random.Generator) -> pd.DataFrame:
    """Hourly readings at the site and at nine others."""
    times = pd.date_range("1980-01-01", periods=rows // 10, freq="h").repeat(10)
    sites = np.resize([SITE["name"], *"ABCDEFGHI"], rows)
    moisture = random.uniform(0.2, 0.21, rows)
    return pd.DataFrame({"time": times, "site": sites, "soil_moisture_5cm [m3 m-3]": moisture})


def save(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("table.csv", table.to_csv(index=False, float_format="%.4f"))
    else:
        table.to_csv(path, index=False, float_format="%.4f")


CASES = {
    "weather": (weather, ".csv", lambda path: {"forcing": {"format": "table", "path": path}}),
    "weather in a zip": (weather, ".zip", lambda path: {"forcing": {"format": "table", "path": path}}),
    "retrievals": (swaths, ".csv", lambda path: {"observations": [{"path": path}]}),
    "probes to assimilate": (
        probes,
        ".csv",
        lambda path: {"observations": [{"path": path, "quantity": "probe"}]},
    ),
    "probes to score": (probes, ".csv", lambda path: {"insitu": [{"path": path}]}),
    "probes in a workbook": (probes, ".xlsx", lambda path: {"insitu": [{"path": path}]}),
}


def measure(name: str, folder: Path) -> str:
    make, suffix, entry = CASES[name]
    tasks, peaks = [], []
    for rows in (ROWS, 10 * ROWS):
        path = folder / f"{rows}{suffix}"
        save(make(rows, np.random.default_rng(0)), path)
        tasks.append(partial(read_inputs, load_config(EXPERIMENT | entry(str(path)))))
    short, long = cpu_seconds(*tasks, repeats=1 if suffix == ".xlsx" else 3)
    for task in tasks:
        tracemalloc.start()
        task()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    return (
        f"{name}: {short:.2f} s and {long:.2f} s ({long / short:.1f} times); "
        f"{peaks[0]:.0f} MB and {peaks[1]:.0f} MB ({peaks[1] / peaks[0]:.2f} times)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for case in sys.argv[1:] or CASES:
            print(measure(case, Path(scratch)), flush=True)
