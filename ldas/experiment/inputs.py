"""Everything that an experiment reads, checked before anything runs."""

from dataclasses import dataclass

import numpy as np

import rtm
from forcing import Places, Source

from ..grid.domain import Domain
from ..land.landscape import Landscape
from ..observations.footprint import Footprints
from ..observations.operator import Emission
from ..observations.records import Archive
from ..observations.table import read_brightness_temperatures
from ..validation.stations import Station, read_stations
from .config.experiment import Config
from .landscapes import build_landscape
from .weather import open_weather


@dataclass(frozen=True)
class Inputs:
    config: Config
    domain: Domain
    landscape: Landscape
    weather: Source
    footprints: Footprints
    observations: Archive  # empty in an OSSE, whose truth has yet to make them
    stations: list[Station]
    notes: list[str]  # what was assumed, estimated, filled or left out


def read_inputs(config: Config) -> Inputs:
    notes: list[str] = []
    start, end = config.period.span
    domain = config.domain.build()
    landscape = build_landscape(config, domain, notes)
    weather = open_weather(config, Places(domain.lat, domain.lon, landscape.elevation, domain.names))
    notes += weather.notes
    footprints = Footprints(domain)
    parts = []
    for table in config.observations:
        rows, remarks = read_brightness_temperatures(
            table.path, domain, footprints, start, end, **table.options()
        )
        parts.append(rows)
        notes += remarks
    if parts and domain.names:
        notes += _notes_on_sites(domain.names, footprints.of_cell, np.concatenate(parts)["footprint"])
    stations = read_insitu(config, domain, notes)
    days = (end - start) // np.timedelta64(1, "D")
    if config.spinup_years and days < 365:
        notes.append(f"The period is under a year, so the spin-up repeats its {days} days, not all seasons.")
    return Inputs(config, domain, landscape, weather, footprints, Archive(parts), stations, notes)


def _notes_on_sites(names: tuple[str, ...], footprint: np.ndarray, observed: np.ndarray) -> list[str]:
    remarks = {
        "These sites have no observations of their own": ~np.isin(footprint, observed),
        "These sites share a 36 km cell with another, and so one averaged observation": np.bincount(
            footprint
        )[footprint]
        > 1,
    }
    return [
        f"{remark}: {', '.join(np.array(names)[which])}." for remark, which in remarks.items() if which.any()
    ]


def read_insitu(config: Config, domain: Domain, notes: list[str]) -> list[Station]:
    stations: list[Station] = []
    for table in config.insitu:
        for station in read_stations(table.path, domain, *config.period.span, notes, **table.options()):
            taken = {name for other in stations if other.name == station.name for name in other.readings}
            clash = taken & set(station.readings)
            stations.append(
                station._replace(name=f"{station.name} ({table.path.stem})") if clash else station
            )
    return stations


def build_emission(config: Config, landscape: Landscape) -> Emission:
    parameters = rtm.literature_parameters(
        landscape.land_cover,
        sand=landscape.sand,
        clay=landscape.clay,
        porosity=landscape.soil["porosity"],
        wilting_point=landscape.soil["wilting_point"],
        table=config.rtm.table,
    )
    return Emission(
        parameters.astype(np.float32),
        landscape.lai.climatology(),
        config.rtm.dielectric,
        config.rtm.atmosphere,
    )
