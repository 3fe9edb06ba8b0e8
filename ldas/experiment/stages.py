"""The stages of an experiment: spin-up, the runs, and the scaling between them."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from ..cycle.loop import cycle
from ..cycle.observer import Observer
from ..cycle.perturbations import ErrorSizes, Perturbations
from ..cycle.recorder import Recorder
from ..cycle.settings import FilterSettings
from ..cycle.update import Filter
from ..cycle.windows import Window, windows
from ..grid.clock import WINDOW
from ..land.ensemble import Divide, LandEnsemble, cold_state
from ..land.landscape import Landscape
from ..observations.granules import read_smap, write_smap
from ..observations.records import Archive, Reason
from ..observations.scaling import Scaling
from ..products.constants import land_constants
from ..products.opening import files, load
from ..products.writing import fields, rows, save
from . import osse
from .inputs import Inputs, build_emission
from .measurements import observed_span

Progress = Callable[[str, int, int], None]  # stage, done, total
YEAR = np.timedelta64(365, "D")


class Stages:
    """The stages of one experiment. Each makes what it needs from the output of the earlier ones."""

    def __init__(self, inputs: Inputs, directory: Path, divide: Divide, progress: Progress) -> None:
        self.inputs, self.config, self.domain, self.directory = (
            inputs,
            inputs.config,
            inputs.domain,
            directory,
        )
        self._divide, self._progress = divide, progress
        self._start, self._end = self.config.period.span
        self._emission = inputs.emission
        self._settings = FilterSettings(**self.config.filter.model_dump())
        self._granules = directory / "truth" / "granules"
        self._about = {"title": self.config.name}
        if self.config.is_synthetic:
            self._about["comment"] = "Synthetic: made from simulated weather, land or observations."

    def write_constants(self) -> None:
        constants = land_constants(self.inputs.landscape, self._emission.parameters)
        save(fields("lmc", self.domain, constants), self.directory / "lmc.nc", self._about)

    def spin_up(self, landscape: Landscape, label: str = "spin-up") -> np.ndarray:
        """The state (row, cell) after looping over the first year of weather.

        Part of a year ends in another season than it starts in, so it spins up the soil's water alone: an
        autumn would otherwise hand its snow and frost to its own first day, again and again.
        """
        weather, end = self.inputs.weather, min(self._start + YEAR, self._end)
        first_day = weather.means(self._start, 10800, 8).air_temperature.astype(float).sum(axis=0) / 8
        state = cold_state(landscape, first_day)
        loops, count = self.config.spinup_years, int((end - self._start) // WINDOW)
        for loop in range(loops):
            land = LandEnsemble(landscape, state, 1, self._divide)
            period = windows(weather, self.domain.size, self._start, end)
            for window in self._tracked(label, period, loops * count, loop * count):
                land.grow_leaves(window.time)
                land.advance(window.weather, window.perturbations)
            whole_year = end - self._start == YEAR
            state = (
                land.state[:, :, 0]
                if whole_year
                else cold_state(landscape, first_day, land["water"][:, :, 0])
            )
        return state

    def truth(self) -> None:
        """The run that an OSSE's observations are drawn from."""
        settings, inputs, domain = self.config.osse, self.inputs, self.domain
        assert settings is not None
        if settings.twin == "identical":
            # One more draw from the ensemble's own distribution.
            land = LandEnsemble(inputs.landscape, self._initial_state, 1, self._divide)
            weather, emission = inputs.weather, self._emission
            perturbations = Perturbations(domain, self._error_sizes, 1, settings.seed, "truth")
        else:
            landscape = osse.true_landscape(inputs.landscape, domain, settings.seed)
            land = LandEnsemble(landscape, self.spin_up(landscape, "spin-up of the truth"), 1, self._divide)
            weather = osse.TrueWeather(inputs.weather, domain, settings, self._start, self._end)
            emission = osse.true_emission(
                build_emission(self.config, domain, landscape), domain, settings.seed
            )
            perturbations = None
        period = self._tracked("truth", windows(weather, domain.size, self._start, self._end, perturbations))
        record = self._recorder("truth", land)
        cycle(
            land, osse.Radiometer(inputs.footprints, emission, settings).watch(land, period, record), record
        )
        if settings.granules:
            record.flush()
            shutil.rmtree(self._granules, ignore_errors=True)  # of an interrupted attempt
            for drawn in self._drawn():
                write_smap(self._granules, drawn, inputs.footprints)
        record.close()

    def nature_run(self) -> None:
        """One member, with no perturbations and no observations."""
        land = LandEnsemble(self.inputs.landscape, self._initial_state, 1, self._divide)
        record = self._recorder("nature_run", land)
        period = windows(self.inputs.weather, self.domain.size, self._start, self._end)
        cycle(land, self._tracked("nature_run", period), record)
        record.close()

    def open_loop(self) -> None:
        """The ensemble, with observations monitored. Their scaling is filled in once it is known."""
        record = self._run_ensemble("open_loop", Scaling(self._observations.rows), None)
        record.flush()
        scaling = self.scaling()
        for path in files(self.directory, "open_loop", "innovations"):
            table = load(path)
            seen = self.inputs.footprints.records(table)
            observed, stretch, reason = scaling.apply(seen)
            columns = {str(name): column.values for name, column in table.items()}
            columns |= {"observed": observed, "error_std": stretch * self._settings.error_std(seen)}
            columns |= {"reason": reason, "used": reason == Reason.none}
            save(rows("innovations", columns), path, self._about)
        record.close()

    def scaling(self) -> Scaling:
        """The scaling of the observations to the open loop's predictions."""
        settings = self.config.scaling
        scaling = Scaling(self._observations.rows, identity=settings.method == "none")
        tables = map(load, files(self.directory, "open_loop", "innovations"))
        pairs = ((self.inputs.footprints.records(table), table["forecast"].values) for table in tables)
        scaling.fit(pairs, settings.window_days, settings.min_pairs)
        return scaling

    def assimilation(self) -> None:
        """The open loop's ensemble and random numbers, with the analysis on."""
        members, seed = self.config.ensemble.members, self.config.ensemble.seed
        enkf = Filter(self.domain, self.inputs.footprints, self._settings, members, seed, self._divide)
        self._run_ensemble("assimilation", self.scaling(), enkf).close()

    def _run_ensemble(self, run: str, scaling: Scaling, enkf: Filter | None) -> Recorder:
        inputs, ensemble = self.inputs, self.config.ensemble
        land = LandEnsemble(inputs.landscape, self._initial_state, ensemble.members, self._divide)
        perturbations = Perturbations(self.domain, self._error_sizes, ensemble.members, ensemble.seed)
        period = windows(inputs.weather, self.domain.size, self._start, self._end, perturbations)
        observer = Observer(self._observations, inputs.footprints, self._emission, scaling, self._settings)
        record = self._recorder(run, land)
        cycle(land, self._tracked(run, period), record, observer, enkf)
        return record

    @cached_property
    def _initial_state(self) -> np.ndarray:
        return self.spin_up(self.inputs.landscape)

    @cached_property
    def _observations(self) -> Archive:
        if self.config.osse is None:
            return self.inputs.observations
        if self._granules.exists():
            span = observed_span(self.config)
            return Archive([read_smap(self._granules, "smap_l1c", "tb", self.inputs.footprints, *span)[0]])
        return Archive(list(self._drawn()))

    def _drawn(self) -> Iterator[np.ndarray]:
        """The records that were drawn from the truth, a file at a time."""
        return map(self.inputs.footprints.records, map(load, files(self.directory, "truth", "observations")))

    @property
    def _error_sizes(self) -> ErrorSizes:
        return ErrorSizes(**self.config.ensemble.perturbations.model_dump())

    def _recorder(self, run: str, land: LandEnsemble) -> Recorder:
        return Recorder(self.directory / run, self.domain, land, self._about)

    def _tracked(
        self, stage: str, period: Iterable[Window], total: int | None = None, before: int = 0
    ) -> Iterator[Window]:
        total = int((self._end - self._start) // WINDOW) if total is None else total
        for done, window in enumerate(period, start=before + 1):
            yield window
            if done % 8 == 0:
                self._progress(stage, done, total)
