"""The figure of a triple collocation."""

import textwrap
from collections.abc import Mapping

import matplotlib.dates
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..validation.collocation.estimators import RELIABLE
from .figures import WIDTH, legend_label, literal

COLOURS = ("#CC79A7", "#0072B2", "#E69F00")  # from Okabe and Ito's palette


def collocation_figure(
    table: pd.DataFrame, direct: pd.DataFrame, anomalies: pd.DataFrame, units: Mapping[str, str]
) -> Figure:
    """The matched anomalies, above each data set's correlation with the truth and its random error."""
    figure = Figure(figsize=(WIDTH, 6), layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=[1.3, 1])
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    _draw_anomalies(upper.subplots(), anomalies)
    if warning := table["note"].iloc[0].partition("dependent errors: ")[2]:
        figure.suptitle(_wrapped(f"Dependent errors: {warning}"), color="#D55E00", fontsize="medium")
    if table["value"].isna().all():
        lower.text(0.5, 0.5, _wrapped(f"No result: {table['note'].iloc[0]}"), ha="center", va="center")
        return figure

    left, right = lower.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.08})
    scores = {metric: own.set_index("dataset") for metric, own in table.groupby("metric")}
    _draw_intervals(left, scores["r_truth"])
    r_direct = direct.loc[direct["metric"] == "r_direct", "value"]
    reference = literal(anomalies.columns[0])
    left.plot(r_direct, [1, 2], "x", color="0.3", label=f"R with {reference}")
    left.axvline(RELIABLE, color="0.6", linestyle=":", label=f"Reliable probe: {RELIABLE:.2f}")
    left.set(xlim=(0, 1), ylim=(2.5, -0.5), xlabel="R with the truth, and 95 % interval")
    left.set_yticks(range(3), map(literal, anomalies.columns))
    lower.legend(loc="outside upper center", ncols=2, frameon=False)
    _draw_intervals(
        right, scores["error_std"][["value", "lower", "upper"]].div(scores["scale"]["value"], axis=0)
    )
    unit = f" ({literal(unit)})" if (unit := units[anomalies.columns[0]]) else ""
    right.set(xlim=(0, None), xlabel=f"Random error ÷ scale{unit}")
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_anomalies(axes: Axes, anomalies: pd.DataFrame) -> None:
    axes.set_ylabel("Standardized anomaly")
    axes.spines[["top", "right"]].set_visible(False)
    if anomalies.count().min() < 2:
        axes.set_axis_off()
        return
    for (name, values), colour in zip(anomalies.items(), COLOURS, strict=True):
        axes.plot(values / values.std(), ".", color=colour, markersize=3, label=legend_label(name))
    title = f"{anomalies.count().min():,} triplets"
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, markerscale=3, title=title
    )
    axes.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))


def _draw_intervals(axes: Axes, rows: pd.DataFrame) -> None:
    axes.hlines(range(3), rows["lower"], rows["upper"], colors=COLOURS, linewidth=2)
    axes.scatter(rows["value"], range(3), c=COLOURS, zorder=3)


def _wrapped(text: str) -> str:
    return literal(textwrap.fill(text, 110))
