"""The `output` section."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from forcing.errors import suggestion

from ...products.registry import AUP, GPH
from .section import Section, as_list


def _known(names: list[str]) -> list[str]:
    choices = [*GPH, *AUP]
    for name in names:
        if name not in choices:
            remedy = suggestion(name, choices) or " docs/variables.md lists them"
            raise ValueError(f"there is no variable {name!r}.{remedy}")
    return [name for name in choices if name in names]


class Output(Section):
    variables: (
        Annotated[list[str], BeforeValidator(as_list), Field(min_length=1), AfterValidator(_known)] | None
    ) = None
    daily: bool = False
