"""Which of the quantities in the files make up each variable of the weather."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from forcing.columns import HUMIDITIES
from forcing.gridded.formats import Format
from forcing.records import EXTREMES

USUAL_EMISSIVITY = 0.98


class Recipe(NamedTuple):
    variable: str
    quantities: tuple[str, ...]
    combine: Callable[..., np.ndarray] = lambda *parts: sum(parts[1:], parts[0])


_RECIPES = (
    Recipe("precipitation", ("precipitation",)),
    Recipe("precipitation", ("rainfall", "convective_rainfall", "snowfall")),
    Recipe("precipitation", ("rainfall", "snowfall")),
    Recipe("air_temperature", ("air_temperature",)),
    Recipe("shortwave", ("shortwave",)),
    Recipe("longwave", ("longwave",)),
    Recipe("longwave", ("absorbed_longwave", "emissivity"), np.divide),
    Recipe("longwave", ("absorbed_longwave",), lambda absorbed: absorbed / USUAL_EMISSIVITY),
    # Speed is found in each source cell: averaging the components first would slow the wind.
    Recipe("wind_speed", ("eastward_wind", "northward_wind"), lambda u, v: np.sqrt(u * u + v * v)),
    Recipe("wind_speed", ("wind_speed",)),
    Recipe("pressure", ("pressure",)),
    *(Recipe(name, (name,)) for name in (*EXTREMES, *HUMIDITIES)),
)


def choose_recipes(
    format: Format, present: Collection[str], named: Collection[str] = ()
) -> dict[str, Recipe]:
    """The first recipe for each variable that the files allow. Quantities that the user `named` go first."""
    chosen: dict[str, Recipe] = {}
    for recipe in sorted(_RECIPES, key=lambda recipe: not set(recipe.quantities) & set(named)):
        # Where a product keeps convective rain apart, the other two parts are not the whole.
        partial = recipe.quantities == ("rainfall", "snowfall") and "convective_rainfall" in format.names
        second_humidity = recipe.variable in HUMIDITIES and chosen.keys() & set(HUMIDITIES)
        if set(recipe.quantities) <= set(present) and not partial and not second_humidity:
            chosen.setdefault(recipe.variable, recipe)
    extremes = chosen.keys() >= set(EXTREMES) and "air_temperature" not in chosen
    return {name: recipe for name, recipe in chosen.items() if extremes or name not in EXTREMES}


def absent_variables(recipes: Collection[str]) -> list[str]:
    """The variables of the weather that no recipe gives."""
    alike = dict.fromkeys(HUMIDITIES, "humidity") | dict.fromkeys(EXTREMES, "air_temperature")
    given = {alike.get(name, name) for name in recipes}
    return [name for name in (*REQUIRED, *ESTIMATES) if name not in given]


REQUIRED = ("precipitation", "air_temperature")
ESTIMATES = {
    "humidity": "with the daily minimum as dew point (FAO-56, eq. 48), too humid in drylands",
    "shortwave": "from the daily temperature range (Hargreaves; FAO-56, eq. 50)",
    "longwave": "from temperature and humidity (Brutsaert 1975), with cloud from shortwave",
    "wind_speed": "as a steady 2 m s-1 (FAO-56)",
    "pressure": "from elevation (FAO-56, eq. 7)",
}
