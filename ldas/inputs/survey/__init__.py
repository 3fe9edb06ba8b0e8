"""What each of a user's files can be used for. Recognizing and reading them is left to `inspection`."""

import filecmp
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from forcing import InputError, networks
from forcing.gridded.formats import WEATHER_FORMATS
from forcing.io.archives import InputFile, open_files
from forcing.io.hdf5 import is_hdf5, open_hdf5
from forcing.io.text import ZIP, read_bytes

from ...grid.clock import WINDOW
from ..description import Description
from ..insitu import ismn, ismn_files
from ..inspection import describe_file
from ..inspection.ismn_archives import MOST_DESCRIBED
from ..l4 import GPH, granule_time, is_ours
from ..rasters.names import NAMES
from ..smap.files import original_name
from ..smap.granule import recognize as recognize_granule
from ..soil_series import holds_series
from .downloads import Download, LeftOut, joined, places_of
from .series import LOCAL_TIME, series_roles

Findings = list[Download | LeftOut]

_NOT_DATA = (".yaml", ".yml", ".md", ".pdf", ".html", ".json", ".xml", ".py", ".sh", ".ipynb", ".png", ".jpg")
_DAY_FIRST = "A date such as 01/02/2016 can be read in two ways. Write true if the day comes first, or false."


def survey(files: list[Path], progress: Callable[[int], None]) -> tuple[list[Download], list[LeftOut]]:
    """A download for each use of each file, and the files that have none. `progress` gets the count done."""
    findings: Findings = []
    of_ismn, granules = [], _Granules()
    by_size: dict[int, list[Path]] = defaultdict(list)
    for done, path in enumerate(files, start=1):
        try:
            if _is_of_ismn(path):
                of_ismn.append(path)
            elif granule := granules.add(path):
                findings.append(granule)
            elif original := _original(path, by_size):
                findings.append(LeftOut((path,), f"It is a copy of {original.name}."))
            else:
                findings += _roles(path)
        except (InputError, OSError) as error:
            is_text = path.suffix.lower() in _NOT_DATA
            reason = (
                "Files of this kind are not read." if is_text else str(error).replace(str(path), "The file")
            )
            findings.append(LeftOut((path,), reason))
        progress(done)
    findings += _ismn_stations(of_ismn)
    downloads = [one for one in findings if isinstance(one, Download)]
    return downloads, [one for one in findings if isinstance(one, LeftOut)]


def _original(path: Path, by_size: dict[int, list[Path]]) -> Path | None:
    """An earlier file with the same content. Maps for different dates may be alike, and are no copies."""
    if path.suffix.lower() in (".tif", ".tiff"):
        return None
    earlier = by_size[path.stat().st_size]
    # Daily files of a grid are all of one size, so comparing each with every other would take too long.
    original = next((other for other in earlier[-20:] if filecmp.cmp(path, other, shallow=False)), None)
    if original is None:
        earlier.append(path)
    return original


def _roles(path: Path) -> Findings:
    try:
        found, open_settings = _described(path)
    except InputError:
        if read_bytes(path, len(ZIP)) == ZIP and (inside := _zipped_tables(path)):
            return inside
        raise
    if found.grid is not None:
        return list(_gridded_weather(path, found))
    if found.format in ("table", "auto", *networks.FORMATS):
        return series_roles(path, found, open_settings)
    if found.format == "lmc":
        return [Download("parameters", (path,), "lmc", found.title, frozenset(["lmc"]), is_gridded=True)]
    if found.format == "map" and (names := frozenset(NAMES) & {one.name for one in found.variables}):
        return [Download("parameters", (path,), "map", "a map", names, is_gridded=True)]
    if found.format == "map":
        return [
            LeftOut((path,), "It is a map that does not say of what. Name it under `parameters` by hand.")
        ]
    return [LeftOut((path,), f"It has nothing that an experiment takes ({found.title}).")]


def _described(path: Path) -> tuple[Description, dict[str, str]]:
    """As `describe_file`. If that takes a setting, a stand-in serves, and the setting is left open."""
    try:
        return describe_file(path), {}
    except InputError as error:
        if "Set `utc_offset`" in str(error):
            return describe_file(path, utc_offset=0), {"utc_offset": LOCAL_TIME}
        if "Set `day_first`" not in str(error):
            raise
    readings, errors = [], []
    for day_first in (True, False):
        try:
            readings.append(describe_file(path, day_first=day_first))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    # Read the wrong way round, a few days spread over as many months.
    shorter = min(readings, key=lambda one: pd.Timestamp(one.end) - pd.Timestamp(one.start))
    return shorter, {"day_first": _DAY_FIRST}


def _zipped_tables(path: Path) -> Findings:
    """Weather is read from the tables in a zip, as the Climate Data Store delivers it. The rest is not."""
    with open_files(path) as sources, tempfile.TemporaryDirectory(prefix="ldas-") as scratch:
        tables = []
        for number, source in enumerate(sources):
            if source.inner.lower().endswith(".csv"):
                tables.append(Path(scratch, f"{number}.csv"))
                tables[-1].write_bytes(source.read())
        if not tables:
            return []
        downloads, others = survey(tables, lambda done: None)
    weather = [one for one in downloads if one.role == "weather"]
    if others or len(weather) < len(tables):
        return [LeftOut((path,), "It is a zip of tables. Unpack it, and run `ldas init` again.")]
    return [replace(joined(weather), paths=(path,))]


def _gridded_weather(path: Path, found: Description) -> Iterator[Download]:
    names = frozenset(one.name for one in found.variables)
    download = Download(
        "weather" if found.format in WEATHER_FORMATS else "correction",
        (path,),
        found.format,
        found.title.partition(",")[0],
        names,
        places_of(start=found.start, end=found.end),
        is_gridded=True,
        grid=found.grid,
        step=found.step,
    )
    doubts = [note for note in found.notes if note.startswith("Warning:") and "`utc_offset`" in note]
    if doubts and found.format in ("netcdf", "alma"):
        why = LOCAL_TIME.replace("The times have no zone", "Going by the sunlight, the times are not UTC")
        download = replace(download, open_settings={"utc_offset": why})
    yield download
    if found.format != "netcdf" and holds_series(path):
        yield replace(download, role="product", format="auto", variables=frozenset(["soil_moisture"]))


class _Granules:
    """SMAP's granules come by the thousand, so the first of a kind is described, and the rest only dated."""

    def __init__(self) -> None:
        self._first: dict[str, Download] = {}

    def add(self, path: Path) -> Download | LeftOut | None:
        if not is_hdf5(path):
            return None
        try:
            with open_hdf5(path) as file:
                layout, name = recognize_granule(file), original_name(file)
                middle = granule_time(file) if GPH.group in file else None
                if middle is not None and is_ours(file):
                    return LeftOut((path,), "It is output of soil-ldas.")
        except InputError:  # which `describe_file` will explain
            return None
        if middle is not None:
            times = places_of(start=middle - WINDOW // 2, end=middle + WINDOW // 2)
            names = frozenset(["soil_moisture"])
            return Download(
                "product", (path,), "smap_l4", "L4_SM", names, times, is_gridded=True, step=WINDOW
            )
        if layout is None:
            return None
        if name and layout.format in self._first:
            times = places_of(start=name.time, end=name.time)
            return replace(self._first[layout.format], paths=(path,), places=times)
        found = describe_file(path)
        names = frozenset(one.name for one in found.variables)
        if not names:
            return LeftOut((path,), f"It is a SMAP granule that lacks {', '.join(found.lacks)}.")
        has_tb = bool(names - {"soil_moisture"})
        title = "brightness temperatures" if has_tb else "retrievals of soil moisture"
        granule = Download(
            "observations",
            (path,),
            layout.format,
            f"{title} in {'synthetic' if 'synthetic' in found.title else 'SMAP'} {layout.product} granules",
            names,
            places_of(start=found.start, end=found.end),
            is_gridded=True,
            settings={"quantity": "tb" if has_tb else "soil_moisture"},
        )
        self._first.setdefault(layout.format, granule)
        return granule


def _is_of_ismn(path: Path) -> bool:
    if path.name.endswith("static_variables.csv"):
        return True
    if read_bytes(path, len(ZIP)) != ZIP:
        return ismn_files.recognize(InputFile(path)) is not None
    with open_files(path) as sources:
        return any(ismn_files.recognize(source) for source in sources if source.name.endswith(".stm"))


def _ismn_stations(paths: list[Path]) -> Findings:
    """The stations of all the ISMN's files and archives, as one download."""
    if not paths:
        return []
    try:
        with open_files(paths) as sources:
            stations = ismn.find_stations(sources)
            is_small = sum(len(station.files) for station in stations) <= MOST_DESCRIBED
            places = [station.place | (_good_span(station) if is_small else {}) for station in stations]
            soil = {one.name: ismn_files.read_static(one.static) for one in stations if one.static}
    except InputError as error:
        return [LeftOut(tuple(paths), str(error))]
    places = [place for place in places if not is_small or pd.notna(place["start"])]
    if not places:
        return [LeftOut(tuple(paths), "It is from the ISMN, but has no good soil moisture or temperature.")]
    names = frozenset(["soil_moisture"])
    return [
        Download("probes", tuple(paths), "ismn", "ISMN", names, places_of(pd.DataFrame(places)), soil=soil)
    ]


def _good_span(station: ismn.IsmnStation) -> dict[str, pd.Timestamp]:
    times = ismn.read_station(station, None, ismn.Tally())["time"]
    return {"start": times.min(), "end": times.max()}
