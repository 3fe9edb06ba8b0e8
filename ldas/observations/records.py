"""Observations as records of time, footprint and channel."""

from enum import IntEnum

import numpy as np

# The number of a species is 2 × quantity + orbit.
QUANTITIES = ("tb_h", "tb_v", "soil_moisture")
ORBITS = ("ascending", "descending")
SPECIES = tuple(f"{quantity}_{orbit}" for quantity in QUANTITIES for orbit in ORBITS)
NATURAL_RANGE = (100.0, 320.0)  # K
SMAP_ANGLE = 40.0  # degrees from nadir
ANGLE_CLASS = 2.5  # degrees; 40 and the middles of SMOS's bins are multiples of it
CHANNELS = 512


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
        ("angle", np.float32),  # NaN for a retrieval
        ("raw", np.float32),  # K, or m3 m-3 for a retrieval
        ("reason", np.int8),
    ]
)


def records(
    time: np.ndarray,
    footprint: np.ndarray,
    species: np.ndarray,
    raw: np.ndarray,
    flagged: np.ndarray | bool = False,
    angle: np.ndarray | float = SMAP_ANGLE,
) -> np.ndarray:
    """An array of RECORD, with the checks that need no model already made."""
    rows = np.empty(len(raw), RECORD)
    rows["time"], rows["footprint"], rows["species"], rows["raw"] = time, footprint, species, raw
    retrieved = is_retrieval(rows["species"])
    rows["angle"] = np.where(retrieved, np.nan, angle)
    natural = np.where(
        retrieved, (raw >= 0) & (raw <= 1), (raw > NATURAL_RANGE[0]) & (raw < NATURAL_RANGE[1])
    )
    in_range = np.where(natural, Reason.none, Reason.out_of_range)
    rows["reason"] = np.where(flagged, Reason.quality_flag, in_range)
    return rows


def is_retrieval(species: np.ndarray) -> np.ndarray:
    return species // 2 == QUANTITIES.index("soil_moisture")


def channel(rows: np.ndarray) -> np.ndarray:
    """The species and class of angle, as one number. Each has its own scaling and independent errors."""
    angle_class = np.rint(np.nan_to_num(rows["angle"] - SMAP_ANGLE) / ANGLE_CLASS).astype(np.int64) % 64
    return 8 * angle_class + rows["species"]


def series_number(rows: np.ndarray) -> np.ndarray:
    """The footprint and channel, as one number."""
    return CHANNELS * rows["footprint"] + channel(rows)
