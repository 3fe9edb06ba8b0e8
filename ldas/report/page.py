"""report.html: one page that needs no other file and no network."""

import base64
import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..grid.domain import Domain, cartesian
from ..products.opening import finished_runs, load, open_output
from ..products.saving import replacing
from ..validation.innovations import filter_statistics, filter_warnings, innovations_by_quantity
from ..validation.references import References, at_position
from ..validation.site_means import ALL
from ..validation.skill import MEANS, OVERPASSES, TRUE_VARIABLES, Runs, read_skill, read_table
from ..validation.stations import Station, at_cell
from ..version import __version__
from . import figures, findings
from .skill_bars import skill_bars
from .tables import OBSERVED, REFERENCES, filter_table, skill_table

MOST_SERIES = 12


def write_page(
    directory: Path,
    name: str,
    domain: Domain,
    references: References,
    notes: list[str],
    *,
    synthetic: bool,
) -> Path:
    runs = {run: open_output(directory, run) for run in finished_runs(directory)}
    days = next(iter(runs.values()))["time"].values[[0, -1]].astype("datetime64[D]")
    places = list(islice(_places(domain, references, runs), MOST_SERIES + 1))
    statistics = filter_statistics(directory)
    maps = load(directory / "skill.nc") if (directory / "skill.nc").exists() else None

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
        bars=[_embedded(skill_bars(means)) for means in _mean_skill(directory)],
        requirement=findings.requirement_sentences(directory),
        verdict_title=findings.VERDICT_TITLE,
        verdicts=(verdicts := findings.verdict_table(directory)),
        verdict_key=findings.verdict_key(verdicts),
        maps=[]
        if maps is None
        else [_embedded(figures.skill_maps(maps, metric)) for metric in ("ubrmse", "r")],
        series=[(place.name, _embedded(_series(place, cut))) for place, cut in places[:MOST_SERIES]],
        more_places=len(places) > MOST_SERIES,
        observed=[_filter_section(directory, statistics, kind) for kind in statistics["quantity"].unique()],
        notes=notes,
        version=__version__,
    )
    with replacing(directory / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")
    return directory / "report.html"


def _mean_skill(directory: Path) -> Iterator[pd.DataFrame]:
    """The means over all sites, pixels and cells: of soil moisture, then of temperature at the overpasses."""
    means, skill = read_table(directory / MEANS), read_skill(directory)
    cells = skill[(skill["reference"] == "truth") & ("truth" not in set(means["reference"]))]
    parts = [
        means[means["group"] == ALL].assign(against=lambda rows: rows["reference"].map(REFERENCES)),
        means[means["group"].str.endswith("pixels")].assign(against=lambda rows: rows["group"]),
        cells.assign(against="truth"),
    ]
    for variables in (TRUE_VARIABLES, OVERPASSES):
        chosen = [
            part[(part["variable"] == name) & part["value"].notna()] for name in variables for part in parts
        ]
        if drawn := [part for part in chosen if len(part)]:
            yield pd.concat(drawn, ignore_index=True)


def _places(domain: Domain, references: References, runs: Runs) -> Iterator[tuple[Station, Runs]]:
    """The stations, then sites that have none; or, for a grid with no station, its middle cell."""
    for number in range(len(references.stations)):
        yield references.beside(number, runs)
    measured = {station.cell for station in references.stations}
    others = {cell: name for cell, name in enumerate(domain.names or ()) if cell not in measured}
    if not (measured or others):
        points = cartesian(domain.lat, domain.lon)
        cell = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()
        others[domain.positions[cell]] = (
            f"The middle cell, {domain.lat[cell]:.2f}° N, {domain.lon[cell]:.2f}° E"
        )
    for position, name in others.items():
        yield Station(name, 0, pd.DataFrame()), {run: at_position(gph, position) for run, gph in runs.items()}


def _series(place: Station, runs: Runs) -> Figure:
    series = {
        name: pd.DataFrame({run: at_cell(gph[name], place.cell) for run, gph in runs.items() if name in gph})
        for name in TRUE_VARIABLES
    }
    start, end = series["sm_surface"].index[[0, -1]]
    probes = {name: place.readings[name][start:end] for name in TRUE_VARIABLES if name in place.readings}
    forced = next(runs[run] for run in ("nature_run", "open_loop", "assimilation", "truth") if run in runs)
    fallen = forced.get("precipitation_total_surface_flux", np.nan * forced["sm_surface"])
    rain = at_cell(fallen, place.cell).resample("D").mean() * 86400
    return figures.soil_moisture_series(series, probes, rain)


def _filter_section(
    directory: Path, statistics: pd.DataFrame, quantity: str
) -> tuple[str, pd.DataFrame, str]:
    """The heading, table and figure for one kind of observation."""
    heading, unit, _ = OBSERVED[quantity]
    monthly = {}
    for run in statistics.index[(statistics["quantity"] == quantity) & (statistics["used"] > 0)]:
        sums = []
        for kind, table in innovations_by_quantity(directory, run):
            if kind == quantity:
                squares = ((table["observed"] - table["forecast"]) ** 2).where(table["used"])
                sums.append(squares.set_axis(table["time"]).resample("MS").agg(["sum", "count"]))
        total = pd.concat(sums).resample("MS").sum()
        monthly[run] = np.sqrt(total["sum"] / total["count"]).shift(14, "D")
    figure = _embedded(figures.innovation_series(monthly, unit)) if monthly else ""
    return heading, filter_table(statistics, quantity), figure


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
