"""Which of the quantities in the files make up each variable of the weather."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from forcing.columns import EXTREMES, HUMIDITIES
from forcing.estimates import REQUIRED, absent_variables
from forcing.gridded.catalogue import Catalogue, Variables
from forcing.gridded.formats import Format
from forcing.gridded.records import usual_step
from forcing.sun import DAY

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


def recipes_of(files: Catalogue, variables: Variables | None) -> dict[str, Recipe]:
    """The recipes for the weather of some files, which must hold what cannot be estimated."""
    named = [quantity for quantity, settings in (variables or {}).items() if settings.get("name")]
    present = set(files.quantities)
    if present >= {"air_temperature", *EXTREMES} and usual_step(files.series("air_temperature").times) == DAY:
        present.remove("air_temperature")  # the extremes give the day's range too
    recipes = choose_recipes(files.format, present, named)
    for variable in absent_variables(recipes):
        if variable in REQUIRED:
            raise files.lacking(variable)
    return recipes
