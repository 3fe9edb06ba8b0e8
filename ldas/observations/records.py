"""Brightness temperatures, filed by analysis time, footprint and species."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
import pandas as pd

from ..grid.clock import analysis_number

# The number of a species is 2 × polarization + orbit.
POLARIZATIONS = ("h", "v")
ORBITS = ("ascending", "descending")
SPECIES = tuple(f"tb_{polarization}_{orbit}" for polarization in POLARIZATIONS for orbit in ORBITS)
NATURAL_RANGE = (100.0, 320.0)  # K


class Reason(IntEnum):
    """Why an observation is not used. The first that applies is recorded; the numbers are stored in files."""

    none = 0
    quality_flag = 1
    out_of_range = 2
    water_or_ice = 3
    no_rtm_parameters = 4
    snow = 5
    frozen_soil = 6
    rain = 7
    suspected_rfi = 8
    no_scaling_statistics = 9


RECORD = np.dtype(
    [
        ("time", "datetime64[s]"),
        ("footprint", np.int64),
        ("species", np.int8),
        ("raw", np.float32),
        ("reason", np.int8),
    ]
)


def records(
    time: np.ndarray,
    footprint: np.ndarray,
    species: np.ndarray,
    raw: np.ndarray,
    flagged: np.ndarray | bool = False,
) -> np.ndarray:
    """An array of RECORD, with the checks that need no model already made."""
    rows = np.empty(len(raw), RECORD)
    rows["time"], rows["footprint"], rows["species"], rows["raw"] = time, footprint, species, raw
    natural = (raw > NATURAL_RANGE[0]) & (raw < NATURAL_RANGE[1])
    rows["reason"] = np.where(
        flagged, Reason.quality_flag, np.where(natural, Reason.none, Reason.out_of_range)
    )
    return rows


class Archive:
    """An experiment's observations. Good ones that share a window, footprint and species are averaged."""

    def __init__(self, parts: Sequence[np.ndarray]) -> None:
        rows = np.concatenate([np.empty(0, RECORD), *parts])
        frame = pd.DataFrame({name: rows[name] for name in ("footprint", "species", "reason", "raw")})
        frame["analysis"], frame["time"] = analysis_number(rows["time"]), rows["time"].astype(np.int64)
        merged = frame.groupby(["analysis", "footprint", "species", "reason"]).mean().reset_index()
        merged["time"] = merged["time"].round().astype(np.int64)
        self._analysis = merged["analysis"].to_numpy()
        self._rows = np.empty(len(merged), RECORD)
        for name in RECORD.names or ():
            self._rows[name] = merged[name].to_numpy()

    def __len__(self) -> int:
        return len(self._rows)

    def at(self, analysis: int) -> np.ndarray:
        """The records in the window of one analysis."""
        first, end = np.searchsorted(self._analysis, [analysis, analysis + 1])
        return self._rows[first:end]
