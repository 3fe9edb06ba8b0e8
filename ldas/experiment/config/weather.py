"""The `forcing` section."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from .section import Files, Seed, TableOptions

StationFormat = Literal["table", "fluxnet2015", "ameriflux", "plumber2", "uscrn", "scan"]
GriddedFormat = Literal["era5", "era5_land", "merra2", "gldas", "nldas2", "wfde5", "alma", "netcdf"]


class Forcing(TableOptions):
    format: Literal[StationFormat, GriddedFormat, "synthetic"] = "table"
    path: Files | None = None
    gaps: Literal["refuse", "fill"] = "refuse"
    stamp: Literal["end", "start", "middle"] | None = None  # the format's own
    climate: Literal["temperate", "dry", "snowy"] = "temperate"
    seed: Seed = 1

    @property
    def is_gridded(self) -> bool:
        return self.format in get_args(GriddedFormat)

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        if self.format != "synthetic" and self.path is None:
            raise ValueError(f"the format {self.format} needs a `path`. Give one, or set `format: synthetic`")
        own = {"climate", "seed"}
        changed = set(self.model_dump(exclude_defaults=True)) - {"format"}
        foreign = own | {"day_first"} if self.is_gridded else own
        if stray := changed - own if self.format == "synthetic" else changed & foreign:
            raise ValueError(
                f"`{min(stray)}` has no meaning for the format {self.format}. Remove it, or change `format`"
            )
        return self
