"""The `output` section."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from forcing.errors import suggestion

from ...land.layers import Layers
from ...products.registry import collections
from .section import Section, as_list


def known_variables(names: list[str], layers: Layers) -> list[str]:
    """The names in the order of the registry."""
    choices = [*collections(layers)["gph"], *collections(layers)["aup"]]
    for name in names:
        if name not in choices:
            remedy = suggestion(name, choices) or " The manual's page Output variables lists them"
            raise ValueError(f"there is no variable {name!r}.{remedy}")
    return [name for name in choices if name in names]


class Output(Section):
    variables: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] | None = None
    """The variables of `gph` and `aup` to write. By default all are written."""
    daily: bool = False
    """Write `gph` as means of UTC days, and not of three hours."""
    all_bits: bool = False
    """Keep every bit of `gph` and `aup` on a grid. They are otherwise rounded far below their errors."""
