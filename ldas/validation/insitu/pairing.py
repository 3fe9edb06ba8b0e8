"""A probe's readings and the model's means, brought onto the same times."""

import numpy as np
import pandas as pd

from ...grid.clock import WINDOW
from ..metrics import Array


def match(probe: pd.Series, model: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """A probe and the model's runs on one evenly spaced index, with NaN where either has no value.

    `model` holds 3-hour means indexed by their middle. If the probe has a regular step longer than that, its
    values are means centred on their stamps and the model is averaged to them. Otherwise they are instants,
    and are averaged into the model's windows. A model of daily means, stamped at noon, serves too.
    """
    middles = np.asarray(model.index, "datetime64[s]")
    if (at_noon := middles - middles.astype("datetime64[D]") == 4 * WINDOW).any():
        return _match_days(probe, _whole_days(model, at_noon))
    if not middles.size or (np.diff(middles) != WINDOW).any():
        raise ValueError("the model needs a row for every 3 hours; mark gaps with NaN")
    start = middles[0] - WINDOW // 2
    probe = probe.sort_index().astype(float)
    stamps = np.asarray(probe.index, "datetime64[s]")
    present = probe.notna().to_numpy()
    readings = probe.to_numpy()[present]

    step = regular_step(np.unique(stamps))  # rows without a value still tell the logger's step
    if step is None or step <= WINDOW:
        means = _into_windows((stamps[present] - start) / WINDOW, readings, len(model))
        return pd.Series(means, model.index, name=probe.name), model.copy()

    # The nearest slot absorbs a clock that drifts or follows daylight saving; the model follows the stamp.
    slots = np.rint((stamps - stamps[0]) / step).astype(int)
    count = slots[-1] + 1
    index = pd.DatetimeIndex(stamps[0] + np.arange(count) * step, name=model.index.name)
    centres = _binned_mean(slots[present], (stamps[present] - start) / WINDOW, count)
    centres = np.where(np.isnan(centres), (index.to_numpy() - start) / WINDOW, centres)
    inside = (centres >= 0) & (centres <= len(model))
    if not inside.any():  # nothing in common, which the metrics report as too few pairs
        return pd.Series(np.nan, model.index, name=probe.name), model.copy()
    averages = _average_over(model.to_numpy(float), centres[inside], float(step / WINDOW))
    return (
        pd.Series(_binned_mean(slots[present], readings, count), index, name=probe.name)[inside],
        pd.DataFrame(averages, index[inside], model.columns),
    )


def _whole_days(model: pd.DataFrame, at_noon: Array) -> pd.DataFrame:
    """The daily means, also of the columns that have 3-hour means, as NASA's product beside daily runs."""
    windows = model[~at_noon]
    days = windows.groupby(windows.index.floor("D") + 4 * WINDOW)
    return model[at_noon].fillna(days.mean().where(days.count() == 8))


def _match_days(probe: pd.Series, model: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """A logger's day needs six of its eight windows. A visit to a field stands for its day."""
    middles = model.index.to_numpy()[:, None] + (2 * np.arange(8) - 7) * WINDOW // 2
    windows = model.loc[model.index.repeat(8)].set_axis(
        pd.DatetimeIndex(middles.ravel(), name=model.index.name)
    )
    step = regular_step(np.unique(np.asarray(probe.index, "datetime64[s]")))
    matched, averaged = match(probe, windows)
    if not matched.index.equals(windows.index):
        return matched, averaged
    days = matched.groupby(model.index.repeat(8))
    return days.mean().where(days.count() >= (1 if step is None else 6)), model.copy()


def regular_step(stamps: Array) -> np.timedelta64 | None:
    """The spacing of most stamps, provided that nearly all other spacings are close to multiples of it."""
    minutes = np.rint(np.diff(stamps) / np.timedelta64(1, "m")).clip(min=1)
    if minutes.size < 3:
        return None
    spacings, counts = np.unique(minutes, return_counts=True)
    usual = spacings[counts.argmax()]
    fits = np.abs(minutes / usual - np.rint(minutes / usual).clip(min=1)) < 0.1
    return (
        np.timedelta64(60 * int(usual), "s")
        if counts.max() > minutes.size / 2 and fits.mean() >= 0.9
        else None
    )


def _into_windows(positions: Array, readings: Array, count: int) -> Array:
    """Mean readings in each window, from rising positions in units of windows.

    A reading on an edge counts half to each side, so that the means are not shifted in time. It is not lent
    to a window that has no other reading: one visit to a field would count twice.
    """
    window = np.floor(positions).astype(int)
    on_edge = positions == window
    backward = on_edge & (np.diff(positions, prepend=-np.inf) <= 1)
    forward = ~backward | (np.diff(positions, append=np.inf) <= 1)
    # Counted in halves: a reading inside a window is entered twice.
    shares = [(window - 1, backward), (window, forward), (window, ~on_edge)]
    bins = np.concatenate([target[chosen] for target, chosen in shares])
    return _binned_mean(bins, np.concatenate([readings[chosen] for _, chosen in shares]), count)


def _binned_mean(bins: Array, values: Array, count: int) -> Array:
    return pd.Series(values).groupby(bins).mean().reindex(range(count)).to_numpy()


def _average_over(means: Array, centres: Array, width: float) -> Array:
    """Averages of (window, run) means over intervals given in units of windows; NaN unless wholly covered."""
    begin, end = centres[:, None] - width / 2, centres[:, None] + width / 2
    window = np.floor(begin).astype(int) + np.arange(int(width) + 2)
    overlap = (np.minimum(end, window + 1) - np.maximum(begin, window))[..., None]
    padded = np.pad(means, ((1, 1), (0, 0)), constant_values=np.nan)
    values = padded[np.clip(window + 1, 0, len(padded) - 1)]
    return np.where(overlap > 1e-9, overlap * values, 0).sum(axis=1) / width
