"""skill.csv: every run scored against the stations and against the truth."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..grid.domain import Domain
from ..products.opening import finished_runs, open_output
from ..products.writing import as_text, replacing, save
from .metrics import METRICS, Score, score
from .references import References
from .stations import CONDITIONS, Station, is_scored, paired

COLUMNS = ["reference", "site", "run", "variable", "metric", "value", "lower", "upper", "n", "note"]
TRUE_VARIABLES = ("sm_surface", "sm_rootzone")
VALUES_AT_ONCE = 4_000_000
SHORT_RECORD = np.timedelta64(300, "D")
CAUTION = "under 300 days, so the interval may be too narrow"
WHOLE_DOMAIN = "domain"

Runs = Mapping[str, xr.Dataset]


def open_runs(directory: Path) -> dict[str, xr.Dataset]:
    """The `gph` of each finished run but the truth."""
    return {run: open_output(directory, run) for run in finished_runs(directory) if run != "truth"}


def score_experiment(directory: Path, domain: Domain, references: References) -> pd.DataFrame:
    """Write skill.csv and, for an OSSE on a grid, each cell's scores in skill.nc. Return the rows."""
    runs = open_runs(directory)
    numbers = range(len(references.stations))
    rows = [row for number in numbers for row in _against_station(*references.beside(number, runs))]
    if runs and "truth" in finished_runs(directory):
        truth = open_output(directory, "truth")
        scores = _against_truth(truth, runs)
        for (run, variable, metric), by_cell in scores.items():
            places = [(name, _one(by_cell, i)) for i, name in enumerate(domain.names or ())]
            rows += [
                ("truth", site, run, variable, metric, *one)
                for site, one in places or [(WHOLE_DOMAIN, _mean(Score(*_one(by_cell, domain.positions))))]
            ]
        if domain.names is None:
            save(
                _maps(scores, list(runs), domain),
                directory / "skill.nc",
                {"title": "Skill against the synthetic truth"},
            )
    skill = pd.DataFrame(rows, columns=COLUMNS)
    with replacing(directory / "skill.csv") as partial:
        text = {name: skill[name].map(as_text) for name in ("site", "run")}
        skill.assign(**text).to_csv(partial, index=False, float_format="%.6g")
    return skill


def read_skill(directory: Path) -> pd.DataFrame:
    numbers = {name: [""] for name in ("value", "lower", "upper")}
    skill = pd.read_csv(
        directory / "skill.csv",
        dtype=dict.fromkeys(("site", "run", "note"), str),
        keep_default_na=False,
        na_values=numbers,
    )
    return skill.assign(**{name: skill[name].str.removeprefix("'") for name in ("site", "run")})


def summarize(skill: pd.DataFrame) -> pd.DataFrame:
    """The mean over sites: a row for each reference, variable and run, a column for each metric."""
    keys = ["reference", "variable", "run"]
    means = skill.groupby([*keys, "metric"])["value"].mean().unstack("metric")
    return means.reindex(pd.MultiIndex.from_frame(skill[keys].drop_duplicates()), columns=list(METRICS))


def _against_station(station: Station, runs: Runs) -> Iterator[tuple[Any, ...]]:
    for variable in station.readings:
        # A product that never has this variable here is left out; otherwise its gaps are everyone's.
        having = {run: gph for run, gph in runs.items() if variable in gph and gph[variable].notnull().any()}
        probe, model = paired(station, variable, having)
        reference = np.broadcast_to(probe.where(model.notna().all(axis=1)).to_numpy()[:, None], model.shape)
        scores = _score(model.to_numpy(), reference, model.index.to_numpy())
        for i, run in enumerate(having):
            for metric in METRICS:
                yield "insitu", station.name, run, variable, metric, *_one(scores[metric], i)


def _against_truth(truth: xr.Dataset, runs: Runs) -> dict[tuple[str, str, str], Score]:
    """The scores of every cell, at the times when the true soil is warm and free of snow."""
    times, shape = truth["time"].values, truth["sm_surface"].shape
    at_once = max(VALUES_AT_ONCE * shape[1] // truth["sm_surface"].size, 1)
    parts: dict[tuple[str, str, str], list[Score]] = {}
    for first in range(0, shape[1], at_once):

        def band(field: xr.DataArray, first: int = first) -> np.ndarray:
            return field[:, first : first + at_once].values.reshape(len(times), -1)

        conditions = {name: band(truth[name]) for name in CONDITIONS}
        for variable in TRUE_VARIABLES:
            reference = np.where(is_scored(variable, conditions), band(truth[variable]), np.nan)
            for run, gph in runs.items():
                for metric, scores in _score(band(gph[variable]), reference, times).items():
                    parts.setdefault((run, variable, metric), []).append(scores)
    return {key: Score(*map(np.concatenate, zip(*bands, strict=True))) for key, bands in parts.items()}


def _score(estimate: np.ndarray, reference: np.ndarray, times: np.ndarray) -> dict[str, Score]:
    """The scores, with a caution on the intervals of records that are short for soil moisture's memory."""
    scores = score(estimate, reference, times)
    present = ~np.isnan(reference)
    short = times[-1 - present[::-1].argmax(axis=0)] - times[present.argmax(axis=0)] < SHORT_RECORD
    for result in scores.values():
        cautioned = short & ~np.isnan(result.lower)
        result.note[cautioned] = ["; ".join(filter(None, [note, CAUTION])) for note in result.note[cautioned]]
    return scores


def _one(scores: Score, index: int | np.ndarray) -> tuple[Any, ...]:
    return tuple(field[index] for field in scores)


def _mean(scores: Score) -> tuple[Any, ...]:
    """The mean over the cells that have a score, with the mean of their intervals."""
    valid = ~np.isnan(scores.value)
    if not valid.any():
        return np.nan, np.nan, np.nan, int(scores.n.sum()), scores.note[0]
    value = scores.value[valid].mean()
    lower, upper = (value + pd.Series(bound - scores.value).mean() for bound in (scores.lower, scores.upper))
    note = f"mean of {valid.sum()} of {len(valid)} cells; the interval is that of a typical cell"
    return (
        value,
        lower,
        upper,
        int(scores.n[valid].sum()),
        "; ".join(filter(None, [note, pd.Series(scores.note[valid]).mode()[0]])),
    )


def _maps(scores: Mapping[tuple[str, str, str], Score], runs: list[str], domain: Domain) -> xr.Dataset:
    maps = domain.coordinates().assign_coords(run=runs)
    for variable in TRUE_VARIABLES:
        for metric in METRICS:
            values = np.array([scores[run, variable, metric].value for run in runs], np.float32)
            about = {
                "units": "1" if metric in ("r", "anomaly_r") else "m3 m-3",
                "long_name": f"{metric} of {variable}",
            }
            maps[f"{variable}_{metric}"] = (
                ("run", *domain.sizes),
                values.reshape(-1, *domain.sizes.values()),
                about,
            )
    return maps
