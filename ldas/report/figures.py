"""The report's figures."""

from collections.abc import Mapping

import matplotlib.cm
import matplotlib.dates
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .tables import RUN_LABELS, VARIABLES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {"truth": "#000000", "nature_run": "#009E73", "open_loop": "#E69F00", "assimilation": "#0072B2"}
WIDTH = 10  # inches
LONGEST_UNSMOOTHED = 8 * 120  # 3-hourly values; longer series are drawn as daily means


def run_label(run: str) -> str:
    return RUN_LABELS.get(run, f" {run}".replace("$", r"\$"))  # neither hidden nor mathematics


def soil_moisture_series(
    series: Mapping[str, pd.DataFrame], probes: Mapping[str, pd.Series], rain: pd.Series
) -> Figure:
    """Daily rain (mm) above one panel for each variable, with a column of `series[variable]` for each run."""
    figure = Figure(figsize=(WIDTH, 5.6), layout="constrained")
    top, *panels = figure.subplots(1 + len(series), sharex=True, height_ratios=[1] + [2.5] * len(series))
    top.fill_between(rain.index + pd.Timedelta(hours=12), rain, step="mid", color="#56B4E9", linewidth=0.4)
    top.set(ylabel="Model's rain\n(mm/day)", ylim=(0, None))
    for axes, (variable, runs) in zip(panels, series.items(), strict=True):
        daily = len(runs) > LONGEST_UNSMOOTHED
        for run, values in runs.items():
            axes.plot(_drawn(values, daily), color=COLOURS.get(run, "0.5"), linewidth=1, label=run_label(run))
        if variable in probes:
            axes.plot(
                _drawn(probes[variable], daily),
                ".",
                color="#CC79A7",
                markersize=2.5,
                label="Probes",
                zorder=1,
            )
        label, unit, _ = VARIABLES[variable]
        axes.set(ylabel=f"{label} ({unit})", xlim=(runs.index[0], runs.index[-1]))
    entries = {line.get_label(): line for axes in panels for line in axes.lines}
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=len(entries),
        frameon=False,
        markerscale=3,
    )
    _tidy_time_axes(figure.axes)
    return figure


def innovation_series(innovations: Mapping[str, pd.Series], unit: str) -> Figure:
    """The monthly root mean square of O−F for each run."""
    figure = Figure(figsize=(WIDTH, 2.6), layout="constrained")
    axes = figure.subplots()
    for run, monthly in innovations.items():
        axes.plot(monthly, "o-", color=COLOURS[run], markersize=4, label=RUN_LABELS[run])
    axes.set(ylabel=f"RMS of O−F ({unit})", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    _tidy_time_axes([axes])
    return figure


def skill_maps(maps: xr.Dataset, metric: str) -> Figure:
    """For surface and root zone: a metric of the last two runs and, if one assimilates, the gain."""
    runs = [str(run) for run in maps["run"].values[-2:]]
    gained = "assimilation" in runs
    name, unit = ("R", "") if metric == "r" else ("ubRMSE", " (m³/m³)")
    aspect = np.clip(maps.sizes["y"] / maps.sizes["x"], 0.4, 1.2)
    figure = Figure(
        figsize=(WIDTH if gained else 3.6 * len(runs) + 1, 2 * (2.4 * aspect + 0.6)), layout="constrained"
    )
    panels = figure.subplots(2, len(runs) + gained, sharex=True, sharey=True, squeeze=False)
    for row, variable in zip(panels, ("sm_surface", "sm_rootzone"), strict=True):
        scores, label = maps[f"{variable}_{metric}"].sel(run=runs), VARIABLES[variable][0]
        low, high = _percentiles(scores.values, [1, 99])
        for axes, run in zip(row, runs, strict=False):
            image = _map(
                axes, scores.sel(run=run), f"{label}: {RUN_LABELS[run].lower()}", "viridis", low, high
            )
        figure.colorbar(image, ax=list(row[: len(runs)]), label=name + unit)
        if gained:
            gain = (scores[1] - scores[0]) * (1 if metric == "r" else -1)
            limit = max(_percentiles(np.abs(gain.values), [99])[0], 1e-4)
            image = _map(row[-1], gain, "Gain: blue is better", "RdBu", -limit, limit)
            figure.colorbar(image, ax=row[-1], label=f"{'Rise' if metric == 'r' else 'Fall'} in {name}{unit}")
        row[0].set_ylabel("Latitude (°N)")
    for axes in panels[-1]:
        axes.set_xlabel("Longitude (°E)")
    return figure


def _drawn(series: pd.Series, daily: bool) -> pd.Series:
    return series.resample("24h").mean().shift(12, "h") if daily else series


def _percentiles(values: np.ndarray, which: list[float]) -> np.ndarray:
    finite = values[np.isfinite(values)]
    return np.percentile(finite if finite.size else [0.0, 1.0], which)


def _map(
    axes: Axes, field: xr.DataArray, title: str, colours: str, low: float, high: float
) -> matplotlib.cm.ScalarMappable:
    axes.set_title(title, fontsize=10)
    axes.set_facecolor("0.8")  # shows where there is no score
    lon, lat = np.unwrap(field["lon"].values[0], period=360), field["lat"].values[:, 0]
    return axes.pcolormesh(_edges(lon), _edges(lat), field.values, cmap=colours, vmin=low, vmax=high)


def _edges(centres: np.ndarray) -> np.ndarray:
    padded = (
        np.pad(centres, 1, "reflect", reflect_type="odd")
        if len(centres) > 1
        else centres + np.array([-0.1, 0, 0.1])
    )
    return (padded[1:] + padded[:-1]) / 2


def _tidy_time_axes(panels: list[Axes]) -> None:
    locator = matplotlib.dates.AutoDateLocator()
    panels[-1].xaxis.set_major_locator(locator)
    panels[-1].xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, show_offset=False))
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
