"""The observations to assimilate, and the references to score against, that a configuration names."""

import numpy as np

from forcing.files import find_files

from ..grid.clock import WINDOW
from ..grid.domain import Domain
from ..observations.footprint import Footprints
from ..observations.granules import read_smap
from ..observations.records import Archive, series_number
from ..observations.table import read_tables
from ..products.nasa import read_l4
from ..validation.references import References
from ..validation.stations import Station, read_stations
from .config.experiment import Config


def observed_span(config: Config) -> tuple[np.datetime64, np.datetime64]:
    """The times (after, until] that the windows of the period's analyses cover."""
    start, end = config.period.span
    return start - WINDOW // 2, end - WINDOW // 2


def read_observations(config: Config, domain: Domain, footprints: Footprints, notes: list[str]) -> Archive:
    parts, span = [], observed_span(config)
    for entry in config.observations:
        if entry.format == "table":
            settings = {"quantity": entry.quantity, "angle": entry.angle, **entry.options()}
            rows, remarks = read_tables(find_files(entry.path), domain, footprints, *span, **settings)
        else:
            rows, remarks = read_smap(entry.path, entry.format, entry.quantity or "tb", footprints, *span)
        parts.append(rows)
        notes += remarks
    archive = Archive(parts)
    if sum(len(np.unique(series_number(rows))) for rows in parts) > len(
        np.unique(series_number(archive.rows))
    ):
        notes.append(
            "Entries of `observations` that see the same place in the same way are pooled as one instrument."
        )
    if parts and domain.names:
        own, names = footprints.of_cell, np.array(domain.names)
        if (unseen := ~np.isin(own, archive.rows["footprint"])).any():
            notes.append(f"These sites have no observations of their own: {', '.join(names[unseen])}.")
        if (shared := np.bincount(own)[own] > 1).any():
            notes.append(f"These sites share a 36 km cell, and its observations: {', '.join(names[shared])}.")
    return archive


def read_references(config: Config, domain: Domain, notes: list[str]) -> References:
    start, end = config.period.span
    stations: list[Station] = []
    for number, entry in enumerate(config.insitu):
        for station in read_stations(
            entry.path, domain, start, end, notes, format=entry.format, **entry.options()
        ):
            taken = {name for other in stations if other.name == station.name for name in other.readings}
            source = entry.path[0].stem if entry.path[0].is_file() else f"insitu.{number}"
            stations.append(
                station._replace(name=f"{station.name} ({source})")
                if taken & set(station.readings)
                else station
            )

    cells, products = [station.cell for station in stations], {}
    for product in config.products:
        products[product.name], remarks = read_l4(
            product.path, domain.lat[cells], domain.lon[cells], start, end
        )
        notes += [*remarks, f"Probes are scored only at the times that {product.name} has too."]
    return References(
        [station._replace(cell=int(domain.positions[station.cell])) for station in stations], products
    )
