"""Spreading compiled work over threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise

from threadpoolctl import threadpool_limits

from ..land.ensemble import Divide

GRAINS_PER_PIECE = 256  # smaller pieces even out the load; larger ones cost less to hand over


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def threads(count: int) -> Iterator[Divide]:
    """A function that divides a task among `count` threads.

    BLAS is held to one thread meanwhile: its matrices are small, and its results depend on its threads.
    """
    with ThreadPoolExecutor(count) as pool, threadpool_limits(1, "blas"):

        def divide(task: Callable[[int, int], None], size: int, grain: int) -> None:
            grains = -(-size // grain)
            pieces = min(grains, count * (1 + grains // (count * GRAINS_PER_PIECE)))
            if count == 1 or pieces <= 1:
                task(0, size)
                return
            edges = [min(grains * piece // pieces * grain, size) for piece in range(pieces + 1)]
            for future in [pool.submit(task, first, end) for first, end in pairwise(edges)]:
                future.result()

        yield divide
