"""Which of a table's columns stands for each of our names, and in what unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from forcing.errors import InputError, suggestion
from forcing.io.producers import Field, Producer
from forcing.io.tables.cells import TIME_NAMES, Cells, normalise, split_header
from forcing.io.units import conversion, examples

Variables = Mapping[str, str | int | Sequence[str] | Mapping[str, Any]]
Entries = Mapping[str, Mapping[str, str | None]]
Wanted = Mapping[str, str | tuple[str, ...]]

KEYS = {"time": "time", "site": "text", "lat": "degrees", "lon": "degrees"}
AND = " + "  # between the names of columns that make up the time
# Parts are read only where their whole is absent.
PARTS = {"wind_speed": ("eastward_wind", "northward_wind"), "precipitation": ("rainfall", "snowfall")}
_SYNONYMS = {"time": TIME_NAMES[1:], "lat": ("latitude",), "lon": ("longitude",)}


class Column(NamedTuple):
    position: int
    unit: str  # as `variables`, the file or its producer states it
    field: Field | None = None  # what the producer says of it
    flag: int | None = None  # the positions of the columns that go with it
    daylight: int | None = None
    orbit: str = ""


def check_variables(variables: Variables | None, file: str) -> Entries:
    """The `variables` setting with our names normalised, and a bare name as {name: ...}."""
    entries: dict[str, Mapping[str, str | None]] = {}
    for name, given in (variables or {}).items():
        entry: Any = {"name": given} if isinstance(given, str | int | list | tuple) else given
        if not isinstance(entry, Mapping) or not set(entry) <= {"name", "units"}:
            raise InputError(f"{file}: `variables.{name}` must have the form {{name: ..., units: ...}}.")
        entries[normalise(name)] = {key: as_name(value) for key, value in entry.items()}
    return entries


def as_name(given: Any) -> Any:
    """A column's number, or a list of columns, as text."""
    if isinstance(given, list | tuple):
        return AND.join(map(str, given))
    return str(given) if isinstance(given, int) else given


def known_names(entries: Entries, is_wanted: Callable[[str], bool]) -> Callable[[str], bool]:
    """A test for the names by which a header is found."""
    given = [part for entry in entries.values() for part in (entry.get("name") or "").split(AND)]
    names = {split_header(name)[0] for name in given} - {""}
    names.update(KEYS, *_SYNONYMS.values())
    return lambda name: name in names or is_wanted(name)


def wanted_units(name: str, wanted: Wanted) -> tuple[str, ...]:
    """The units in which a column is wanted, if it is. Its own name counts before any pattern."""
    unit = wanted.get(name) or next((u for pattern, u in wanted.items() if fnmatchcase(name, pattern)), ())
    return (unit,) if isinstance(unit, str) else unit


def choose_columns(
    cells: Cells, wanted: Wanted, entries: Entries, producer: Producer, file: str, *, by_producer: bool
) -> list[dict[str, Column]]:
    """The column of each of our names but the time, with the place first.

    There is one such choice, or one for each orbit where a row holds a morning and an evening pass.
    With `by_producer`, the producer's names count as ours do.
    """
    for name in entries:
        if not wanted_units(name, wanted):
            hint = suggestion(name, wanted) or f" Its keys are our names: {', '.join(wanted)}."
            raise InputError(f"{file}: `variables` has '{name}', which is not read from this table.{hint}")
    named = {name: entry["name"] for name, entry in entries.items() if entry.get("name") and name != "time"}
    positions = {name: position_of(cells, name, str(header), file) for name, header in named.items()}
    taken = {cells.names[position] for position in positions.values()}
    taken.add(split_header(entries.get("time", {}).get("name") or "")[0])
    free = [name for name in cells.names if name and name not in taken and name not in (*TIME_NAMES, "line")]
    for key in ("lat", "lon"):
        if key not in (*free, *positions) and _SYNONYMS[key][0] in free:
            positions[key] = position_of(cells, key, _SYNONYMS[key][0], file)
        free = [name for name in free if name not in _SYNONYMS[key]]

    theirs = _producers_columns(producer, free, wanted, positions) if by_producer else {}
    claimed = {source for sources in theirs.values() for source in sources.values()}
    for name in free:
        if name not in positions and name not in claimed and wanted_units(name, wanted):
            positions[name] = position_of(cells, name, name, file)

    choices = []
    for sources in list(theirs.values()) or [{}]:
        chosen = {
            name: position_of(cells, name, source, file) for name, source in sources.items()
        } | positions
        for name in entries.keys() - chosen.keys() - {"time"}:
            chosen[name] = position_of(cells, name, name, file)
        for whole, parts in PARTS.items():
            if whole in chosen and (whole in named or not named.keys() >= set(parts)):
                chosen = {name: i for name, i in chosen.items() if name not in parts}
            elif whole in chosen:
                del chosen[whole]
        ordered = sorted(chosen, key=lambda name: list(KEYS).index(name) if name in KEYS else len(KEYS))
        choices.append(
            {name: _column(cells, name, chosen[name], entries, producer, file) for name in ordered}
        )
    return choices


def _producers_columns(
    producer: Producer, free: list[str], wanted: Wanted, given: Mapping[str, int]
) -> dict[str, dict[str, str]]:
    """For each orbit, or under "", the producer's name for each of ours."""
    found: dict[str, dict[str, str]] = {}
    left = sorted(free, key=len)
    for field in producer.fields:
        for match in [match for name in left if (match := re.fullmatch(field.pattern, name))]:
            name = match.expand(field.name)
            is_open = name not in given and (name == match[0] or name not in free)
            if is_open and wanted_units(name, wanted):
                found.setdefault(match.groupdict().get("orbit", ""), {}).setdefault(name, match[0])
                left.remove(match[0])
    return dict(sorted(found.items()))


def _column(
    cells: Cells, name: str, position: int, entries: Entries, producer: Producer, file: str
) -> Column:
    unit = entries.get(name, {}).get("units") or cells.units[position]
    known = producer.field_of(cells.names[position])
    if known is None:
        return Column(position, unit)
    field, match = known
    unit = unit or field.unit
    flag, daylight = match.expand(field.flag), match.expand(field.daylight)
    if conversion(unit, "W m-2") != (1.0, 0.0):
        daylight = ""
    if daylight and daylight not in cells.names:
        raise InputError(
            f"{file}: {producer.title}'s '{match[0]}' is a mean over daylight, and the day's mean needs "
            f"'{daylight}'. Download that too. If you have made it the mean of 24 hours, rename it '{name}'."
        )
    return Column(
        position,
        unit,
        field,
        flag=cells.names.index(flag) if flag and flag in cells.names else None,
        daylight=cells.names.index(daylight) if daylight else None,
        orbit=match.groupdict().get("orbit", ""),
    )


def position_of(cells: Cells, name: str, header: str, file: str) -> int:
    """The column that a header names; or else a number from 1, or a logger's port and the header."""
    source, unit = split_header(header)
    positions = [i for i, other in enumerate(cells.names) if other == source]
    if unit and len(positions) > 1:
        positions = [
            i for i in positions if unit in (cells.units[i], split_header(cells.headers[i])[1])
        ] or positions
    if not positions:
        positions = [
            i for i, port in enumerate(cells.ports) if normalise(f"{port} {cells.names[i]}") == source
        ]
    if not positions and source.isdecimal() and 0 < int(source) <= len(cells.names):
        return int(source) - 1
    if not positions:
        hint = suggestion(source, cells.names) or f" It has {', '.join(cells.names)}."
        raise InputError(f"{file} has no column '{source}', which `variables.{name}` asks for.{hint}")
    if len(positions) > 1:
        numbers = " and ".join(str(i + 1) for i in positions)
        first = positions[0]
        by_port = f", or by its port, as '{cells.ports[first]} {cells.headers[first]}'" if cells.ports else ""
        raise InputError(
            f"{file}: columns {numbers} have the same name, '{source}'. Rename or delete one, or choose one "
            f"by its number, as in `variables: {{{name}: {{name: {first + 1}}}}}`{by_port}."
        )
    return positions[0]


def column_conversion(
    name: str, stated: str, options: tuple[str, ...], file: str
) -> tuple[str, float, float]:
    """The first of the units wanted that the stated one converts to, with the scale and offset."""
    for unit in options:
        if factors := conversion(stated, unit):
            return unit, *factors
    known = [example for unit in options for example in examples(unit)]
    problem = f"is in '{stated}', which is not a known unit for it" if stated else "has no unit"
    raise InputError(
        f"{file}: column '{name}' {problem}. Give its unit (such as {', '.join(known)}) in the header, "
        f"as in '{name} [{known[0]}]', or set `variables: {{{name}: {{units: ...}}}}`."
    )
