"""The `forcing` section."""

from typing import Literal, Self

from pydantic import model_validator

from .section import File, Seed, TableOptions


class Forcing(TableOptions):
    format: Literal["table", "synthetic"] = "table"
    path: File | None = None
    gaps: Literal["refuse", "fill"] = "refuse"
    stamp: Literal["end", "start", "middle"] = "end"
    climate: Literal["temperate", "dry", "snowy"] = "temperate"
    seed: Seed = 1

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        if self.format == "table" and self.path is None:
            raise ValueError("a table needs a `path`. Give one, or set `format: synthetic`")
        own = {"format", "climate", "seed"}
        changed = set(self.model_dump(exclude_defaults=True)) - {"format"}
        if stray := changed - own if self.format == "synthetic" else changed & own:
            raise ValueError(
                f"`{min(stray)}` has no meaning for the format {self.format}. Remove it, or change `format`"
            )
        return self
