"""What a land parameter may be set to: a value within its limits, or a file."""

import difflib
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, ValidationInfo

from ..land.land_cover import IGBP, LAND_COVER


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
}


def existing_file(path: Path | str, info: ValidationInfo) -> Path:
    """The absolute form of a path that is relative to the configuration file."""
    context = info.context or {}
    full = (context.get("folder", Path.cwd()) / Path(path).expanduser()).resolve()
    if context.get("files_must_exist", True) and not full.is_file():
        nearby = [other.name for other in full.parent.iterdir()] if full.parent.is_dir() else []
        similar = [
            name
            for name in difflib.get_close_matches(full.name, nearby, n=1, cutoff=0.7)
            if name != full.name
        ]
        remedy = (
            f"Did you mean {similar[0]}?"
            if similar
            else "Give a file's path, relative to the configuration file"
        )
        raise ValueError(f"there is no file {full}. {remedy}")
    return full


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


def _names_a_file(value: Any) -> bool:
    return isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())


def number_or_file(name: str) -> BeforeValidator:
    def validate(value: Any, info: ValidationInfo) -> float | Path:
        return existing_file(value, info) if _names_a_file(value) else _number(name, value)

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


def _land_cover(value: Any, info: ValidationInfo) -> str | Path:
    return existing_file(value, info) if _names_a_file(value) else land_class(value)


def _lai(value: Any, info: ValidationInfo) -> float | list[float] | Path:
    if not isinstance(value, list):
        return existing_file(value, info) if _names_a_file(value) else _number("lai", value)
    if len(value) != 12:
        raise ValueError(f"there are {len(value)} values. Give one, or twelve for January to December")
    return [_number("lai", month) for month in value]


LandCover = Annotated[Any, BeforeValidator(_land_cover)]
LeafAreaIndex = Annotated[Any, BeforeValidator(_lai)]
