"""The entries of `observations`, `insitu` and `products`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...observations.table import STEEPEST_ANGLE
from .section import Files, Section, TableOptions


class Observations(TableOptions):
    format: Literal["table", "smap_l1c", "smap_l2", "smap_l3"] = "table"
    path: Files
    quantity: Literal["tb", "soil_moisture"] | None = None
    angle: float | None = Field(default=None, ge=0, le=STEEPEST_ANGLE)

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        stray = set(self.model_dump(exclude_defaults=True)) - {"format", "path", "quantity"}
        if self.format != "table" and stray:
            raise ValueError(f"`{min(stray)}` has no meaning for the format {self.format}. Remove it")
        if self.format == "smap_l1c" and self.quantity == "soil_moisture":
            raise ValueError("smap_l1c has no soil moisture. Remove `quantity`, or use smap_l2 or smap_l3")
        return self


class InSitu(TableOptions):
    format: Literal["table", "ismn", "uscrn", "scan", "fluxnet2015", "ameriflux", "plumber2"] = "table"
    path: Files


class Product(Section):
    name: str = Field(default="L4_SM", min_length=1)
    format: Literal["smap_l4"] = "smap_l4"
    path: Files
