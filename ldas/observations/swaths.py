"""When a satellite in SMAP's orbit sees a point."""

import numpy as np

from ..grid.domain import EARTH_RADIUS

PERIOD = 8 * 86400 / 117  # s: the ground track repeats after 117 orbits in 8 days
INCLINATION = np.radians(98.1)
SWATH = 1000.0  # km
NODE_HOUR = 18.0  # local solar time at which the ascending pass crosses the equator


def overpasses(
    lat: np.ndarray, lon: np.ndarray, start: np.datetime64, end: np.datetime64
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The time, point and direction (True when descending) of every overpass from `start` up to `end`.

    The orbit is circular and sun-synchronous, so in a frame that turns with the mean sun its plane stands
    still and the Earth turns beneath it. A point is seen when the satellite draws level with it, if it
    is then within half a swath of the plane.
    """
    first, last = np.array([start, end], "datetime64[s]").astype(np.int64)
    # Each orbit is centred on its ascending node.
    node_time = PERIOD * np.arange(np.floor(first / PERIOD), np.ceil(last / PERIOD) + 1)[:, None]
    sin_lat, cos_lat = np.sin(np.radians(lat)), np.cos(np.radians(lat))
    along = np.zeros((len(node_time), len(lat)))
    for _ in range(5):
        time = node_time + along * PERIOD / (2 * np.pi)
        from_node = 2 * np.pi * (time / 86400 + lon / 360 - NODE_HOUR / 24)
        east = cos_lat * np.sin(from_node)
        in_plane = east * np.cos(INCLINATION) + sin_lat * np.sin(INCLINATION)
        # The seam lies at the orbit's southern end, over Antarctica.
        along = (np.arctan2(in_plane, cos_lat * np.cos(from_node)) + np.pi / 2) % (2 * np.pi) - np.pi / 2
    across = np.arcsin(sin_lat * np.cos(INCLINATION) - east * np.sin(INCLINATION))
    seconds = np.round(time).astype(np.int64)
    seen = (np.abs(across) * EARTH_RADIUS <= SWATH / 2) & (seconds >= first) & (seconds < last)
    return seconds[seen].astype("datetime64[s]"), np.nonzero(seen)[1], along[seen] > np.pi / 2
