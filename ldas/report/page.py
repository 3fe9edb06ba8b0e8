"""report.html: one page that needs no other file and no network."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..grid.domain import Domain
from ..products.opening import files, finished_runs, load, open_output
from ..products.writing import replacing
from ..validation.innovations import filter_statistics, filter_warnings
from ..validation.skill import TRUE_VARIABLES, read_skill
from ..validation.stations import Station, at_cell
from ..version import __version__
from . import figures
from .tables import filter_table, skill_table

MOST_SERIES = 12


def write_page(
    directory: Path,
    name: str,
    domain: Domain,
    stations: Sequence[Station],
    notes: list[str],
    *,
    synthetic: bool,
) -> Path:
    runs = {run: open_output(directory, run) for run in finished_runs(directory)}
    days = next(iter(runs.values()))["time"].values[[0, -1]].astype("datetime64[D]")
    places = _places(domain, stations)
    statistics = filter_statistics(directory)
    maps = load(directory / "skill.nc") if (directory / "skill.nc").exists() else None
    monthly = {run: _monthly_innovations(directory, run) for run in statistics.index[statistics["used"] > 0]}

    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(
        template, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    ).render(
        name=name,
        days=days,
        domain=domain,
        synthetic=synthetic,
        warnings=filter_warnings(directory, statistics),
        skill=skill_table(read_skill(directory)),
        maps=[]
        if maps is None
        else [_embedded(figures.skill_maps(maps, metric)) for metric in ("ubrmse", "r")],
        series=[(place.name, _embedded(_series(place, runs))) for place in places[:MOST_SERIES]],
        places=len(places),
        statistics=filter_table(statistics),
        innovations=_embedded(figures.innovation_series(monthly)) if monthly else None,
        notes=notes,
        version=__version__,
    )
    with replacing(directory / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")
    return directory / "report.html"


def _places(domain: Domain, stations: Sequence[Station]) -> list[Station]:
    """The stations, then sites that have none; or, for a grid with no station, its middle cell."""
    if domain.names:
        measured = {station.cell for station in stations}
        return [
            *stations,
            *(Station(name, i, pd.DataFrame()) for i, name in enumerate(domain.names) if i not in measured),
        ]
    rows, columns = domain.sizes.values()
    cell = rows // 2 * columns + columns // 2
    label = f"The middle cell, {domain.lat[cell]:.2f}° N, {domain.lon[cell]:.2f}° E"
    return list(stations) or [Station(label, cell, pd.DataFrame())]


def _series(place: Station, runs: Mapping[str, xr.Dataset]) -> Figure:
    series = {
        variable: pd.DataFrame({run: at_cell(gph[variable], place.cell) for run, gph in runs.items()})
        for variable in TRUE_VARIABLES
    }
    start, end = series["sm_surface"].index[[0, -1]]
    probes = {name: place.readings[name][start:end] for name in TRUE_VARIABLES if name in place.readings}
    forced = runs.get("nature_run", [*runs.values()][-1])
    rain = at_cell(forced["precipitation_total_surface_flux"], place.cell).resample("D").mean() * 86400
    return figures.soil_moisture_series(series, probes, rain)


def _monthly_innovations(directory: Path, run: str) -> pd.Series:
    sums = []
    for table in map(load, files(directory, run, "innovations")):
        squares = ((table["observed"] - table["forecast"]) ** 2).where(table["used"])
        sums.append(pd.Series(squares.values, table["time"].values).resample("MS").agg(["sum", "count"]))
    total = pd.concat(sums).resample("MS").sum()
    return np.sqrt(total["sum"] / total["count"]).shift(14, "D")


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
