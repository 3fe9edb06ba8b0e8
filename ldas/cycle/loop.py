"""The assimilation cycle."""

from collections.abc import Iterable

from ..land.ensemble import LandEnsemble
from .observer import Observer
from .recorder import Recorder
from .update import Filter
from .windows import Window


def cycle(
    land: LandEnsemble,
    windows: Iterable[Window],
    record: Recorder,
    observer: Observer | None = None,
    enkf: Filter | None = None,
) -> None:
    """Every 3 h: observe, analyse, forecast.

    Without a filter this is the open loop, and without an observer too, the model alone.
    """
    for window in windows:
        land.grow_leaves(window.time)
        forecast = analysis = land.snapshot()

        if observer and (seen := observer.observe(land, window)):
            if enkf and seen.used.any():
                record.increments(*enkf.analyse(land, window.number, seen))
                observer.observe_again(land, window, seen)
                analysis = land.snapshot()
            record.table("innovations", window.time, observer.table(seen))
        record.analysis(window.time, forecast, analysis)

        record.window(window.time, land.advance(window.weather, window.perturbations))
