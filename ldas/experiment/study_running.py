"""Running a study's experiments, here or on a cluster, so that a run which several share is made once."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cycle.cluster import connect, require_build, workers_of
from ..cycle.machines import Machines
from ..cycle.run import Progress
from ..version import build
from . import identity
from .api import run_config
from .config.experiment import Config
from .sharing import stage_keys

STAGE = "experiments"
POLL = 0.2  # s between looks for finished experiments and new workers
_one_at_a_time = threading.Lock()  # netCDF is not safe for threads


@dataclass(frozen=True)
class Job:
    config: Config
    directory: Path
    donors: list[Path]  # it waits for these, and takes runs from them
    build: str = field(default_factory=build)

    def run(self, threads: int, progress: Progress | None = None) -> list[str]:
        """Returns the experiment's notes."""
        require_build(self.build)
        with _one_at_a_time:
            machines = Machines(threads)
            return run_config(
                self.config, self.directory, machines, progress, self.donors, report=False
            ).notes


def jobs(experiments: dict[Path, Config], donors: Sequence[Path] = ()) -> list[Job]:
    """The first experiment that has a stage makes it. Those that others wait for come first."""
    makers: dict[str, Path] = {}
    planned = []
    for directory, config in experiments.items():
        keys = stage_keys(config, identity.signatures(config)).values()
        sources = {makers.setdefault(key, directory) for key in keys} - {directory}
        planned.append(Job(config, directory, [*sorted(sources), *donors]))
    awaited = {donor for job in planned for donor in job.donors}
    return sorted(planned, key=lambda job: job.directory not in awaited)


def run_all(planned: list[Job], machines: Machines, progress: Progress) -> dict[Path, list[str]]:
    """Run, finish or extend every experiment. Returns the notes of each."""
    progress(STAGE, 0, len(planned))
    if machines.is_cluster:
        with connect(machines.workers, machines.scheduler, machines.threads) as client:
            return _on_cluster(client, planned, progress)
    notes = {}
    for done, job in enumerate(planned, 1):
        notes[job.directory] = job.run(machines.threads, progress)
        progress(STAGE, done, len(planned))
    return notes


def _on_cluster(client: Any, planned: list[Job], progress: Progress) -> dict[Path, list[str]]:
    """Keep one experiment on each worker. Dask moves that of a lost worker, which then resumes."""
    import distributed

    waiting, unfinished = list(planned), {job.directory for job in planned}
    running: dict[Any, tuple[Job, str]] = {}
    notes: dict[Path, list[str]] = {}
    while unfinished:
        threads = workers_of(client)
        idle = sorted(threads.keys() - {worker for _, worker in running.values()})
        ready = [job for job in waiting if unfinished.isdisjoint(job.donors)]
        for worker, job in zip(idle, ready, strict=False):
            waiting.remove(job)
            future = client.submit(
                job.run, threads[worker], workers=[worker], allow_other_workers=True, pure=False
            )
            running[future] = job, worker
        time.sleep(POLL)
        for future in [future for future in running if future.done()]:
            directory = running.pop(future)[0].directory
            try:
                notes[directory] = future.result()
            except distributed.KilledWorker:
                raise ConnectionError(
                    f"Workers keep dying in {directory}: give them more memory, and run again."
                ) from None
            unfinished.remove(directory)
            progress(STAGE, len(notes), len(planned))
    return notes
