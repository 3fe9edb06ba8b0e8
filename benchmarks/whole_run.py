"""Whole runs of the `ldas` command, from files to the report, beside each other and beside `ldas check`.

Run: python benchmarks/whole_run.py FOLDER [cores] [cluster] [period] [globe]

Each is an assimilation with 24 members, of SMAP granules, with weather from netCDF and 3-hourly surface and
root-zone output. The made-up inputs are written to FOLDER once. The globe needs 15 GB of disk there.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from made_up_inputs import write_inputs

import ldas

MEMBERS = 24


class Measured(NamedTuple):
    seconds: float
    memory: float  # bytes, of all its processes
    own_seconds: float  # of CPU, in the `ldas` process itself
    cpu_seconds: float  # in all its processes


def measure(
    size: str, days: int, threads: int, workers: int | None = None, *, all_variables: bool = False
) -> Measured:
    config = write_inputs(Path(sys.argv[1]), size, days)
    out = config.parent / "out"
    options = ["--threads", str(threads), *(["--workers", str(workers)] if workers else [])]
    overrides = {"output.variables": None} if all_variables else {}
    options += [f"--set={key}=null" for key in overrides]
    command = [
        sys.executable,
        "-c",
        "from ldas.cli import main; main()",
        "run",
        config,
        "--out",
        out,
        *options,
    ]
    shutil.rmtree(out, ignore_errors=True)
    busy = -sum(os.times()[2:4])
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    memory, own = 0, 0.0
    while process.poll() is None:
        try:
            memory = max(memory, sum(one.memory_info().rss for one in [process, *process.children(True)]))
            own = sum(process.cpu_times()[:2])
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    seconds, busy = time.perf_counter() - start, busy + sum(os.times()[2:4])
    if process.returncode:
        sys.exit(f"{config} failed")
    disk = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    shutil.rmtree(out)
    plan = ldas.check(config, overrides=overrides, threads=threads, workers=workers)
    rate = plan.cells * days * MEMBERS / seconds / threads / (workers or 1)
    print(
        f"{plan.cells:,} cells, {days} days, {' '.join(options)}: {seconds:.1f} s, {rate:,.0f} "
        f"member-days a second a core, {busy / seconds:.2f} cores busy, {memory / 1e9:.2f} GB. "
        f"Predicted/measured: time {plan.seconds / seconds:.2f}, memory {plan.memory_bytes / memory:.2f}, "
        f"disk {plan.disk_bytes / disk:.2f}",
        flush=True,
    )
    return Measured(seconds, memory, own, busy)


def in_turns(*sides: tuple[Any, ...]) -> list[float]:
    """The total seconds of each side, run forwards and then backwards, since a machine's speed drifts."""
    there, back = ([measure(*side).seconds for side in order] for order in (sides, sides[::-1]))
    return [sum(pair) for pair in zip(there, back[::-1], strict=True)]


def main() -> None:
    wanted = sys.argv[2:] or ["cores", "cluster", "period", "globe"]
    measure("region", 1, 2)  # compiles
    if "cores" in wanted:
        one, two, workers, tenth = in_turns(
            ("continent", 4, 1), ("continent", 4, 2), ("continent", 4, 1, 2), ("region", 4, 2)
        )
        print(f"-> two threads are {one / two:.2f} times one (target 1.7)")
        print(f"-> two workers reach {two / workers:.0%} of two threads (target 80 %)")
        print(f"-> ten times the cells take {two / tenth:.1f} times as long (target 11)")
    if "cluster" in wanted:
        # The difference of two periods leaves out starting up, which a long run does not notice.
        short, long = (measure("region", days, 1, 2, all_variables=True) for days in (6, 60))
        share = (long.own_seconds - short.own_seconds) / (long.cpu_seconds - short.cpu_seconds)
        print(f"-> with all variables, the main process of a cluster does {share:.1%} of a day's work")
    if "period" in wanted:
        short, long = (measure("region", days, 2) for days in (6, 60))
        print(f"-> ten times the period takes {long.memory / short.memory:.2f} times the memory (target 1.2)")
        print(f"-> and {long.seconds / short.seconds:.1f} times as long (target 11)")
    if "globe" in wanted:
        measure("globe", 1, 2)


if __name__ == "__main__":
    main()
