"""What the figures share: colours, and a layout of equal panels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..products.registry import RUNS
from .tables import RUN_LABELS

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = dict(zip(RUNS, ["#000000", "#009E73", "#E69F00", "#0072B2", "#D55E00"], strict=False))
WIDTH = 10  # inches
PANEL = np.array([WIDTH / 2, 3.5])


class Panel(NamedTuple):
    """One plot. The page shows each as an image of its own, so that on a phone they stack."""

    title: str
    draw: Callable[[Axes], None]
    margins: tuple[float, float, float, float] = (0.85, 0.55, 0.3, 0.65)  # left, bottom, right, top; inches


def side_by_side(panels: Sequence[Panel]) -> Figure:
    """Two to a row. The margins are fixed, since matplotlib's own layout would double the report's time."""
    columns, rows = min(len(panels), 2), (len(panels) + 1) // 2
    size = PANEL * (columns, rows)
    figure = Figure(figsize=tuple(size))
    for number, (title, draw, margins) in enumerate(panels):
        corner = PANEL * (number % 2, rows - 1 - number // 2)
        extent = PANEL - margins[:2] - margins[2:]
        draw(figure.add_axes((*(corner + margins[:2]) / size, *extent / size)))
        x, y = (corner + PANEL * (0.5, 0.96)) / size
        figure.text(x, y, title, ha="center", va="top", fontsize=11, fontweight="bold")
    return figure


def literal(text: str) -> str:
    """Users' text, which matplotlib is not to read as mathematics."""
    return text.replace("$", r"\$")


def legend_label(text: str) -> str:
    """The same for a legend, which would hide a label that starts with an underscore."""
    return literal(f" {text}")


def run_label(run: str) -> str:
    return RUN_LABELS.get(run, legend_label(run))


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)


def legend_above(axes: Axes) -> None:
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.45, 1), ncols=4, frameon=False, fontsize=9,
        borderaxespad=0.1, columnspacing=1, handlelength=1.6, handletextpad=0.5,
    )  # fmt: skip


def time_axis(axes: Axes, start: np.datetime64, end: np.datetime64, most_ticks: int = 7) -> None:
    locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=most_ticks)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator, show_offset=False))
    axes.set(xlim=(start, end), xlabel="Time (UTC)")
