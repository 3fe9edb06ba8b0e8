"""What an experiment will cost."""

from dataclasses import dataclass

import numpy as np

from ..grid.clock import WINDOW
from ..land.block import PERTURBATIONS, STATE
from ..products.registry import AUP, GPH
from .inputs import Inputs

# Measured on the machine of docs/performance.md.
SECONDS_PER_WINDOW = 4e-4
SECONDS_PER_CELL_WINDOW = 4e-6
SECONDS_PER_MEMBER_WINDOW = 0.6e-6  # on one core
START_UP_SECONDS = 5.0
START_UP_BYTES = 400e6
COMPRESSED = 0.65


@dataclass(frozen=True)
class Plan:
    """A checked experiment, with rough estimates of its cost."""

    name: str
    cells: int
    days: int
    members: int
    runs: list[str]
    observations: int | None  # None in an OSSE, whose truth has yet to make them
    notes: list[str]
    seconds: float
    memory_bytes: float
    disk_bytes: float


def plan(inputs: Inputs, threads: int) -> Plan:
    config, cells = inputs.config, inputs.domain.size
    start, end = config.period.span
    windows = int((end - start) // WINDOW)
    runs = config.planned_runs
    members = [config.ensemble.members if run in ("open_loop", "assimilation") else 1 for run in runs]
    spin_ups = 2 if config.osse and config.osse.twin == "fraternal" else 1
    spin_up = spin_ups * config.spinup_years * min(windows, 365 * 8)

    serial = (len(runs) * windows + spin_up / 3) * (SECONDS_PER_WINDOW + cells * SECONDS_PER_CELL_WINDOW)
    parallel = (sum(members) * windows + spin_up) * cells * SECONDS_PER_MEMBER_WINDOW / min(threads, cells)
    value_bytes = np.dtype(np.float32).itemsize
    held_back = 2 * min(windows, 8) * (len(GPH) + len(AUP))
    per_cell = value_bytes * (max(members) * (STATE.size + 6 * PERTURBATIONS.size) + held_back) + 2000
    return Plan(
        name=config.name,
        cells=cells,
        days=windows // 8,
        members=max(members),
        runs=runs,
        observations=None if config.osse else len(inputs.observations),
        notes=inputs.notes,
        seconds=START_UP_SECONDS + serial + parallel,
        memory_bytes=START_UP_BYTES + cells * per_cell,
        disk_bytes=len(runs) * windows * cells * (len(GPH) + len(AUP)) * value_bytes * COMPRESSED + 1e6,
    )


def require_room(*a: object) -> None:
    pass
