"""Observations from a folder of granules, whatever else is in it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from forcing import InputError
from forcing.errors import require_choice
from forcing.files import Paths

from ...grid.ease import M09, M36
from .files import find_granules, listing, open_hdf5, original_name, parse_name, skipped_notes, some
from .granule import recognize, swaths
from .layouts import LAYOUTS, Format, Layout, Quantity
from .looks import ONE_OVERPASS, ROW, check_scan, observations
from .writing import SYNTHETIC

# How far a granule's data may lie before and after the time in its name, with room to spare.
_HALF_ORBIT_REACH = np.timedelta64(15, "m"), np.timedelta64(2, "h")
_DAY_REACH = np.timedelta64(12, "h"), np.timedelta64(36, "h")


def read_granules(
    paths: Paths,
    *,
    format: Format,
    quantity: Quantity = "tb",
    m36_cells: np.ndarray,
    start: np.datetime64,
    end: np.datetime64,
) -> tuple[pd.DataFrame, list[str]]:
    """The observations of some M36 cells (row × 964 + column) with start < time <= end, and notes.

    There is one row for each cell, time and polarization, sorted by time: `time` (UTC), `m36_cell`,
    `descending`, `polarization` (0 for H or soil moisture, 1 for V), `value` (K or m3 m-3) and `flagged`,
    which is true where NASA's quality flag rejects the value. A granule that cannot be used is skipped and
    listed in the notes.
    """
    require_choice("format", format, LAYOUTS)
    layout = LAYOUTS[format]
    if quantity not in layout.looks:
        raise InputError(
            f"SMAP {layout.product} granules hold no {quantity}. Set `quantity` to "
            f"{' or '.join(layout.looks)}, or use another product."
        )
    start, end = np.datetime64(start, "s"), np.datetime64(end, "s")
    wanted = np.zeros((M36.rows, M36.columns), bool)
    wanted.flat[m36_cells] = True

    files = _named_within(find_granules(paths), start, end)
    harvest = _Harvest(layout, quantity, wanted, start, end)
    for path in files:
        try:
            with open_hdf5(path) as file:
                harvest.add(path, file)
        except InputError as error:
            harvest.skipped.append(str(error))
    rows = harvest.rows()
    if not len(rows):
        raise InputError(harvest.why_empty(files))
    return pd.DataFrame({name: rows[name] for name in ROW.names or ()}), harvest.notes(len(files))


def _named_within(files: list[Path], start: np.datetime64, end: np.datetime64) -> list[Path]:
    """The files whose names do not put them outside the period."""
    kept, outside = [], []
    for path in files:
        if name := parse_name(path.name):
            before, after = _DAY_REACH if name.orbit is None else _HALF_ORBIT_REACH
            if name.time + after <= start or name.time - before > end:
                outside.append(name.time)
                continue
        kept.append(path)
    if not kept:
        raise InputError(
            f"{some(files)}: no granule lies in the period {start} to {end}; they are dated "
            f"{min(outside)} to {max(outside)}. Change `period`, or download granules for it."
        )
    return kept


@dataclass
class _Edition:
    """The best version yet seen of one half-orbit or day. Regional subsets make it several files."""

    version: tuple[int, ...]
    release: str
    paths: list[Path] = field(default_factory=list)
    parts: list[np.ndarray] = field(default_factory=list)


@dataclass
class _Harvest:
    """What the granules have yielded so far, and what became of those that yielded nothing."""

    layout: Layout
    quantity: Quantity
    wanted: np.ndarray
    start: np.datetime64
    end: np.datetime64
    editions: dict[Hashable, _Edition] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    superseded: list[Path] = field(default_factory=list)
    foreign: dict[Path, Layout | None] = field(default_factory=dict)
    times_in_domain: list[np.datetime64] = field(default_factory=list)  # each granule's first and last
    enhanced: int = 0
    synthetic: int = 0
    repeats: int = 0

    def add(self, path: Path, file: h5py.File) -> None:
        if (layout := recognize(file)) is not self.layout:
            self.foreign[path] = layout
            return
        synthetic, name = SYNTHETIC in file.attrs, original_name(file)
        key: Hashable = path
        edition = _Edition((), "")
        if name and not synthetic:
            # The start of a half-orbit can move by a second between releases, but its number stays.
            key = name.time if name.orbit is None else (name.orbit, name.descending)
            edition = _Edition(name.version, name.release)
        held = self.editions.get(key, edition)
        if edition.version < held.version:
            self.superseded.append(path)
            return
        rows = self._read(file)
        if edition.version > held.version:
            self.superseded += held.paths
            held = edition
        held.paths.append(path)
        held.parts.append(rows)
        self.editions[key] = held
        self.synthetic += synthetic

    def _read(self, file: h5py.File) -> np.ndarray:
        parts = [np.empty(0, ROW)]
        seen = [swath for swath in swaths(file, self.layout, self.wanted) if len(swath.row)]
        for swath in seen:
            check_scan(swath, self.layout)
            parts.append(observations(swath, self.layout, self.quantity))
        rows = np.concatenate(parts)
        self.enhanced += any(swath.grid is M09 for swath in seen)
        if len(rows):
            self.times_in_domain += [rows["time"].min(), rows["time"].max()]
        return rows[(rows["time"] > self.start) & (rows["time"] <= self.end)]

    def rows(self) -> np.ndarray:
        """Every overpass once. Copies of a file repeat it, and so may the composites of adjacent days."""
        parts = (part for edition in self.editions.values() for part in edition.parts)
        rows = np.concatenate([np.empty(0, ROW), *parts])
        series = 4 * rows["m36_cell"] + 2 * rows["polarization"] + rows["descending"]
        order = np.lexsort((rows["time"], series))
        apart = np.diff(rows["time"][order]).astype(np.int64) > (0 if self.synthetic else ONE_OVERPASS)
        repeated = ~apart & (np.diff(series[order]) == 0)
        if self.synthetic and (np.diff(rows["value"][order])[repeated] != 0).any():
            raise InputError(
                f"{next(iter(self.editions.values())).paths[0].parent}: synthetic granules give different "
                "values for one cell and time, so they come from different experiments. Keep one set."
            )
        self.repeats = int(repeated.sum())
        kept = np.delete(order, np.flatnonzero(repeated))
        return rows[kept[np.argsort(rows["time"][kept], kind="stable")]]

    def notes(self, opened: int) -> list[str]:
        releases = sorted({edition.release for edition in self.editions.values()} - {""})
        remarks = {
            f"{len(self.foreign)} files are not SMAP {self.layout.product} and were passed over: "
            f"{listing(list(self.foreign))}.": self.foreign,
            f"{len(self.superseded)} granules were passed over for another version of the same data: "
            f"{listing(self.superseded)}.": self.superseded,
            f"{self.repeats} observations are in more than one granule, and count once.": self.repeats,
            f"The granules mix releases {', '.join(releases)}, whose calibrations may differ.": (
                len({release[:3] for release in releases}) > 1
            ),
            f"{self.enhanced} granules are enhanced (9 km): each 36 km cell takes the mean of its four "
            "central values.": self.enhanced,
            f"{self.synthetic} granules are synthetic, not measurements.": self.synthetic,
        }
        return skipped_notes(self.skipped, opened) + [note for note, applies in remarks.items() if applies]

    def why_empty(self, files: list[Path]) -> str:
        if not self.editions and self.skipped:
            count = f"None of the {len(files)} granules can be used. " if len(files) > 1 else ""
            return count + self.skipped[0]
        if not self.editions:
            for path, layout in self.foreign.items():
                if layout:
                    return (
                        f"{path} is a SMAP {layout.product} granule, not {self.layout.product}. "
                        f"Set `format` to {layout.format}."
                    )
            return (
                f"{some(files)}: not SMAP {self.layout.product}, which has the group "
                f"{self.layout.groups[0].name}. See what it is with `ldas inspect`."
            )
        skipped = f" {len(self.skipped)} could not be used: {self.skipped[0]}" if self.skipped else ""
        if self.times_in_domain:
            return (
                f"{some(files)}: no observation of the domain lies in the period {self.start} to {self.end}; "
                f"they run from {min(self.times_in_domain)} to {max(self.times_in_domain)}. "
                f"Change `period`, or download granules for it.{skipped}"
            )
        return (
            f"{some(files)}: no granule of the period has {self.quantity} in the domain. "
            f"Correct `domain`, or download granules that cover it.{skipped}"
        )
