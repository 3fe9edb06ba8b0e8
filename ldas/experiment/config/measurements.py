"""The entries of `observations`, `insitu` and `products`, and the settings of `validation`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...observations.table import STEEPEST_ANGLE
from ...validation.metrics import MIN_SAMPLES, MINIMUM_PAIRS
from ...validation.pixels import SIDES
from .section import Files, Section, TableOptions, as_list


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
    stamp: Literal["end", "start", "middle"] | None = None  # the format's own

    @model_validator(mode="after")
    def _stamp_fits_the_format(self) -> Self:
        if self.format == "ismn" and self.stamp:
            raise ValueError("`stamp` has no meaning for the format ismn. Remove it")
        return self

    def options(self) -> dict[str, Any]:
        return super().options() | self.model_dump(include={"stamp"}, exclude_none=True)


class Product(Section):
    name: str = Field(default="L4_SM", min_length=1)
    format: Literal["smap_l4"] = "smap_l4"
    path: Files


class Pixel(Section):
    name: str = Field(min_length=1)
    lat: float = Field(gt=-84, lt=84)
    lon: float = Field(ge=-180, le=360)
    size_km: int

    @model_validator(mode="after")
    def _is_a_cell(self) -> Self:
        if self.size_km not in SIDES:
            raise ValueError(f"`size_km` is {self.size_km}. Choose 9 or 36")
        return self


class Validation(Section):
    min_samples: int = Field(default=MIN_SAMPLES, ge=MINIMUM_PAIRS, le=1_000_000)
    quality_control: bool = True
    unfavourable: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    reference_pixels: Annotated[list[Pixel], BeforeValidator(as_list)] = Field(default_factory=list)
