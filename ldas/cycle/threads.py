"""Spreading compiled work over threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, Self

from threadpoolctl import threadpool_limits

from enkf.noise import Spread

from ..land.ensemble import CELLS_PER_GRAIN, Divide

GRAINS_PER_PIECE = 128  # smaller pieces even out the load and fit the cache; larger cost less to hand over


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_grains(divide: Divide, grain: int = CELLS_PER_GRAIN) -> Spread:
    """`divide`, as the package enkf takes it."""
    return lambda task, count: divide(task, count, grain)


class Threads:
    """At most `count` threads at work. No result depends on their number.

    While it is entered, BLAS is held to one thread: its matrices are small, and its bits depend on it.
    """

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, ThreadPoolExecutor(count)

    def __enter__(self) -> Self:
        self._limits = threadpool_limits(1, "blas")
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._limits.restore_original_limits()

    def divide(self, task: Callable[[int, int], None], size: int, grain: int) -> None:
        """See `land.ensemble.Divide`."""
        grains = -(-size // grain)
        pieces = min(grains, self._count * (1 + grains // (self._count * GRAINS_PER_PIECE)))
        if pieces <= 1:
            return task(0, size)
        edges = [min(grains * piece // pieces * grain, size) for piece in range(pieces + 1)]
        for _ in self.map(lambda span: task(*span), pairwise(edges)):
            pass

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        return map(function, items) if self._count == 1 else self._pool.map(function, items)

    @contextmanager
    def meanwhile(self, work: Callable[[], None] | None) -> Iterator[None]:
        """Let one of the threads do some work first, while the others begin on what the block divides."""
        if work is None or self._count == 1:
            yield
            return work() if work else None
        future = self._pool.submit(work)
        try:
            yield
        finally:
            wait([future])
        future.result()
