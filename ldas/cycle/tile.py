"""One tile of one run: its land, and the steps of the cycle."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

import enkf

from ..grid.clock import WINDOW, WINDOWS_A_DAY, analysis_number
from ..land.block import STATE
from ..land.ensemble import LandEnsemble, no_perturbations
from ..products.series import Part, ordered_mean
from .adaptation import ErrorEstimates
from .budget import Budget
from .checkpoint import Checkpoint, Stored, save_part
from .model import Model
from .observer import Innovations, Offered
from .recorder import Recorder
from .smoother import Smoother
from .threads import Threads
from .tiling import Share
from .update import Filter
from .windows import WeatherBlocks, Window


class Tile:
    """`model` is already cut down to the share's cells. `start` or `restore` gives it its state."""

    def __init__(self, model: Model, share: Share, threads: Threads) -> None:
        domain, self._model, self._share, self._threads = model.domain, model, share, threads
        self._source = model.weather(domain, model.landscape.elevation)
        self._weather = WeatherBlocks(self._source, domain.size, model.start, model.end)
        state = np.zeros((STATE.size, domain.size))
        self._land = LandEnsemble(model.landscape, state, model.members, threads.divide)
        self._perturbations = model.perturbations and model.perturbations(domain)
        self._unperturbed = no_perturbations(domain.size, 1)
        self._watcher = model.watcher and model.watcher(model.footprints, model.emission)
        self._filter = model.analysis and Filter(domain, model.footprints, *model.analysis, model.members)
        self._estimates = (
            ErrorEstimates(model.footprints, model.analysis[0].observation_error)
            if model.analysis and model.analysis[0].adaptive
            else None
        )
        self._smoother = Smoother(model, share, self._land) if model.lag_days else None
        self._recorder = self._smoother or Recorder(model, share, self._land)
        self._budget = Budget(self._land)
        self._rain = np.zeros((3, domain.size), np.float32)  # of the last window, for quality control
        self._seen: Innovations | None = None

    def observe(self, time: np.datetime64, offered: Offered | None) -> None:
        """Begin a window, and predict the observations of the tile's own footprints."""
        land, number = self._land, int(analysis_number(time))
        land.grow_leaves(time)
        weather, errors = self._weather.at(time), None
        if estimates := self._estimates:
            errors = estimates.model_errors(weather, int((time - self._model.start) // WINDOW))
            offered = offered and offered._replace(
                error_std=offered.error_std * estimates.factor(offered.rows)
            )
        noise = self._perturbations.draw(number, land, errors) if self._perturbations else self._unperturbed
        self._window = Window(time, number, weather, noise, self._rain)
        self._recorder.before_analysis()
        if self._watcher:
            self._seen = offered and self._watcher.observe(land, self._window, offered)
            self._rain = self._window.heaviest_rain()

    def observations(self) -> enkf.Observations | None:
        """Those that passed, as any tile's analysis needs them."""
        assert self._filter
        if self._seen is None:
            return None
        return self._filter.perturbed(self._window.number, self._seen, self._land.divide)

    def analyse(self, observations: enkf.Observations) -> None:
        assert self._filter
        lagged = self._smoother.lagged if self._smoother else None
        for cells, gained in self._filter.analyse(self._land, observations, lagged):
            self._budget.add_increments(cells, gained)
        if self._estimates:
            self._estimates.learn(observations)
        self._recorder.after_analysis()
        if self._seen:
            self._seen.analysis = self._seen.predict(self._model.emission, self._land, self._window)

    def forecast(self) -> None:
        """Record the analysis, and advance the land to the end of the window."""
        window = self._window
        self._recorder.analysis(window, self._seen)
        if self._watcher and self._seen:
            self._recorder.tables(self._watcher.tables(self._land, window, self._seen))
        with self._threads.meanwhile(self._weather.read_ahead(window.time + WINDOW)):
            means = self._land.advance(window.weather, window.perturbations)
        if not np.isfinite(means["sm_profile"] + means["surface_temp"] + means["soil_temp_layer1"]).all():
            raise FloatingPointError(
                f"the land model failed in the 3 h after {window.time}; please report this"
            )
        self._recorder.means(window, means)
        if self._model.variables:
            self._budget.add_fluxes(means)

    def release(self, day: np.datetime64) -> None:
        """Record one of a smoother's last days, which has had less than the full lag."""
        assert self._smoother
        for time in day + WINDOW * np.arange(WINDOWS_A_DAY):
            self._smoother.release(time)

    def is_ready(self) -> bool:
        """Answers once all earlier calls are done."""
        return True

    def thaw(self) -> None:
        """Keep the soil's water, and start all else cold."""
        self._land.start_cold(self._first_temperature, keep_water=True)

    def record_in(self, folder: Path) -> None:
        self._recorder.folder = folder

    def hand_in(self) -> Part:
        return self._recorder.hand_in()

    def budget(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        own = self._share.own
        return self._share.cells[own], {name: term[own] for name, term in self._budget.terms().items()}

    def start(self, spun_up: Checkpoint | None) -> None:
        """Give every member the land of another run's checkpoint, or else start cold."""
        if spun_up:
            spun_up.restore(self._land_state())
        else:
            self._land.start_cold(self._first_temperature)
        self._budget = Budget(self._land)

    def save(self, folder: Path) -> None:
        save_part(folder, self._share.number, self._state(), self._share.own)

    def restore(self, checkpoint: Checkpoint, time: np.datetime64) -> None:
        checkpoint.restore(self._state())
        for noise in self._perturbations.noises.values() if self._perturbations else ():
            noise.step = int(analysis_number(time)) - 1

    @cached_property
    def _first_temperature(self) -> np.ndarray:
        """The air temperature of the first day, from two windows half a day apart."""
        times = self._model.start + WINDOW * np.array([WINDOWS_A_DAY // 2, 0])
        return ordered_mean(
            np.array([self._source.means(time, 10800, 1).air_temperature[0] for time in times])
        )

    def _land_state(self) -> Iterator[Stored]:
        for name in STATE.rows:
            values = self._land[name]
            yield Stored(name, "cell", self._model.domain.positions, values.reshape(-1, *values.shape[-2:]))

    def _state(self) -> Iterator[Stored]:
        """Views of all that the next window depends on."""
        yield from self._land_state()
        for name, values in (self._budget.sums | {"recent_rain": self._rain}).items():
            yield Stored(name, "cell", self._model.domain.positions, np.atleast_2d(values))
        if estimates := self._estimates:
            yield Stored("usual_rain", "cell", self._model.domain.positions, estimates.usual_rain[None])
            for name in ("error_factor", "level", "missed_share", "overpasses", "unseen_rain"):
                values = np.atleast_2d(getattr(estimates, name))
                yield Stored(name, "m36_cell", self._model.footprints.m36_cells, values)
        if self._smoother:
            yield Stored("lagged", "cell", self._model.domain.positions, self._smoother.lagged[None])
            yield Stored("lagged_fixed", "cell", self._model.domain.positions, self._smoother.fixed[None])
        for name, noise in self._perturbations.noises.items() if self._perturbations else ():
            yield Stored(f"{name}_noise", f"{name}_node", noise.nodes, noise.white)
