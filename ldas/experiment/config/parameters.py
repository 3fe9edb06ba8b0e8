"""The `parameters` section: each is a value within its limits, or a file."""

import difflib
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, ValidationInfo, model_validator

from ...land.land_cover import IGBP, LAND_COVER
from .section import File, Section, TableOptions


class Limits(NamedTuple):
    lowest: float
    highest: float
    meaning: str
    unit: str = "1"

    def remedy(self) -> str:
        return f"Give {self.meaning} from {self.lowest:g} to {self.highest:g}"


LIMITS = {
    "sand": Limits(0, 1, "a mass fraction, not a percentage,"),
    "clay": Limits(0, 1, "a mass fraction, not a percentage,"),
    "organic_matter": Limits(0, 1, "a mass fraction, not a percentage,"),
    "topography": Limits(0.5, 5, "the standard deviation of the topographic index,"),
    "water_fraction": Limits(0, 1, "a fraction"),
    "elevation": Limits(-500, 9000, "metres,", "m"),
    "lai": Limits(0, 12, "a leaf area index"),
    "land_mask": Limits(0, 1, "a fraction of land"),
}
# For what neither a key nor a file gives. The keys themselves stay None, so that a saved configuration
# still tells what was set from what an lmc file or a land-cover map may supply.
DEFAULTS: dict[str, Any] = {
    "sand": 0.4,
    "clay": 0.2,
    "organic_matter": 0.0,
    "land_cover": "grassland",
    "topography": 2.0,
    "water_fraction": 0.0,
    "elevation": float("nan"),
}


def check_texture(sand_and_clay: float) -> None:
    if sand_and_clay > 1 + 1e-6:
        raise ValueError(f"sand and clay add up to {sand_and_clay:g}. Lower them to at most 1 together")


def _number(name: str, value: Any) -> float:
    limits = LIMITS[name]
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a number. {limits.remedy()}") from None
    if not limits.lowest <= number <= limits.highest:
        raise ValueError(f"{value} is out of range. {limits.remedy()}")
    return number


class ParameterFile(TableOptions):
    path: File


def _file(value: Any, info: ValidationInfo) -> ParameterFile:
    return ParameterFile.model_validate(
        value if isinstance(value, dict) else {"path": value}, context=info.context
    )


def _names_a_file(value: Any) -> bool:
    return isinstance(value, Path | dict) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())


def number_or_file(name: str) -> BeforeValidator:
    def validate(value: Any, info: ValidationInfo) -> float | ParameterFile:
        return _file(value, info) if _names_a_file(value) else _number(name, value)

    return BeforeValidator(validate)


def land_class(value: Any) -> str:
    """The name of an IGBP class that is given by name or by number."""
    text = "_".join(str(value).lower().replace("-", " ").split()).removesuffix(".0")
    if text.isdecimal() and 1 <= int(text) <= len(LAND_COVER):
        return list(LAND_COVER)[int(text) - 1]
    for name in (text, text.removesuffix("s")):
        if name in IGBP:
            return name
    similar = difflib.get_close_matches(text, IGBP, n=1)
    remedy = (
        f"Did you mean {similar[0]}?"
        if similar
        else f"Give a number from 1 to 16, or one of {', '.join(IGBP)}"
    )
    raise ValueError(f"{value!r} is not an IGBP land class. {remedy}")


def _land_cover(value: Any, info: ValidationInfo) -> str | ParameterFile:
    return _file(value, info) if _names_a_file(value) else land_class(value)


def _lai(value: Any, info: ValidationInfo) -> float | list[float] | ParameterFile:
    if not isinstance(value, list):
        return _file(value, info) if _names_a_file(value) else _number("lai", value)
    if len(value) != 12:
        raise ValueError(f"there are {len(value)} values. Give one, or twelve for January to December")
    return [_number("lai", month) for month in value]


def _land_mask(value: Any, info: ValidationInfo) -> ParameterFile:
    if not _names_a_file(value):
        raise ValueError(
            f"{value!r} is not a file. Give a map of the land fraction, or of 1 for land and 0 for sea"
        )
    return _file(value, info)


LandCover = Annotated[Any, BeforeValidator(_land_cover)]
LeafAreaIndex = Annotated[Any, BeforeValidator(_lai)]


class Parameters(Section):
    lmc: File | None = None
    sand: Annotated[Any, number_or_file("sand")] = None
    clay: Annotated[Any, number_or_file("clay")] = None
    organic_matter: Annotated[Any, number_or_file("organic_matter")] = None
    land_cover: LandCover = None
    lai: LeafAreaIndex = None
    topography: Annotated[Any, number_or_file("topography")] = None
    water_fraction: Annotated[Any, number_or_file("water_fraction")] = None
    elevation: Annotated[Any, number_or_file("elevation")] = None
    land_mask: Annotated[Any, BeforeValidator(_land_mask)] = None

    @model_validator(mode="after")
    def _texture_is_possible(self) -> Self:
        sand = DEFAULTS["sand"] if self.sand is None and not self.lmc else self.sand
        clay = DEFAULTS["clay"] if self.clay is None and not self.lmc else self.clay
        if isinstance(sand, float) and isinstance(clay, float):
            check_texture(sand + clay)
        return self
