"""Serving any intervals from half hours that are worked out in blocks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from forcing.errors import InputError
from forcing.gridded.cache import Cache
from forcing.intervals import FINEST_STEP, check_request, covering, interval_means, seconds, spell

KEPT_BYTES = 16_000_000


class HalfHours:
    """`work_out(begin, count)` gives (variables, half hours, places), for `block` half hours at a time."""

    def __init__(self, work_out: Callable[[int, int], np.ndarray], start: int, end: int, block: int) -> None:
        self._work_out, self._start, self._end, self._block = work_out, start, end, block
        self._first, self._last = covering(start, end, FINEST_STEP)
        # A window at a time is never read twice, so it is handed over without a copy.
        self._is_large = block <= 6
        self._cache = Cache(KEPT_BYTES, fewest=1 if self._is_large else 4)

    def means(self, start: np.datetime64, step: int, count: int) -> np.ndarray:
        check_request(step, count)
        begin, step = seconds(start), int(step)
        end = begin + step * count
        if begin < self._start or end > self._end:
            raise InputError(
                f"Weather is asked for from {spell(begin)} to {spell(end)}, outside the period for which "
                f"the files were read, {spell(self._start)} to {spell(self._end)}."
            )
        first, last = covering(begin, end, FINEST_STEP)
        blocks = range(first - (first - self._first) % self._block, last, self._block)
        if self._is_large and step == FINEST_STEP and count == self._block and begin == blocks[0] * step:
            return self._cache.take(first, partial(self._make, first))
        parts = [
            self._cache.get(low, partial(self._make, low))[:, max(first - low, 0) : last - low]
            for low in blocks
        ]
        return interval_means(np.concatenate(parts, axis=1), FINEST_STEP, begin % FINEST_STEP, step, count)

    def _make(self, first: int) -> np.ndarray:
        return self._work_out(first * FINEST_STEP, min(self._block, self._last - first))
