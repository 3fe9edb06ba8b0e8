"""The health of a run's filter, by cell and by time."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from forcing import InputError
from forcing.errors import require_choice

from ..opening import files, finished_runs
from .files import run_steps
from .innovations import observation_diagnostics
from .states import state_diagnostics


@dataclass(frozen=True)
class Diagnostics:
    """What `diagnose` returns. docs/method/diagnostics.md defines the columns."""

    quantity: str  # the instrument, such as "tb" or "soil_moisture"
    by_species: pd.DataFrame  # statistics of the observations; the row "all" pools the others
    by_cell: pd.DataFrame  # indexed by the lat and lon of each 36 km cell
    by_time: pd.DataFrame  # indexed by the start of each step
    autocorrelation: pd.Series  # of the normalized O−F, by lag in days
    ranks: pd.Series  # how many observations had so many members below them
    states_by_cell: xr.Dataset  # increments, spread and error, on the model's cells
    states_by_time: pd.DataFrame


def diagnose(
    directory: str | os.PathLike[str],
    run: str = "assimilation",
    *,
    quantity: str | None = None,
    step_days: int | None = None,
) -> Diagnostics:
    """The filter's diagnostics for one run of a finished experiment.

    Args:
        directory: the output folder of an experiment.
        run: "assimilation" or "open_loop".
        quantity: an instrument's name, such as "tb", "soil_moisture" or "probe"; by default the first.
        step_days: the step of the tables by time; by default one that gives at most 40 rows.

    Returns:
        statistics of the innovations, in the observations' unit, and of the increments and the spread, in
        that of each state. docs/method/diagnostics.md defines the columns.
    """
    directory = Path(directory)
    if not (made := finished_runs(directory)):
        raise InputError(f"{directory} holds no finished run. Give the folder that `ldas run` wrote.")
    observed = [one for one in made if files(directory, one, "innovations")]
    if run not in observed:
        remedy = f"Choose from {', '.join(observed)}." if observed else "Add `observations` or `osse: {}`."
        raise InputError(f"{directory} holds no run {run!r} with observations. {remedy}")
    if step_days is not None and not (isinstance(step_days, int | np.integer) and step_days > 0):
        raise InputError(f"`step_days` is {step_days!r}. Give a whole number of days, 1 or more.")
    steps = run_steps(directory, run, step_days)
    found = observation_diagnostics(directory, run, steps)
    quantity = quantity or next(iter(found))
    require_choice("quantity", quantity, tuple(found))
    parts = found[quantity]._asdict()
    del parts["units"]
    by_cell, by_time = state_diagnostics(directory, run, steps)
    return Diagnostics(quantity, **parts, states_by_cell=by_cell, states_by_time=by_time)
