"""Dividing records into pieces. Arrays end in the axes (records, pieces); places may come before them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from forcing import sun
from forcing.atmosphere import saturation_vapour_pressure
from forcing.intervals import FINEST_STEP
from forcing.sun import DAY

NEIGHBOURS = 2  # records that `smooth` needs on either side
LONGEST_STEADY_RAIN = 6 * 3600  # s; longer records get their rain as one shower
# The variables that must stay positive, each with a value that is small for it.
_SMALL = {"wind_speed": 0.5, "vapour_pressure": 10.0, "specific_humidity": 1e-4}
_WARMEST = 2 * np.pi * 2.5 / 24  # the hour angle of 14:30 solar time
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def count_pieces(step: int) -> int:
    """The fewest equal pieces of a record that last whole seconds, and half an hour at most."""
    return next(n for n in range(-(-step // FINEST_STEP), step + 1) if step % n == 0)


def smooth_variable(name: str, means: np.ndarray, pieces: int) -> np.ndarray:
    """`smooth` or `smooth_positive`, whichever suits the variable."""
    return smooth_positive(means, pieces, _SMALL[name]) if name in _SMALL else smooth(means, pieces)


def smooth(means: np.ndarray, pieces: int) -> np.ndarray:
    """A continuous curve with the mean of each record, but for two at either end that only guide it.

    Each record gets a parabola between edge values 7/12 (a₀ + a₁) − 1/12 (a₋₁ + a₂), as in Colella and
    Woodward (1984). Straight lines between the means would flatten the daily cycle.
    """
    mean = means[..., NEIGHBOURS:-NEIGHBOURS]
    return _pieces_last(mean + _departures(means, pieces))


def smooth_positive(means: np.ndarray, pieces: int, small: float) -> np.ndarray:
    """As `smooth`, but of log(mean + small), so that a sharp change cannot overshoot below zero."""
    shape = np.exp(_departures(np.log(means + small), pieces))
    return _pieces_last(shape * (means[..., NEIGHBOURS:-NEIGHBOURS] / _mean_of(shape)))


def _departures(means: np.ndarray, pieces: int) -> np.ndarray:
    """Of the parabolas from their means. The pieces come first, as numpy is slow along a short last axis."""
    rise = np.diff(means)
    before, after = rise[..., 1:-2], rise[..., 2:-1]
    left = (rise[..., :-3] - after - 6 * before) / 12
    right = (before - rise[..., 3:] + 6 * after) / 12
    of_left, of_right = _parabolas(pieces).astype(left.dtype)
    curves = np.multiply.outer(of_left, left.T) + np.multiply.outer(of_right, right.T)
    return curves.swapaxes(1, -1)


@cache
def _parabolas(pieces: int) -> np.ndarray:
    """Each piece's mean of two parabolas of mean 0, which are 1 at the left or at the right edge."""
    x = np.linspace(0, 1, pieces + 1)
    return pieces * np.diff([x * (1 - x) ** 2, x**2 * (x - 1)])


def _pieces_last(pieces: np.ndarray) -> np.ndarray:
    return np.moveaxis(pieces, 0, -1)


def _mean_of(pieces: np.ndarray) -> np.ndarray:
    """The mean along the first axis. Numpy's own adds in an order that depends on the other axes."""
    return np.asarray(sum(pieces[1:], pieces[0]) / len(pieces))


def follow_sun(means: np.ndarray, top_of_atmosphere: np.ndarray) -> np.ndarray:
    """Shortwave (W m-2) in proportion to that above the atmosphere, with the mean of each record.

    What exceeds the light above the atmosphere is twilight or a sensor's offset, and is spread evenly.
    """
    available = _mean_of(np.moveaxis(top_of_atmosphere, -1, 0))[..., None]
    direct = np.minimum(means, available)
    return top_of_atmosphere * (direct / np.maximum(available, 1e-30)) + (means - direct)


def showers(rates: np.ndarray, times: np.ndarray, step: int, pieces: int) -> np.ndarray:
    """The rain (kg m-2 s-1) of each record as one shower that rises and falls as sin², with the same total.

    A fall of P mm lasts 2 √P hours, so 1 mm takes 2 hours and 25 mm take 10. The record does not say when it
    fell; multiples of the golden ratio spread the showers evenly over the day without a random generator.
    """
    duration = np.clip(2 * 3600 * np.sqrt(rates * step) / step, 1 / pieces, 1)[:, None]
    onset = (1 - duration) * (times // step * _GOLDEN_RATIO % 1)[:, None]
    progress = np.clip((np.linspace(0, 1, pieces + 1) - onset) / duration, 0, 1)
    fallen = progress - np.sin(2 * np.pi * progress) / (2 * np.pi)
    return rates[:, None] * pieces * np.maximum(np.diff(fallen), 0)


def daily_cycle(
    time: np.ndarray,
    lat: np.ndarray,
    lon: np.ndarray,
    minimum: Callable[[np.ndarray], np.ndarray],
    maximum: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Half cosine waves from a minimum at sunrise to a maximum at 14:30 solar time, and down again.

    `minimum` and `maximum` give the extremes of the records that hold the given times.
    """
    # Polar days and nights have no sunrise, but the air is still coldest in the early morning.
    sunrise = -np.clip(sun.sunset_angle(time, lat), np.pi / 4, 0.85 * np.pi)
    since_sunrise = (sun.hour_angle(time, lon) - sunrise) % (2 * np.pi)
    warming = _WARMEST - sunrise
    rising = since_sunrise < warming
    to_minimum = np.where(rising, 0, 2 * np.pi) - since_sunrise
    to_maximum = warming - since_sunrise
    low, high = minimum(time + to_minimum * DAY / (2 * np.pi)), maximum(time + to_maximum * DAY / (2 * np.pi))
    return low + (high - low) * np.sin(np.pi / 2 * to_minimum / (to_minimum - to_maximum)) ** 2


def daily_vapour_pressure(name: str, mean: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The vapour pressure (Pa) that gives a day's mean `relative_humidity` or `vapour_pressure_deficit`.

    It is taken as steady while the temperature cycles between `low` and `high` (K), except that dew holds it
    at saturation. Using the mean temperature instead would make every day too humid.
    """
    cycle = np.sin(np.pi / 2 * (np.arange(12) + 0.5) / 12) ** 2
    saturation = saturation_vapour_pressure(low[:, None] + (high - low)[:, None] * cycle)
    # With the k coolest parts of the day saturated the mean is linear in e. It is concave over all k,
    # so its inverse is the largest of the linear solutions.
    saturated = np.arange(cycle.size)
    if name == "relative_humidity":
        slope = np.cumsum(1 / saturation[:, ::-1], axis=1)[:, ::-1]
        solutions = (cycle.size * mean[:, None] - saturated) / slope
    else:
        ceiling = np.cumsum(saturation[:, ::-1], axis=1)[:, ::-1]
        solutions = (ceiling - cycle.size * mean[:, None]) / (cycle.size - saturated)
    return np.maximum(solutions.max(axis=1), 0)
