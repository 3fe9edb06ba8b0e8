"""Where the work is done: on this process's threads, or on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from forcing import InputError

from ..cycle.loop import OneTile, Tiles
from ..grid.threads import Threads, available_cores
from .cluster import ClusterTiles, connect


class Machines(NamedTuple):
    threads: int  # of this process, and of each of `workers`
    workers: int | None = None
    scheduler: str | None = None

    @classmethod
    def checked(
        cls, threads: int | None, workers: int | None = None, scheduler: str | None = None
    ) -> "Machines":
        for name, count in (("threads", threads), ("workers", workers)):
            if count is not None and count < 1:
                raise InputError(f"The number of {name} is {count}. Give 1 or more.")
        if workers and scheduler:
            raise InputError("--workers starts a cluster, and --scheduler joins one. Give one of them.")
        return cls(threads or max(available_cores() // (workers or 1), 1), workers, scheduler)

    @property
    def is_cluster(self) -> bool:
        return bool(self.workers or self.scheduler)

    @property
    def own_threads(self) -> int:
        """Of this process, which on a cluster works while the workers wait."""
        return available_cores() if self.is_cluster else self.threads

    @contextmanager
    def at_work(self) -> Iterator[tuple[Tiles, Threads]]:
        """The tiles, and this process's threads."""
        if self.is_cluster:
            with (
                connect(self.workers, self.scheduler, self.threads) as client,
                Threads(self.own_threads) as threads,
            ):
                yield ClusterTiles(client), threads
        else:
            with Threads(self.threads) as threads:
                yield OneTile(threads), threads
