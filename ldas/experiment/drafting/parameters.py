"""The `parameters` of a drafted experiment."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from forcing import InputError

from ...inputs.rasters.names import dated_name
from ...inputs.survey.downloads import Download, LeftOut, joined
from ...land.land_cover import land_class
from ...land.parameters import BY_DEPTH, DEFAULTS
from ..config.loading import load_config
from ..config.parameters import Parameters
from ..parameters import build_landscape
from .document import Option, PathWriter, Question, questions
from .draft import MOST_OPTIONS, Draft
from .extent import site_entry

# How the classes of ESA CCI Land Cover begin, which the ISMN gives, where that is not an IGBP name.
_CCI_CLASSES = {
    "Tree cover, broadleaved, evergreen": "evergreen_broadleaf_forest",
    "Tree cover, broadleaved, deciduous": "deciduous_broadleaf_forest",
    "Tree cover, needleleaved, evergreen": "evergreen_needleleaf_forest",
    "Tree cover, needleleaved, deciduous": "deciduous_needleleaf_forest",
    "Tree cover, mixed": "mixed_forest",
    "Mosaic cropland": "cropland_mosaic",
    "Shrubland": "open_shrubland",
    "Bare areas": "barren",
}


def choose_parameters(draft: Draft) -> None:
    given = _from_files(draft)
    if "lmc" not in given:
        given |= _from_ismn(draft, given)
        if usual := [name for name in ("sand", "clay", "land_cover") if name not in given]:
            values = ", ".join(f"{name} is {DEFAULTS[name]}" for name in usual)
            draft.missing.append(
                f"Parameters of the land, so {values}. SoilGrids (soilgrids.org) has sand and clay for any "
                "point, and MODIS's MCD12Q1 has the land cover."
            )
    lacks_height = draft.sites is not None and draft.sites["elevation"].isna().any()
    estimates_pressure = any("pressure" not in one.variables for one in draft.having("weather"))
    if lacks_height and estimates_pressure and not {"elevation", "lmc"} & set(given):
        draft.missing.append(
            "Elevation, so the air pressure is that of sea level. Give sites an `elevation` in m."
        )
    if given:
        draft.document["parameters"] = given


def _from_files(draft: Draft) -> dict[str, Any]:
    given: dict[str, Any] = {}
    by_file: dict[str, list[str]] = {}
    for name in Parameters.model_fields:
        if name == "elevation" and draft.sites is not None and draft.sites["elevation"].notna().all():
            continue
        sources = []
        for one, value in _sources(name, draft.having("parameters"), draft.paths):
            fault = _fault(draft, one, name, value)
            if fault and (asking := _asking_for_units(name, value, fault)):
                sources.append((one, asking))
            elif fault:
                draft.left_out.append(LeftOut(one.paths, f"Its {name} cannot be used. {fault}"))
            else:
                sources.append((one, value))
        if len(sources) > 1:
            options = [Option(value, draft.about(one)) for one, value in sources[:MOST_OPTIONS]]
            given[name] = Question(f"{len(sources)} files give {name}, and a run takes one.", options)
        elif sources:
            one, value = sources[0]
            asked = {key: Question(why) for key, why in one.open_settings.items()}
            given[name] = value | asked if asked else value
            by_file.setdefault(draft.name(one), []).append(name)
    for file, names in by_file.items():
        draft.say("parameters", f"{', '.join(names)} from {file}.")
    return given


def _fault(draft: Draft, download: Download, name: str, value: Any) -> str:
    """Why a run would refuse a file, as far as open questions allow it to be tried."""
    domain = draft.document["domain"]
    if draft.sites is not None and not download.is_placed:  # it reads the same anywhere
        domain = {
            "sites": [site_entry(site) for site in draft.sites.fillna({"lat": 0, "lon": 0}).itertuples()]
        }
    trial = {"period": draft.document["period"], "domain": domain, "parameters": {name: value}}
    # A box has yet to lose its sea, where a map may rightly have no values.
    if any(questions(trial)) or download.open_settings or "box" in domain:
        return ""
    try:
        config = load_config(trial, folder=draft.paths.folder)
        build_landscape(config, config.domain.build(), [])
    except InputError as error:
        return str(error).replace(f"{draft.paths.folder}{os.sep}", "")
    return ""


def _asking_for_units(name: str, value: Any, fault: str) -> dict[str, Any] | None:
    """The value with a question for the unit, if that is the setting which the reader asks for."""
    entry = {"path": value} if isinstance(value, str) else value
    if "{units: " not in fault or "path" not in entry:
        return None
    return entry | {"variables": {name: {"units": Question(fault)}}}


def _from_ismn(draft: Draft, given: dict[str, Any]) -> dict[str, Any]:
    if draft.sites is None:
        return {}
    static = {name: soil for one in draft.having("probes") for name, soil in one.soil.items()}
    stations = [static.get(name, {}) for name in draft.sites["site"]]
    found = {}
    if not {"sand", "clay"} & set(given):
        with suppress(ValueError):
            sand, clay = (float(_shared(stations, name).partition("%")[0]) for name in ("sand", "clay"))
            if min(sand, clay) >= 0 and 0 < sand + clay <= 100:
                found = {"sand": round(sand / 100, 3), "clay": round(clay / 100, 3)}
    cover = {}
    if "land_cover" not in given:
        text = _shared(stations, "land cover")
        known = (ours for theirs, ours in _CCI_CLASSES.items() if text.startswith(theirs))
        with suppress(ValueError):
            cover = {"land_cover": land_class(next(known, re.split(r"[ ,]", text)[0]))}
    if found or cover:
        draft.say("parameters", f"{', '.join([*found, *cover])} from the global maps that the ISMN quotes.")
    return {**found, **cover}


def _shared(stations: list[dict[str, str]], name: str) -> str:
    """A static variable if all the stations have the same, and otherwise ""."""
    texts = {station.get(name, "") for station in stations}
    return texts.pop() if len(texts) == 1 else ""


def _sources(name: str, downloads: list[Download], paths: PathWriter) -> list[tuple[Download, Any]]:
    """The rival sources of a parameter, each with its value in a configuration.

    Maps for several dates or depths make one source.
    """
    having = [one for one in downloads if name in one.variables]
    maps = [one for one in having if one.format == "map"]
    sources: list[tuple[Download, Any]] = []
    if name == "lai" and len(dated := [one for one in maps if dated_name(one.paths[0])]) > 1:
        whole = joined(dated)
        sources.append((replace(whole, title="maps for several dates"), {"path": paths.many(whole.paths)}))
        having = [one for one in having if one not in dated]
    depths = {one: found[0] for one in maps if (found := re.search(r"\d+[-_]\d+cm", one.paths[0].name))}
    if name in BY_DEPTH and len(set(depths.values())) == len(depths) > 1:
        by_depth = {depth.replace("_", "-"): _file(one, paths) for one, depth in depths.items()}
        whole = replace(joined(list(depths)), title="maps for several depths")
        pattern = paths.pattern(whole.paths)
        sources.append((whole, {"path": pattern} if pattern else by_depth))
        having = [one for one in having if one not in depths]
    return sources + [(one, _file(one, paths)) for one in having]


def _file(download: Download, paths: PathWriter) -> str | dict[str, str]:
    """A bare name is taken for a file only if it has an extension."""
    path = paths.one(download.paths[0])
    is_plain = download.paths[0].suffix[1:2].isalpha() and not download.open_settings
    return path if is_plain or download.format == "lmc" else {"path": path}
