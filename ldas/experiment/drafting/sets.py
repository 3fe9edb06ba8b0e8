"""Which files belong together, and which are rivals for one role."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable

import pandas as pd

from forcing import InputError
from forcing.columns import TABLE_UNITS
from forcing.io.tables.joining import read_tables

from ...inputs.survey.downloads import PLACE, Download, joined

# The files of these formats are of one product, whose reader knows what to make of repeats.
_PRODUCTS = ("era5", "era5_land", "merra2", "gldas", "nldas2", "smap_l1c", "smap_l2", "smap_l3", "smap_l4")


def gather(downloads: list[Download]) -> list[Download]:
    """Files of one kind become one download, unless they give one variable twice for a place and time."""
    return _sets(downloads, [_kind, lambda one: one.variables, _name_without_numbers])


def _sets(downloads: list[Download], keys: list[Callable[[Download], Hashable]]) -> list[Download]:
    """Groups by the first key, each of which is divided by the next if it cannot be joined."""
    if not keys:
        return downloads
    sets = []
    for group in _grouped(downloads, keys[0]):
        sets += [joined(group)] if _can_be_joined(group) else _sets(group, keys[1:])
    return sets


def _name_without_numbers(one: Download) -> str:
    return re.sub(r"\d+", "0", str(one.paths[0]))


def overlap(first: Download, second: Download) -> bool:
    """Whether two downloads may have some time in common."""
    return not (first.end < second.start or second.end < first.start)


def _grouped(downloads: list[Download], key: Callable[[Download], Hashable]) -> list[list[Download]]:
    groups = defaultdict(list)
    for download in downloads:
        groups[key(download)].append(download)
    return list(groups.values())


def _kind(one: Download) -> Hashable:
    if one.role in ("parameters", "unclear"):  # each is judged alone
        return id(one)
    if one.is_gridded:
        return one.role, one.format, one.title, str(one.grid)
    names_places = bool((one.places["site"] != "").any()), bool(one.places["lat"].notna().any())
    return one.role, one.format, one.title, one.step, names_places, tuple(one.open_settings)


def _can_be_joined(downloads: list[Download]) -> bool:
    first = downloads[0]
    if len(downloads) == 1 or first.format in _PRODUCTS or (first.is_gridded and first.role == "product"):
        return True
    if not first.is_placed and not _continue_each_other(downloads):
        return False
    if not _repeat_values(downloads):
        return True
    return first.role == "weather" and first.format in ("table", "auto") and _agree(downloads)


def _continue_each_other(downloads: list[Download]) -> bool:
    """Files that name no place are one station's only if any two share their columns or their times."""
    return all(
        one.variables == other.variables or overlap(one, other) for one in downloads for other in downloads
    )


def _repeat_values(downloads: list[Download]) -> bool:
    rows = pd.concat(
        [one.places.assign(variable=[sorted(one.variables)] * len(one.places)) for one in downloads]
    )
    rows = rows.explode("variable").dropna(subset="start").sort_values("start", ignore_index=True)
    series = rows.groupby([*PLACE, "variable"], dropna=False).ngroup()
    reached = rows["end"].groupby(series).cummax().groupby(series).shift()
    return bool((rows["start"] < reached).any())


def _agree(tables: list[Download]) -> bool:
    try:
        read_tables([path for one in tables for path in one.paths], TABLE_UNITS, format=tables[0].format)
    except InputError:
        return False
    return True
