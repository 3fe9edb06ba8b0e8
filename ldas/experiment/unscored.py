"""Notes on what the probes measure and the runs do not write."""

from collections.abc import Iterable, Iterator

from ..validation.stations import Station
from .config.experiment import Config


def unscored(config: Config, stations: Iterable[Station]) -> Iterator[str]:
    runs = [run for run in config.planned_runs if run != "truth"]
    for name in sorted({name for station in stations for name in station.readings}):
        if lacking := [run for run in runs if name not in config.written(run)["gph"]]:
            yield (
                f"The probes' {name} is not scored for {', '.join(lacking)}, because `output.variables` "
                "leaves it out."
            )
