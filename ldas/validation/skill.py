"""Every run scored against the stations and against the truth."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..grid.clock import WINDOW
from ..grid.domain import Domain
from ..grid.threads import Mapper
from . import site_means
from .comparison import Comparison, judged, mean_difference
from .insitu.stations import CONDITIONS, Station, is_scored, paired
from .metrics import METRICS, Score
from .pairwise import at_local_time
from .references import References

COLUMNS = ["reference", "site", "run", "variable", "metric", "value", "lower", "upper", "n", "note"]
TEST_COLUMNS = [
    *("reference", "site", "baseline", "variable", "metric"),
    *("difference", "lower", "upper", "p_value", "verdict", "n", "note"),
]
TRUE_VARIABLES = ("sm_surface", "sm_rootzone")
OVERPASSES = {"soil_temp_layer1_0600": 6, "soil_temp_layer1_1800": 18}  # SMAP's, in local hours
WHOLE_DOMAIN = "domain"
ALL_SITES = "(mean)"

Runs = Mapping[str, xr.Dataset]
Row = tuple[Any, ...]
ByCell = Callable[[xr.DataArray], Iterator[np.ndarray]]
# By variable: each comparison, and the names of its series. A grid's cells have none.
Comparisons = dict[str, list[tuple[Comparison, tuple[str, ...]]]]


@dataclass(frozen=True)
class SkillTables:
    """The scores of an experiment. docs/how-to/probes.md defines the columns."""

    sites: pd.DataFrame  # of each site, or of the whole of a grid
    pixels: pd.DataFrame  # of each reference pixel
    means: pd.DataFrame  # over groups of sites
    tests: pd.DataFrame  # of the assimilation against each other run
    maps: xr.Dataset | None  # against the truth, on a grid


def score_runs(
    runs: Runs,
    truth: xr.Dataset | None,
    domain: Domain,
    references: References,
    land_cover: np.ndarray,
    *,
    by_cell: ByCell,
    mapper: Mapper,
) -> SkillTables:
    """Score each run against the stations, the reference pixels and the synthetic truth.

    Args:
        runs: the `gph` of each run, by name.
        truth: the `gph` of an OSSE's truth, if there is one.
        domain: where the runs are.
        references: what they are compared with.
        land_cover: the IGBP class at each position of a flattened field.
        by_cell: gives a field as the series (time, cell) of successive cells of the domain.
        mapper: spreads the cells over threads.
    """
    min_samples = references.min_samples
    stations = (references.beside(number, runs) for number in range(len(references.stations)))
    compared = {"insitu": _against_stations(stations, min_samples)}
    maps = None
    if runs and truth is not None:
        compared["truth"] = _against_truth(truth, runs, domain, min_samples, by_cell, mapper)
        if domain.names is None:
            maps = _maps(compared["truth"], list(runs), domain)
    site_rows = list(_skill_rows(compared))

    members = [site_means.site_groups(_sites(domain, references, land_cover), references)]
    pixel_rows: list[Row] = []
    for size in sorted({pixel.size_km for pixel in references.pixels.values()}):
        pixels = {name: pixel for name, pixel in references.pixels.items() if pixel.size_km == size}
        group = site_means.pixel_group(size)
        averages = (references.over_pixel(name, runs) for name in pixels)
        compared[group] = _against_stations(averages, min_samples)
        pixel_rows += _skill_rows({"insitu": compared[group]})
        places = pd.DataFrame(pixels.values()).assign(site=list(pixels))
        members.append(places.assign(reference="insitu", group=group))

    every_site = pd.DataFrame(site_rows + pixel_rows, columns=COLUMNS)
    return SkillTables(
        sites=pd.DataFrame(site_rows, columns=COLUMNS),
        pixels=pd.DataFrame(pixel_rows, columns=COLUMNS),
        means=site_means.group_means(every_site, pd.concat(members)),
        tests=pd.DataFrame(_test_rows(compared), columns=TEST_COLUMNS),
        maps=maps,
    )


def summarize(skill: pd.DataFrame) -> pd.DataFrame:
    """The mean over sites: a row for each reference, variable and run, a column for each metric."""
    keys = ["reference", "variable", "run"]
    means = skill.groupby([*keys, "metric"])["value"].mean().unstack("metric")
    return means.reindex(pd.MultiIndex.from_frame(skill[keys].drop_duplicates()), columns=list(METRICS))


def _against_stations(stations: Iterator[tuple[Station, Runs]], min_samples: int) -> Comparisons:
    compared: Comparisons = defaultdict(list)
    for station, runs in stations:
        for variable, probe, model in _station_series(station, runs):
            comparison = Comparison(min_samples, "assimilation")
            estimates = {run: model[[run]].to_numpy() for run in model}
            comparison.add(estimates, probe.to_numpy()[:, None], model.index.to_numpy())
            compared[variable].append((comparison, (station.name,)))
    return compared


def _station_series(station: Station, runs: Runs) -> Iterator[tuple[str, pd.Series, pd.DataFrame]]:
    for variable in station.readings:
        # A product that never has this variable here is left out; otherwise its gaps are everyone's.
        having = {run: gph for run, gph in runs.items() if variable in gph and gph[variable].notnull().any()}
        if not having:  # `output.variables` leaves it out
            continue
        probe, model = paired(station, variable, having)
        yield variable, probe, model
        if variable == "soil_temp_layer1" and (np.diff(model.index) == WINDOW).all():
            lon = station.lon if np.isfinite(station.lon) else next(iter(runs.values()))["lon"].item()
            for name, hour in OVERPASSES.items():
                yield name, at_local_time(probe, lon, hour), model.apply(at_local_time, args=(lon, hour))


def _against_truth(
    truth: xr.Dataset, runs: Runs, domain: Domain, min_samples: int, by_cell: ByCell, mapper: Mapper
) -> Comparisons:
    """Every cell, at the times when the true soil is warm and free of snow."""
    times = truth["time"].values
    compared = {variable: Comparison(min_samples, "assimilation") for variable in TRUE_VARIABLES}
    fields = {("truth", name): truth[name] for name in (*CONDITIONS, *TRUE_VARIABLES)}
    fields |= {(run, name): gph[name] for run, gph in runs.items() for name in TRUE_VARIABLES}
    for parts in zip(*map(by_cell, fields.values()), strict=True):
        series = dict(zip(fields, parts, strict=True))
        conditions = {name: series["truth", name] for name in CONDITIONS}
        for variable, comparison in compared.items():
            reference = np.where(is_scored(variable, conditions), series["truth", variable], np.nan)
            comparison.add({run: series[run, variable] for run in runs}, reference, times, mapper)
    return {variable: [(comparison, domain.names or ())] for variable, comparison in compared.items()}


def _skill_rows(compared: Mapping[str, Comparisons]) -> Iterator[Row]:
    for reference, variables in compared.items():
        for variable, comparisons in variables.items():
            for comparison, sites in comparisons:
                for (run, metric), scores in comparison.scores().items():
                    for number, site in enumerate(sites):
                        yield reference, site, run, variable, metric, *_one(scores, number)
                    if not sites:
                        yield reference, WHOLE_DOMAIN, run, variable, metric, *_mean(scores)


def _test_rows(compared: Mapping[str, Comparisons]) -> Iterator[Row]:
    """For each variable, the test of the mean over sites or cells, and then that of each site."""
    for reference, variables in compared.items():
        for variable, comparisons in variables.items():
            each = [(sites, *found) for one, sites in comparisons for found in one.differences().items()]
            means = [
                ((ALL_SITES,), key, mean_difference([one for one, _ in comparisons], key))
                for key in dict.fromkeys(key for _, key, _ in each)
            ]
            for sites, (baseline, metric), difference in [*means, *each]:
                for site, *test in zip(sites, *judged(difference, metric).values(), strict=False):
                    yield reference, site, baseline, variable, metric, *test


def _sites(domain: Domain, references: References, land_cover: np.ndarray) -> pd.DataFrame:
    """The place and the land cover of the cell of each site that can have rows in skill.csv."""
    sites = [("insitu", station.name, station.cell) for station in references.stations]
    sites += [("truth", name, cell) for cell, name in enumerate(domain.names or ())]
    table = pd.DataFrame(sites, columns=["reference", "site", "cell"]).drop_duplicates(["reference", "site"])
    cells = table["cell"].to_numpy(int)
    lat, lon = domain.field_centres()
    return table.assign(lat=lat[cells], lon=lon[cells], land_cover=land_cover[cells])


def _one(scores: Score, index: int) -> tuple[Any, ...]:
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


def _maps(compared: Comparisons, runs: list[str], domain: Domain) -> xr.Dataset:
    maps = domain.coordinates().assign_coords(run=runs)
    for variable, [(comparison, _)] in compared.items():
        scores = comparison.scores()
        for metric in METRICS:
            values = np.array([scores[run, metric].value for run in runs], np.float32)
            about = {
                "units": "1" if metric in ("r", "anomaly_r") else "m3 m-3",
                "long_name": f"{metric} of {variable}",
            }
            maps[f"{variable}_{metric}"] = (("run", *domain.sizes), domain.field(values), about)
    return maps
