"""The observations to assimilate, and the references to score against, that a configuration names."""

from collections.abc import Iterable

import numpy as np

from forcing import InputError
from forcing.errors import suggestion
from forcing.files import find_files

from ..grid.clock import WINDOW
from ..grid.domain import Domain
from ..observations.archive import Archive
from ..observations.footprint import Footprints
from ..observations.granules import read_smap
from ..observations.records import CHANNELS, series_number
from ..observations.table import read_tables
from ..products.nasa import read_l4
from ..validation.pixels import ReferencePixel
from ..validation.references import References
from ..validation.stations import Station, read_stations
from .config.experiment import Config


def observed_span(config: Config) -> tuple[np.datetime64, np.datetime64]:
    """The times (after, until] that the windows of the period's analyses cover."""
    start, end = config.period.span
    return start - WINDOW // 2, end - WINDOW // 2


def read_observations(config: Config, domain: Domain, footprints: Footprints, notes: list[str]) -> Archive:
    archive, span, series = Archive(), observed_span(config), 0
    for entry in config.observations:
        parts: Iterable[np.ndarray]
        if entry.format == "table":
            settings = {"quantity": entry.quantity, "angle": entry.angle, **entry.options()}
            parts = read_tables(find_files(entry.path), domain, footprints, *span, notes, **settings)
        else:
            parts = read_smap(entry.path, entry.format, entry.quantity or "tb", footprints, *span, notes)
        own_series = np.empty(0, np.int64)
        for rows in parts:
            archive.add(rows)
            own_series = np.union1d(own_series, series_number(rows))
        series += len(own_series)
    if series > len(archive.series):
        notes.append(
            "Entries of `observations` that see the same place in the same way are pooled as one instrument."
        )
    if series and domain.names:
        own, names = footprints.of_cell, np.array(domain.names)
        if (unseen := ~np.isin(own, archive.series // CHANNELS)).any():
            notes.append(f"These sites have no observations of their own: {', '.join(names[unseen])}.")
        if (shared := np.bincount(own)[own] > 1).any():
            notes.append(f"These sites share a 36 km cell, and its observations: {', '.join(names[shared])}.")
    return archive


def read_references(config: Config, domain: Domain, notes: list[str]) -> References:
    start, end = config.period.span
    stations: list[Station] = []
    for number, entry in enumerate(config.insitu):
        options = {"format": entry.format, "screen": config.validation.quality_control, **entry.options()}
        for station in read_stations(entry.path, domain, start, end, notes, **options):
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
    settings = config.validation
    references = References(
        [station._replace(cell=int(domain.positions[station.cell])) for station in stations],
        products,
        {one.name: ReferencePixel(one.lat, one.lon, one.size_km) for one in settings.reference_pixels},
        settings.min_samples,
        frozenset(settings.unfavourable),
    )
    sites = {*(station.name for station in stations), *(domain.names or ())}
    if unknown := sorted(references.unfavourable - sites):
        remedy = suggestion(unknown[0], sites) or " Use the names in skill.csv."
        raise InputError(f"`validation.unfavourable`: there is no site {unknown[0]}.{remedy}")
    if len(references.pixels.keys() - sites) < len(settings.reference_pixels):
        raise InputError("`validation.reference_pixels`: a name is used twice, or by a site. Rename one.")
    notes += [_check_pixel(name, references, domain) for name in references.pixels]
    return references


def _check_pixel(name: str, references: References, domain: Domain) -> str:
    """Refuse a pixel that could not be scored before any run is made, and return a note on its sensors."""
    pixel, where = references.pixels[name], f"`validation.reference_pixels`, {name}"
    land = domain.coordinates().assign(land=(tuple(domain.sizes), domain.field(np.ones(domain.size))))["land"]
    try:
        pixel.product_mean(land)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if not (sensors := references.sensors_in(pixel)):
        raise InputError(f"{where}: no station of `insitu` has its lat and lon inside. Move the pixel.")
    return f"The reference pixel {name} holds {len(sensors)} station(s)."
