"""Timing on a shared machine."""

import statistics
import time
from collections.abc import Callable


def cpu_seconds(*tasks: Callable[[], object], repeats: int = 7) -> list[float]:
    """The median CPU time of each task. They take turns, so that a slow spell affects all alike."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(1 + repeats):
        for task, taken in zip(tasks, times, strict=True):
            start = time.process_time()
            task()
            taken.append(time.process_time() - start)
    return [statistics.median(taken[1:]) for taken in times]  # the first call compiles
