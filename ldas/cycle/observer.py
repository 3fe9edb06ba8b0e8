"""Setting one instrument's observations beside the ensemble's predictions, over a stretch of windows."""

from collections.abc import Callable, Mapping

import numpy as np

from ..grid.clock import analysis_number
from ..land.ensemble import LandEnsemble
from ..land.output import Columns
from ..land.state import LandState
from ..land.windows import History, Windows
from ..observations import calibration
from ..observations.batch import ObservationBatch
from ..observations.brightness import BrightnessTemperature
from ..observations.instruments import Instrument, first_reasons
from ..observations.records import ANGLE_CLASSES, MOST_COLUMNS, ORBITS, Reason, angle_class
from ..observations.scaling import add_land_terms
from ..observations.species import MOST_SPECIES
from .adaptive import LastingErrors
from .filters import Innovations
from .variables import PREDICTIONS

RAIN_LEAD = np.timedelta64(3, "h")  # the hourly rain for quality control begins a window before its stretch
_CHANNELS = (2**24, MOST_SPECIES, ANGLE_CLASSES, MOST_COLUMNS, len(ORBITS))


class Observer:
    """`forecast` and `analysis` are the predictions (observation, member) before and after each analysis.

    `reference` is the prediction at a fixed soil moisture, which only temperature and vegetation move.
    """

    def __init__(
        self, number: int, instrument: Instrument, rows: np.ndarray, land: LandEnsemble, windows: Windows
    ) -> None:
        self.number = number
        self.instrument = instrument
        self._land = land
        self._windows = windows
        first = int(analysis_number(windows.times[0]))
        self.footprint = np.searchsorted(instrument.footprints.numbers, rows["footprint"])  # in the tile
        self.batch = batch = ObservationBatch.of(rows, instrument.footprints, self.footprint, first)
        self.window = rows["analysis"] - first
        self.forecast = np.empty((len(rows), land.members))
        self.analysis = self.forecast
        self.reference = np.empty(len(rows), np.float32)
        air = windows.records("air_temperature")[batch.window, 0, batch.cell, None]
        self.air_temperature = batch.mean(air)[:, 0].astype(np.float32)
        self.channel = channels(number, instrument, rows)
        self._has_forecast = np.zeros(len(rows), bool)
        self._is_unusable = (rows["reason"] != 0) | rows["lacks_signal"] | np.isnan(rows["observed"])
        edges = np.arange(len(windows) + 1)
        self._first_row = self.window.searchsorted(edges).tolist()
        self._first_point = batch.window.searchsorted(edges).tolist()

    @property
    def rows(self) -> np.ndarray:
        return self.batch.rows

    @property
    def used(self) -> np.ndarray:
        return self.rows["reason"] == Reason.none

    def find_rain(self, hourly: np.ndarray) -> None:
        """Take the rates (hour, cell) that quality control needs."""
        self.batch.find_rain(hourly, self._windows.times[0] - RAIN_LEAD)

    def observe_now(self, window: int, lasting: LastingErrors | None = None) -> Innovations | None:
        """Screen one window's observations by the land as it stands, and return the good ones.

        If there are none, their predictions are put off, since one call for many windows is far cheaper.
        """
        rows = self.rows_of(window)
        if self._is_unusable[rows].all():
            return None
        state, batch = self._now(window)
        screened = self.instrument.screen(state, batch)
        if np.logical_or(screened, self._is_unusable[rows]).all():
            return None
        self._take_forecast(rows, self.instrument.predict(state, batch, self._land.parallel_for), screened)
        good = rows.start + np.flatnonzero(batch.rows["reason"] == 0)
        footprints = self.instrument.footprints
        value, error_std = self.rows["observed"][good], self.rows["error_std"][good]
        if lasting and len(good):
            value, error_std = lasting.remove(self.rows[good], self.footprint[good], self.forecast[good])
        return Innovations(
            value=value,
            error_std=error_std,
            predicted=self.forecast[good],
            lat=footprints.analysis_lat[self.footprint[good]],
            lon=footprints.analysis_lon[self.footprint[good]],
            instrument=np.full(len(good), self.number),
            channel=self.channel[good],
        )

    def catch_up(self, window: int) -> None:
        """Make any predictions that `observe_now` put off, before other observations change the land."""
        rows = self.rows_of(window)
        if not self._has_forecast[rows].all():
            state, batch = self._now(window)
            predicted = self.instrument.predict(state, batch, self._land.parallel_for)
            self._take_forecast(rows, predicted, self.instrument.screen(state, batch))

    def observe_analysed(self, history: History | None) -> LandState:
        """Predict all the observations at once, from the states that the land kept after any analyses.

        A single window needs no `history` while the land is still at its start. Where there was no analysis,
        this is the forecast too.
        """
        batch = self.batch
        if history:
            state = self._land.state_kept(self._windows, history, batch.window, batch.cell)
        else:
            state = self._land.state_now(self._windows, 0, batch.cell)
        predicted = self.instrument.predict(state, batch, self._land.parallel_for)
        self.analysis = predicted[:, :-1]
        if not self._has_forecast.all():
            rows = ~self._has_forecast
            self._take_forecast(rows, predicted[rows], self.instrument.screen(state, batch)[rows])
        return state

    def rows_of(self, window: int) -> slice:
        return slice(self._first_row[window], self._first_row[window + 1])

    def _now(self, window: int) -> tuple[LandState, ObservationBatch]:
        points = slice(self._first_point[window], self._first_point[window + 1])
        batch = self.batch.part(self.rows_of(window), points)
        return self._land.state_now(self._windows, window, batch.cell), batch

    def _take_forecast(self, rows: slice | np.ndarray, predicted: np.ndarray, screened: np.ndarray) -> None:
        """Finish the scaling and the quality control of some rows."""
        self.forecast[rows] = predicted[:, :-1]
        self.reference[rows] = predicted[:, -1]
        scaled = self.rows[rows]
        add_land_terms(scaled, self.reference[rows], self.air_temperature[rows])
        self.rows["observed"][rows] = scaled["observed"]
        self.rows["reason"][rows] = first_reasons(scaled, screened, self.forecast[rows])
        self._has_forecast[rows] = True


def channels(number: int, instrument: Instrument, rows: np.ndarray) -> np.ndarray:
    """A label for each record, which is shared by those whose errors may be correlated."""
    probe = rows["footprint"] + 1 if instrument.footprints.is_point else 0
    parts = probe, number, angle_class(rows["angle"]), rows["column"], rows["descending"]
    return np.asarray(np.ravel_multi_index(parts, _CHANNELS))


# The rows that a stretch adds to the output, by collection.
Tabulator = Callable[[Observer, LandState], Mapping[str, Columns]]


def innovation_tables(observer: Observer, land: LandState) -> Mapping[str, Columns]:
    rows, forecast = observer.rows, observer.forecast
    columns = observer.instrument.output_columns(rows)
    innovations = columns | {
        "observed": rows["observed"],
        "error_std": rows["error_std"],
        "forecast": forecast.mean(axis=1).astype(np.float32),
        "forecast_std": forecast.std(axis=1, ddof=1).astype(np.float32),
        "analysis": observer.analysis.mean(axis=1).astype(np.float32),
        "reference": observer.reference,
        "air_temperature": observer.air_temperature,
        "used": observer.used,
        "reason": rows["reason"],
    }
    columns["predicted"] = forecast.astype(np.float32)
    return {"innovations": innovations, "predictions": {name: columns[name] for name in PREDICTIONS}}


def calibration_samples(observer: Observer, land: LandState) -> Mapping[str, Columns]:
    """What the calibration needs of the good brightness temperatures."""
    kind = observer.instrument.kind
    if not isinstance(kind, BrightnessTemperature):
        return {}
    columns = observer.instrument.output_columns(observer.rows) | calibration.sample(
        kind, land, observer.batch
    )
    return {"samples": {name: values[observer.used] for name, values in columns.items()}}
