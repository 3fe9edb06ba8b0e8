"""The health of a run's filter, by cell and by time."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from forcing import InputError
from forcing.errors import require_choice

from ...grid.clock import DAY, WINDOW, analysis_number
from ...grid.ease import M36
from ...observations.records import CHANNELS, SPECIES, Reason, channel
from ...products.opening import files, finished_runs
from .files import Steps, opened
from .innovations import QUANTITIES, REJECTIONS, by_quantity
from .states import state_diagnostics
from .statistics import (
    LAGS,
    PAIR_SUMS,
    Lagged,
    correlation,
    normalized,
    pair_terms,
    rank_counts,
    statistics,
    terms,
)

NEED_AN_ANALYSIS = "o_minus_a|desroziers"
_FIRST_DAY = np.datetime64("1850-01-01", "s")  # keeps the numbers of days positive


@dataclass(frozen=True)
class Diagnostics:
    """What `diagnose` returns. docs/diagnostics.md defines the columns."""

    quantity: str  # "tb", in K, or "soil_moisture", in m3 m-3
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
        quantity: "tb" or "soil_moisture"; by default "tb", unless the run had only retrievals.
        step_days: the step of the tables by time; by default one that gives at most 40 rows.
    """
    directory = Path(directory)
    if not (made := finished_runs(directory)):
        raise InputError(f"{directory} holds no finished run. Give the folder that `ldas run` wrote.")
    if run not in (observed := [one for one in made if files(directory, one, "innovations")]):
        remedy = f"Choose from {', '.join(observed)}." if observed else "Add `observations` or `osse: {}`."
        raise InputError(f"{directory} holds no run {run!r} with observations. {remedy}")
    if step_days is not None and not (isinstance(step_days, int | np.integer) and step_days > 0):
        raise InputError(f"`step_days` is {step_days!r}. Give a whole number of days, 1 or more.")
    steps = Steps.of(directory, run, step_days)
    found = observation_diagnostics(directory, run, steps)
    quantity = quantity or next(iter(found))
    require_choice("quantity", quantity, tuple(found))
    return Diagnostics(quantity, *found[quantity], *state_diagnostics(directory, run, steps))


class Observed(NamedTuple):
    """The part of `Diagnostics` that comes from the innovations."""

    by_species: pd.DataFrame
    by_cell: pd.DataFrame
    by_time: pd.DataFrame
    autocorrelation: pd.Series
    ranks: pd.Series


def observation_diagnostics(directory: Path, run: str, steps: Steps) -> dict[str, Observed]:
    """For each quantity that a run observed."""
    gathered: dict[str, _Sums] = {}
    for path in files(directory, run, "innovations"):
        with opened(path.with_name(path.name.replace("innovations", "predictions"))) as file:
            predicted = file["predicted"][:]
        for quantity, rows in by_quantity(path):
            gathered.setdefault(quantity, _Sums(steps)).add(rows, predicted)
    analysed = run != "open_loop"
    return {one: gathered[one].result(analysed) for one in QUANTITIES if one in gathered}


class _Sums:
    """The sums behind one quantity's diagnostics. Their size does not depend on how much has been added."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._lagged, self._random = steps, Lagged(), np.random.default_rng(0)
        self._groups: dict[str, pd.DataFrame] = {}
        self._lags = np.zeros((len(LAGS), len(PAIR_SUMS)))
        self._ranks: np.ndarray | int = 0

    def add(self, rows: pd.DataFrame, predicted: np.ndarray) -> None:
        """`predicted` has all the rows of the file, and the index of `rows` points into it."""
        row, column = M36.locate(rows["lat"].to_numpy(), rows["lon"].to_numpy())
        analysis_time = np.datetime64(0, "s") + analysis_number(rows["time"].to_numpy()) * WINDOW
        rows = rows.assign(cell=row * M36.columns + column, step=self._steps.number(analysis_time))
        is_used, reason = rows["used"].to_numpy(), rows["reason"].to_numpy()
        used = rows[is_used]
        added = terms(used)
        names = [*added, *PAIR_SUMS, *REJECTIONS]
        values = np.column_stack([added, self._pairs(used)])
        for key in ("species", "cell", "step"):
            labels, group = np.unique(rows[key], return_inverse=True)
            sums = [np.bincount(group[is_used], term, len(labels)) for term in values.T]
            counts = np.bincount(group * len(Reason) + reason, minlength=len(labels) * len(Reason))
            found = pd.DataFrame(
                np.column_stack([*sums, counts.reshape(-1, len(Reason))[:, 1:]]), labels, names
            )
            self._groups[key] = found.add(self._groups[key], fill_value=0) if key in self._groups else found
        observed, error_std = used["observed"].to_numpy(), used["error_std"].to_numpy()
        self._ranks += rank_counts(observed, predicted[used.index], error_std, self._random)

    def _pairs(self, used: pd.DataFrame) -> np.ndarray:
        """Add the pairs at each lag. Return the terms of each innovation with the one before it."""
        # In local solar days, no overpass is near midnight.
        local = used["time"].to_numpy() + (240 * used["lon"].to_numpy()).astype("timedelta64[s]")
        series = CHANNELS * used["cell"].to_numpy() + np.asarray(channel(used))
        z, previous = normalized(used).to_numpy(), np.full(len(used), np.nan)
        for lag, earlier in enumerate(self._lagged.earlier(series, (local - _FIRST_DAY) // DAY, z)):
            self._lags[lag] += pair_terms(z, earlier).sum(axis=0)
            previous = np.where(np.isnan(previous), earlier, previous)
        return pair_terms(z, previous)

    def result(self, analysed: bool) -> Observed:
        def table(sums: pd.DataFrame) -> pd.DataFrame:
            found = statistics(sums).assign(autocorrelation=correlation(sums))
            if not analysed:
                found[found.filter(regex=NEED_AN_ANALYSIS).columns] = np.nan
            return found.join(sums[REJECTIONS].astype(int))

        species, starts = self._groups["species"].rename(index=SPECIES.__getitem__), self._steps.starts
        species.loc["all"] = species.sum()
        species.index.name = "species"
        row, column = np.divmod(self._groups["cell"].index.to_numpy(), M36.columns)
        places = pd.MultiIndex.from_arrays([M36.lat(row), M36.lon(column)], names=["lat", "lon"])
        lags = pd.DataFrame(self._lags, pd.Index(LAGS, name="lag_days"), PAIR_SUMS)
        return Observed(
            table(species),
            table(self._groups["cell"]).set_axis(places),
            table(self._groups["step"].reindex(range(len(starts)), fill_value=0)).set_axis(starts),
            correlation(lags).rename("autocorrelation"),
            pd.Series(self._ranks, name="observations").rename_axis("rank"),
        )
