"""The landscape that a configuration describes: values, tables or synthetic fields."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from enkf import CorrelatedNoise, lognormal_factor
from forcing import InputError, read_table

from ..grid.domain import Domain
from ..grid.placement import rows_for_cells
from ..land.land_cover import IGBP, default_lai
from ..land.landscape import Landscape, LeafArea
from .config.experiment import Config
from .config.parameters import LIMITS, ParameterFile, Parameters, check_texture, land_class

LONGEST_LAI_GAP = np.timedelta64(62, "D")  # a monthly series may lack a value


def random_fields(domain: Domain, purpose: str, seed: int = 0) -> np.ndarray:
    """Four independent N(0, 1) fields with regional and local variation: functions of position alone."""

    def at_scale(length: float) -> np.ndarray:
        noise = CorrelatedNoise(
            domain.lat, domain.lon, length=length, members=1, seed=seed,
            purpose=f"{purpose} {length}", correlation=np.eye(4), centred=False,
        )  # fmt: skip
        return noise.draw(0)[:, :, 0].astype(float)

    return 0.8 * at_scale(0.6) + 0.6 * at_scale(0.12)


def synthetic_landscape(domain: Domain) -> Landscape:
    """A made-up patchwork of loams under grass, crops, shrubs and some woodland."""
    coarse, fine, lushness, height = random_fields(domain, "landscape")
    vigour, relief, _, _ = random_fields(domain, "vegetation")
    sand = 0.05 + 0.8 / (1 + np.exp(0.3 - 0.9 * coarse))
    classes = [
        IGBP[name]
        for name in ("open_shrubland", "grassland", "cropland", "savanna", "deciduous_broadleaf_forest")
    ]
    land_cover = np.array(classes)[np.digitize(lushness, [-1.3, 0.2, 1.0, 1.6])]
    return Landscape(
        sand=sand,
        clay=(1 - sand) * np.clip(0.35 + 0.1 * fine, 0.1, 0.7),
        organic_matter=np.zeros(domain.size),
        land_cover=land_cover,
        topography=np.clip(2.0 + 0.4 * relief, 1.0, 3.5),
        water_fraction=np.zeros(domain.size),
        elevation=400 * lognormal_factor(height, 0.3),
        lai=LeafArea(default_lai(land_cover, domain.lat) * lognormal_factor(vigour.clip(-2, 2), 0.15)),
    )


def build_landscape(config: Config, domain: Domain, notes: list[str]) -> Landscape:
    if isinstance(config.parameters, Parameters):
        landscape = _given_landscape(config, config.parameters, domain, notes)
    else:
        landscape = synthetic_landscape(domain)
    if config.domain.sites:
        stated = np.array([site.elevation for site in config.domain.sites], float)
        landscape = replace(landscape, elevation=np.where(np.isnan(stated), landscape.elevation, stated))
    return landscape


def _given_landscape(config: Config, given: Parameters, domain: Domain, notes: list[str]) -> Landscape:
    values = {name: _field(name, value, domain) for name, value in given if name != "lai"}
    try:
        check_texture((values["sand"] + values["clay"]).max())
    except ValueError as error:  # two plain values were checked with the configuration
        file = given.sand if isinstance(given.sand, ParameterFile) else given.clay
        raise InputError(f"{file.path}: {error}.") from None
    for name in ("sand", "clay", "land_cover"):
        if name not in given.model_fields_set:
            notes.append(f"`parameters.{name}` is not given, so it is {getattr(given, name)}.")
    if given.lai is None:
        notes.append("`parameters.lai` is not given, so it follows a typical season for the land cover.")
        lai = LeafArea(default_lai(values["land_cover"], domain.lat))
    elif isinstance(given.lai, ParameterFile):
        lai = _lai_series(given.lai, domain, *config.period.span)
    else:
        lai = LeafArea(np.broadcast_to(np.reshape(given.lai, (-1, 1)), (12, domain.size)))
    return Landscape(**values, lai=lai)


def _field(name: str, value: Any, domain: Domain) -> np.ndarray:
    """One value for each cell. A table's rows in one cell give their mean, or their commonest class."""
    if not isinstance(value, ParameterFile):
        return np.full(
            domain.size, IGBP[value] if name == "land_cover" else np.nan if value is None else value
        )
    by_cell = _placed_rows(name, value, domain, timed=False).groupby("cell")[name]
    return (by_cell.agg(lambda rows: rows.mode()[0]) if name == "land_cover" else by_cell.mean()).to_numpy()


def _placed_rows(name: str, file: ParameterFile, domain: Domain, *, timed: bool) -> pd.DataFrame:
    """The checked rows of a parameter table, each with its `cell`. Every cell has some."""
    path, unit = file.path, "text" if name == "land_cover" else LIMITS[name].unit
    table = read_table(path, {name: unit}, timed=timed, **file.options())
    if name not in table or (table := table[table[name].notna() & (table[name] != "")]).empty:
        raise InputError(
            f"{path}: there are no values in a column `{name}`. Add one, or give `parameters.{name}` a value."
        )
    if name == "land_cover":
        numbers = {}
        for row in table.drop_duplicates(name).itertuples():
            try:
                numbers[row.land_cover] = IGBP[land_class(row.land_cover)]
            except ValueError as error:
                raise InputError(f"{path}, line {row.line}: {error}") from None
        table = table.assign(land_cover=table[name].map(numbers))
    elif len(wrong := table[~table[name].between(LIMITS[name].lowest, LIMITS[name].highest)]):
        row = wrong.iloc[0]
        raise InputError(
            f"{path}, line {int(row['line'])}: {name} is {row[name]:g}. {LIMITS[name].remedy()}."
        )
    if timed and not {"site", "lat", "lon"} & set(table):
        return table
    table = rows_for_cells(table, domain, path)
    if len(missing := np.setdiff1d(np.arange(domain.size), table["cell"])):
        first = missing[0]
        place = (
            repr(domain.names[first])
            if domain.names
            else f"{domain.lat[first]:.3f}° N, {domain.lon[first]:.3f}° E"
        )
        raise InputError(
            f"{path}: {len(missing)} cells have no {name}, the first being {place}. Add rows for them."
        )
    return table


def _lai_series(file: ParameterFile, domain: Domain, start: np.datetime64, end: np.datetime64) -> LeafArea:
    table = _placed_rows("lai", file, domain, timed=True)
    series = table.assign(cell=table.get("cell", 0)).pivot_table("lai", "time", "cell")
    for _, values in series.items():
        times = values.dropna().index.to_numpy("datetime64[s]")
        before, after = np.r_[start, times].clip(start, end), np.r_[times, end].clip(start, end)
        worst = np.argmax(after - before)
        if after[worst] - before[worst] > LONGEST_LAI_GAP or len(times) < 2:
            first, last = np.array([before[worst], after[worst]], "datetime64[D]")
            raise InputError(
                f"{file.path}: there is no LAI from {first} to {last}. "
                "Fill that in, or give `parameters.lai` twelve monthly values."
            )
    filled = series.interpolate("time", limit_direction="both").to_numpy()
    return LeafArea(
        np.broadcast_to(filled, (len(series), domain.size)), series.index.to_numpy("datetime64[s]")
    )


def land_cells(config: Config, domain: Domain) -> np.ndarray | None:
    """Which cells of a whole box are at least half land, or None if the configuration does not say."""
    given = config.parameters
    if isinstance(given, Parameters) and isinstance(given.water_fraction, ParameterFile):
        return _field("water_fraction", given.water_fraction, domain) <= 0.5
    return None


def microwave_constants(config: Config, domain: Domain) -> dict[str, np.ndarray]:
    """The fields of `rtm.Parameters` that `parameters.lmc` gives, by cell: NaN where it has no value."""
    return {}
