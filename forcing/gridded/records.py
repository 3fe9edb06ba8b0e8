"""One variable of many files, as evenly spaced records in SI units."""

import numpy as np

from forcing.columns import highest_rain, unit_remedy
from forcing.errors import InputError
from forcing.gridded.catalogue import Catalogue, RecordIndex, to_si, understand, units_of
from forcing.gridded.formats import AMOUNT_UNITS, QUANTITIES, Format
from forcing.gridded.reader import Reader
from forcing.intervals import FINEST_STEP, STAMPS, commonest, spell, spell_duration
from forcing.sun import DAY

_LONGEST_BETWEEN_INSTANTS = 6 * 3600  # s


class GridRecords:
    """Record i lasts from origin + i·step to origin + (i + 1)·step, on the files' own clock.

    An instantaneous value is that at the beginning of its record. `stamp` is None for the files' own.
    """

    def __init__(self, reader: Reader, quantity: str, stamp: str | None) -> None:
        catalogue, format = reader.catalogue, reader.catalogue.format
        self.reader, self.quantity = reader, quantity
        self.series = series = catalogue.series(quantity)
        self.label = f"{catalogue.label}: '{series.name}'"
        self.step = _step(catalogue, series)
        self.is_rain = AMOUNT_UNITS.get(quantity) == "kg m-2"

        first = series.files[0]
        at_instants = holds_at_instants(catalogue, series, self.step)
        self.instant = at_instants and quantity not in AMOUNT_UNITS
        stated = (
            stamp or conventions(catalogue, series, self.step).stamp or catalogue.files[first].layout.stamp
        )
        self.stamp_is_assumed = stated is None and not self.instant
        # A flux at an instant stands for the interval around it.
        stamp = "middle" if at_instants else stamp or stamp_of(catalogue, series, self.step)
        self.stamp = "start" if self.instant else stamp or "end"
        self.origin = int(series.times[0]) - round(STAMPS[self.stamp] * self.step)
        self._numbers = (series.times - series.times[0]) // self.step
        self.count = int(self._numbers[-1]) + 1

        self._conversions = np.zeros((len(catalogue.files), 2))
        for file in np.union1d(series.files, series.repeats[:, 1]):
            self._conversions[file] = to_si(catalogue, file, series, self.step)
        understood = understand(quantity, units_of(catalogue, first, series))
        self.is_amount = bool(understood and understood[2])
        # The seconds that an amount is known to cover, unless the files say that it is a sum of such.
        methods = catalogue.stored(first, series).methods
        is_summed = "time: sum" in methods or (
            catalogue.files[first].layout.stamp and "time: mean" not in methods
        )
        self.covers = self.step
        if self.is_amount and not is_summed:
            self.covers = catalogue.producer(series).step or self.step
        self._running = format.running_totals and self.is_amount
        self._limits = QUANTITIES[quantity]
        if self.is_rain:
            self._limits = self._limits._replace(highest=highest_rain(self.step))
        if self.instant and self.step > _LONGEST_BETWEEN_INSTANTS:
            raise InputError(
                f"{self.label} is that of an instant every {spell_duration(self.step)}, which misses the "
                "daily cycle. Download at least every sixth hour."
            )
        if self._running and self.origin % self.step:
            raise InputError(f"{self.label} lacks 00 UTC, which ends each day's total. Download every hour.")

    def begins(self, numbers: np.ndarray) -> np.ndarray:
        return self.origin + self.step * numbers

    def exist(self, numbers: np.ndarray) -> np.ndarray:
        """Which of some records the files have."""
        exist = self._find(numbers)[1]
        return exist & (self._find(numbers - 1)[1] | self._resets(numbers)) if self._running else exist

    def files(self, numbers: np.ndarray) -> np.ndarray:
        index, found = self._find(numbers)
        return np.unique(self.series.files[index[found]])

    def read(self, numbers: np.ndarray) -> np.ndarray:
        """Checked values, shaped (records, cells), with NaN where there are none."""
        values = self.as_stored(numbers)
        if self._running:
            later = ~self._resets(numbers)
            values[later] -= self.as_stored(numbers[later] - 1)
        limits = self._limits
        lowest, highest = limits.lowest - limits.excursion[0], limits.highest + limits.excursion[1]
        least, most = (
            np.fmin.reduce(values, None, initial=np.nan),
            np.fmax.reduce(values, None, initial=np.nan),
        )
        if least < lowest or most > highest:
            raise self._impossible(numbers, values, (values < lowest) | (values > highest))
        if least < limits.lowest or most > limits.highest:
            np.clip(values, limits.lowest, limits.highest, out=values)
        return values

    def as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """Values in SI units, but unchecked, and with running totals left as they are."""
        index, found = self._find(numbers)
        stored = self.of_files(self.series.files[index[found]], self.series.positions[index[found]])
        if found.all():
            return stored
        values = np.full((numbers.size, self.reader.lat.size), np.nan)
        values[found] = stored
        return values

    def of_files(self, files: np.ndarray, positions: np.ndarray) -> np.ndarray:
        scale, offset = self._conversions[files].T[:, :, None]
        values = self.reader.values(self.series.name, files, positions)
        values *= scale
        values += offset
        return values

    def where(self, number: int, cell: int) -> tuple[str, str]:
        """The file of a value, and its time and place, for messages."""
        index = self._find(np.array([number]))[0][0]
        return (
            f"{self.reader.catalogue.files[self.series.files[index]].source.label}: '{self.series.name}'",
            f"{spell(self.series.times[0] + number * self.step)}, "
            f"lat {self.reader.lat[cell]:.2f}, lon {self.reader.lon[cell]:.2f}",
        )

    def _find(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = np.minimum(np.searchsorted(self._numbers, numbers), self._numbers.size - 1)
        return index, self._numbers[index] == numbers

    def _resets(self, numbers: np.ndarray) -> np.ndarray:
        return self.begins(numbers) % DAY == 0

    def _impossible(self, numbers: np.ndarray, values: np.ndarray, wrong: np.ndarray) -> InputError:
        row, cell = np.argwhere(wrong)[0]
        limits, value = self._limits, values[row, cell]
        size, unit = (self.step, "mm a record") if self.is_rain else (1, limits.unit)
        cause = f"Perhaps {limits.too_low if value < limits.lowest else limits.too_high}"
        remedy = unit_remedy(self.quantity)
        if self._running and value < 0:
            cause, remedy = "The total falls within a day", "If the file is ERA5, set `format: era5`."
        source, place = self.where(numbers[row], cell)
        return InputError(
            f"{source} is {value * size:.6g} {unit} once converted (at {place}), outside "
            f"{limits.lowest * size:.4g} to {limits.highest * size:.4g}. {cause}. {remedy}"
        )


def conventions(catalogue: Catalogue, series: RecordIndex, step: int) -> Format:
    """The product that says what a variable's times mean. Bounds or another step show a user's own."""
    producer = catalogue.producer(series)
    is_as_delivered = (
        step == (producer.step or FINEST_STEP) and not catalogue.files[series.files[0]].layout.stamp
    )
    return producer if is_as_delivered else catalogue.format


def holds_at_instants(catalogue: Catalogue, series: RecordIndex, step: int) -> bool:
    """Whether a variable's values are those at their times, and not means. Rain's never are."""
    format, amount = conventions(catalogue, series, step), AMOUNT_UNITS.get(series.quantity)
    at_point = catalogue.stored(series.files[0], series).instant and step < DAY
    return amount != "kg m-2" and (
        at_point or (format.instant_radiation if amount else format.instant_states)
    )


def stamp_of(catalogue: Catalogue, series: RecordIndex, step: int) -> str | None:
    """The point of its record that the time of a mean marks, if the format or the files show it."""
    by_hour = {0: "start", DAY // 2: "middle"}.get(series.times[0] % DAY) if step == DAY else None
    return (
        conventions(catalogue, series, step).stamp or catalogue.files[series.files[0]].layout.stamp or by_hour
    )


def usual_step(times: np.ndarray) -> int | None:
    """The commonest interval between times, or None for a single time."""
    return commonest(np.diff(times)) if times.size > 1 else None


def _step(catalogue: Catalogue, series: RecordIndex) -> int:
    label, own = f"{catalogue.label}: '{series.name}'", catalogue.format.step
    step = usual_step(series.times) or own
    if step is None:
        raise InputError(f"{label} has one time only, {spell(series.times[0])}. Add the rest of the period.")
    if own and step != own and series.quantity in AMOUNT_UNITS:
        raise InputError(
            f"{label} has a value every {spell_duration(step)}, but one of {catalogue.format.title} covers "
            f"{spell_duration(own)}. Download every time step. Only if you have made sums or means of every "
            "step yourself, use `format: netcdf`, and give their unit."
        )
    if DAY % step:
        raise InputError(
            f"{label} has a value every {spell_duration(step)}. Give daily or finer data, in steps that "
            "divide a day."
        )
    if (astray := np.flatnonzero((series.times - series.times[0]) % step)).size:
        raise InputError(
            f"{catalogue.files[series.files[astray[0]]].source.label}: '{series.name}' at "
            f"{spell(series.times[astray[0]])} is out of step with the other times, which are "
            f"{spell_duration(step)} apart. Give files of one product."
        )
    return step
