"""How the observations compare with the forecasts, and why some were not used."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...cycle.variables import INNOVATIONS
from ...observations.species import species_in
from ...validation.diagnostics import InnovationDiagnostics, InnovationSums, Steps
from ...validation.innovations import REJECTIONS, Fit, paired_fit, terms
from ...validation.persistence import CORRECTED_SQUARES, RunningMeans, SeriesNumbers
from ..opening import files, finished_runs, opened
from .files import run_steps, times_of

STATISTICS = [
    *("o_minus_f_mean", "o_minus_f_std", "normalized_std"),
    *("autocorrelation", "corrected_o_minus_f_rms", "anomaly_r", "share_without_signal"),
]
FILTER_COLUMNS = ["quantity", "used", *STATISTICS, *REJECTIONS, "units"]


def by_quantity(path: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """A file of innovations, instrument by instrument. `species` has names, and `number` their numbers."""
    with opened(path) as file:
        columns = {name: file[name][:] for name in INNOVATIONS if name in file} | {"time": times_of(file)}
        species = species_in(file["species"].attrs)
    numbers = columns["species"]
    names, instruments, units = (np.array(values)[numbers] for values in zip(*species, strict=True))
    table = pd.DataFrame(columns | {"species": names, "number": numbers, "units": units}).astype(
        {"used": bool}
    )
    for instrument in dict.fromkeys(one.instrument for one in species):
        if (instruments == instrument).any():
            yield instrument, table[instruments == instrument]


def observation_diagnostics(
    directory: Path, run: str, steps: Steps, *, ranks: bool = True
) -> dict[str, InnovationDiagnostics]:
    """For each quantity that a run observed. The `ranks` take a reading of every member's predictions."""
    gathered: dict[str, InnovationSums] = defaultdict(
        lambda: InnovationSums(steps, analysed=run != "open_loop")
    )
    for path in files(directory, run, "innovations"):
        predicted = None
        if ranks:
            with opened(path.with_name(path.name.replace("innovations", "predictions"))) as file:
                predicted = file["predicted"][:]
        for quantity, rows in by_quantity(path):
            gathered[quantity].add(rows, predicted)
    return {quantity: sums.result() for quantity, sums in gathered.items()}


def overall_statistics(by_run: Mapping[str, Mapping[str, InnovationDiagnostics]]) -> pd.DataFrame:
    """A row for each run and `quantity` (the instrument), indexed by the run."""
    rows = [
        found.overall().set_axis([run]).assign(quantity=quantity)
        for run, quantities in by_run.items()
        for quantity, found in quantities.items()
    ]
    if not rows:
        return pd.DataFrame(columns=FILTER_COLUMNS)
    return pd.concat(rows)


def filter_statistics(directory: Path) -> pd.DataFrame:
    """By run and `quantity`: the count `used`, their STATISTICS, the REJECTIONS and `units`."""
    by_run = {
        run: observation_diagnostics(directory, run, run_steps(directory, run), ranks=False)
        for run in finished_runs(directory)
        if files(directory, run, "innovations")
    }
    return overall_statistics(by_run)[FILTER_COLUMNS]


def forecast_fits(directory: Path) -> dict[str, Fit]:
    """For each quantity, how well the open loop and the assimilation forecast the observations of both.

    The test is that of `comparison`, on daily sums, so neighbours do not count as independent evidence.
    """
    keys = ["time", "lat", "lon", "species", "angle"]
    days: dict[str, list[pd.DataFrame]] = defaultdict(list)
    series, running_means = SeriesNumbers(), RunningMeans()
    analysed = {path.name: path for path in files(directory, "assimilation", "innovations")}
    for path in files(directory, "open_loop", "innovations"):
        if path.name not in analysed:
            continue
        assimilation = dict(by_quantity(analysed[path.name]))
        for quantity, rows in by_quantity(path):
            if quantity not in assimilation:
                continue
            before, after = (one[one["used"]].drop_duplicates(keys) for one in (rows, assimilation[quantity]))
            corrected = running_means.departures(series.of(before), before).corrected
            squares = dict(zip(CORRECTED_SQUARES, corrected.T**2, strict=True))
            both = before[keys].assign(n=1, open_loop=terms(before)["dd"], **squares)
            both = both.merge(after[keys].assign(assimilation=terms(after)["dd"]), on=keys)
            days[quantity].append(both.drop(columns=keys).groupby(both["time"].dt.floor("D")).sum())
    fits = {}
    for quantity, parts in days.items():
        sums = pd.concat(parts).groupby(level=0).sum()
        if len(sums):
            best = sums[CORRECTED_SQUARES].sum().idxmin()
            fits[quantity] = paired_fit(*sums[["n", "open_loop", best, "assimilation"]].to_numpy(float).T)
    return fits
