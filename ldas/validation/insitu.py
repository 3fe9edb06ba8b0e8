"""In situ measurements as the model's variables, on times that the model can share."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forcing import InputError, read_table
from forcing.cells import split_header

SURFACE_CM = 10  # no deeper probe stands for the surface
ROOT_ZONE_CM = 100
WINDOW = np.timedelta64(3 * 3600, "s")  # of the model's means

Array = NDArray[Any]
Weights = dict[str, float]  # of the columns whose sum is a variable


class _Quantity(NamedTuple):
    unit: str
    lowest: float
    highest: float
    mislabelled: dict[str, tuple[float, float]]  # where readings land that are really in another unit


_MOISTURE = _Quantity("m3 m-3", 0, 1, {"%": (1, 100)})
_TEMPERATURE = _Quantity("K", 203, 353, {"degC": (-70, 80), "degF": (333, 403), "K": (476, 626)})
_HEAT_FLUX = _Quantity("W m-2", -500, 1400, {})

_NAMED_COLUMNS = {
    "soil_moisture": _MOISTURE,
    "soil_moisture_surface": _MOISTURE,
    "soil_moisture_rootzone": _MOISTURE,
    "latent_heat": _HEAT_FLUX,
    "sensible_heat": _HEAT_FLUX,
}
_PROFILES = {"soil_moisture": _MOISTURE, "soil_temperature": _TEMPERATURE}
_CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
# A depth or a range of depths; the table reader has turned spaces and hyphens into underscores.
_PROBE = re.compile(r"(soil_moisture|soil_temperature)_(?:(\d+[.,]?\d*)_)?(\d+[.,]?\d*)_?(mm|cm|m|in)")
_UNITS = {name: quantity.unit for name, quantity in _NAMED_COLUMNS.items()} | {
    f"{name}_[0-9]*{unit}": quantity.unit for name, quantity in _PROFILES.items() for unit in _CENTIMETRES
}


class _Probe(NamedTuple):
    depth: float  # cm, of its middle
    bottom: float
    profile: str
    column: str


def read_probes(
    path: str | PathLike[str],
    *,
    variables: Mapping[str, Mapping[str, str | None]] | None = None,
    utc_offset: float | Literal["solar"] | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Read a table with columns such as `soil_moisture_5cm [m3 m-3]`. Options are `forcing.read_table`'s.

    Returns `time` (UTC), `line`, any of `site`, `lat` and `lon`, and those of `sm_surface`, `sm_rootzone`,
    `soil_temp_layer1`, `heat_flux_latent` and `heat_flux_sensible` that the file can give, in SI units.
    `attrs["notes"]` lists sentences on which columns make each variable and on what was left out.
    """
    table = read_table(path, _UNITS, variables=variables, utc_offset=utc_offset, day_first=day_first)
    frame = table[[name for name in ("time", "line", "site", "lat", "lon") if name in table]].copy()
    columns = [name for name in table if name not in frame]
    probes = _probes(columns, path)
    quantities = _NAMED_COLUMNS | {probe.column: _PROFILES[probe.profile] for probe in probes}

    notes: dict[str, list[str]] = defaultdict(list)  # each sentence, and the sites that it is about
    results: dict[str, Array] = defaultdict(lambda: np.full(len(table), np.nan))
    sites = list(_sites(table))
    for site, rows in sites:
        readings = {}
        for column in columns:
            where = f"{path}: column '{column}'" + (f" at {site}" if len(sites) > 1 else "")
            values, note = _screened(rows, column, quantities[column], where)
            if note:
                notes[note].append(site)
            if not np.isnan(values).all():
                readings[column] = values
        for variable, weights in _recipes(set(readings), probes).items():
            results[variable][rows.index] = sum(weight * readings[name] for name, weight in weights.items())
            terms = (name if weight == 1 else f"{weight:.4g} × {name}" for name, weight in weights.items())
            notes[f"{variable} is {' + '.join(terms)}"].append(site)
    if not results:
        raise InputError(
            f"{path} has no usable measurements in its columns ({', '.join(table.attrs['columns'])}). "
            "It needs values in a column such as 'soil_moisture_5cm [m3 m-3]' or "
            f"'soil_temperature_5cm [degC]' (down to {SURFACE_CM} cm), at two depths of soil moisture, "
            f"or in one of {', '.join(_NAMED_COLUMNS)}. "
            "Rename one, or set `variables: {soil_moisture_5cm: {name: ..., units: ...}}`."
        )

    frame = frame.assign(**results)
    frame.attrs = {"notes": [note + _at(places, len(sites)) + "." for note, places in notes.items()]}
    if table.attrs["dates_only"]:  # left at midnight, a daily mean would be compared half a day early
        frame["time"] += np.timedelta64(12, "h")
        frame.attrs["notes"].append("Dates have no time of day, and are taken at noon.")
    renamed = {split_header(entry.get("name") or "")[0] for entry in (variables or {}).values()}
    unread = [n for n in table.attrs["columns"] if n.startswith("soil_") and n not in {*columns, *renamed}]
    if unread:
        frame.attrs["notes"].append(f"Not read, as the name does not end in a depth: {', '.join(unread)}.")
    return frame


def _sites(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    keys = ["site"] if "site" in table else [name for name in ("lat", "lon") if name in table]
    for place, rows in table.groupby(keys, sort=False) if keys else [((), table)]:
        yield " ".join(map(str, place)), rows


def _at(sites: list[str], total: int) -> str:
    if len(sites) == total:
        return ""
    return f" at {', '.join(sites[:5])}" + (f" and {len(sites) - 5} more" if len(sites) > 5 else "")


def _probes(columns: list[str], path: str | PathLike[str]) -> list[_Probe]:
    """The columns that have a depth in their name, from the top down."""
    probes: dict[tuple[str, float], _Probe] = {}
    for column in columns:
        if column in _NAMED_COLUMNS:
            continue
        if not (parts := _PROBE.fullmatch(column)):
            raise InputError(f"{path}: the depth of column '{column}' is unclear. End it in _5cm or _0-5cm.")
        ends = [float(end.replace(",", ".")) * _CENTIMETRES[parts[4]] for end in parts.group(2, 3) if end]
        probe = _Probe(round(sum(ends) / len(ends), 6), round(max(ends), 6), parts[1], column)
        twin = probes.setdefault((probe.profile, probe.depth), probe)
        if twin is not probe:
            raise InputError(
                f"{path}: columns '{twin.column}' and '{column}' are both at {probe.depth:g} cm. "
                "Delete one, or tell them apart with a `site` column."
            )
    return sorted(probes.values())


def _screened(rows: pd.DataFrame, column: str, quantity: _Quantity, where: str) -> tuple[Array, str]:
    """A column's possible values, and a sentence on the others."""
    values = rows[column].to_numpy(float)
    possible = (values >= quantity.lowest) & (values <= quantity.highest)
    if unit := _true_unit(values, possible, quantity):
        raise InputError(
            f"{where} has values that do not fit its unit and look like {unit}. Correct the header to "
            f"'{column} [{unit}]', or set `variables: {{{column}: {{units: '{unit}'}}}}`."
        )
    lines = rows["line"].to_numpy()[~possible & ~np.isnan(values)]
    limits = f"{quantity.lowest:g} to {quantity.highest:g} {quantity.unit}"
    if not lines.size:
        return values, ""
    note = f"Left out {lines.size} value(s) of {column} outside {limits}, the first on line {lines.min()}"
    return np.where(possible, values, np.nan), note


def _true_unit(values: Array, possible: Array, quantity: _Quantity) -> str | None:
    """The unit that readings appear to be in, if it is not the one stated."""
    for unit, (lowest, highest) in quantity.mislabelled.items():
        suspects = values[(values > lowest) & (values <= highest)]
        # A few suspects are spikes, and one value over and over is a logger's code for "missing".
        if suspects.size > possible.sum() / 4 and np.ptp(suspects) > 0:
            return unit
    good = values[possible]
    if quantity is _MOISTURE and good.size and good.min() < good.max() < 0.01:  # fractions labelled percent
        return "m3 m-3"
    return None


def _recipes(measured: set[str], probes: list[_Probe]) -> dict[str, Weights]:
    """How to make each variable from the columns that have data at one site."""

    def first(*candidates: str) -> Weights:
        return next(({name: 1.0} for name in candidates if name in measured), {})

    def shallow(profile: str) -> list[str]:
        return [probe.column for probe in probes if probe.profile == profile and probe.bottom <= SURFACE_CM]

    depths = {
        probe.column: probe.depth
        for probe in probes
        if probe.profile == "soil_moisture" and probe.column in measured and probe.depth <= ROOT_ZONE_CM
    }
    recipes = {
        "sm_surface": first("soil_moisture_surface", *shallow("soil_moisture"), "soil_moisture"),
        "sm_rootzone": first("soil_moisture_rootzone") or _root_zone_weights(depths),
        "soil_temp_layer1": first(*shallow("soil_temperature")),
        "heat_flux_latent": first("latent_heat"),
        "heat_flux_sensible": first("sensible_heat"),
    }
    return {variable: weights for variable, weights in recipes.items() if weights}


def _root_zone_weights(depths: dict[str, float]) -> Weights:
    """Each probe stands for the soil halfway to its neighbours, and the deepest for the rest."""
    if len(depths) < 2:
        return {}
    levels = np.array(list(depths.values()))
    edges = [0, *(levels[1:] + levels[:-1]) / 2, ROOT_ZONE_CM]
    return dict(zip(depths, np.diff(edges) / ROOT_ZONE_CM, strict=True))


def match(probe: pd.Series, model: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """A probe and the model's runs on one evenly spaced index, with NaN where either has no value.

    `model` holds 3-hour means indexed by their middle. If the probe has a regular step longer than that, its
    values are means centred on their stamps and the model is averaged to them. Otherwise they are instants,
    and are averaged into the model's windows.
    """
    middles = np.asarray(model.index, "datetime64[s]")
    if not middles.size or (np.diff(middles) != WINDOW).any():
        raise ValueError("the model needs a row for every 3 hours; mark gaps with NaN")
    start = middles[0] - WINDOW // 2
    probe = probe.sort_index().astype(float)
    stamps = np.asarray(probe.index, "datetime64[s]")
    present = probe.notna().to_numpy()
    readings = probe.to_numpy()[present]

    step = _regular_step(np.unique(stamps))  # rows without a value still tell the logger's step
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


def _regular_step(stamps: Array) -> np.timedelta64 | None:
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
