"""The sections for what an experiment fits, or takes from another: calibration, scaling and climatology."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...observations.base import MIN_PAIRS, WINDOW_DAYS
from .period import Period
from .section import File, Section


class Fitted(Section):
    path: File | None = None
    """Another experiment's file of this kind, to use in place of a new fit."""
    period: Period | None = None
    """The days of the fit, also of one that `path` reuses. By default they are the experiment's."""


class SeasonalScaling(Fitted):
    method: Literal["fitted", "harmonic", "mean", "mean_variance", "none"] = "fitted"
    """`fitted` matches mean and sensitivity by likelihood. `harmonic` removes a constant and an annual wave,
    `mean` a running mean, and `mean_variance` also matches the variance. For retrievals and probes those
    three mean CDF matching. `none` suits only observations without bias."""
    window_days: int = Field(default=WINDOW_DAYS, ge=5, le=365)
    """The centred window of the running mean, and of `min_pairs`. It is an odd multiple of 5."""
    min_pairs: int = Field(default=MIN_PAIRS, ge=1)
    """An observation is not used if its window has fewer than this many, or for `fitted` and CDF matching if
    the whole period has. SMAP gives 20 in about two months."""

    @model_validator(mode="after")
    def _centred(self) -> Self:
        if self.window_days % 10 != 5:
            raise ValueError(
                "`window_days` must be an odd number of pentads. Choose from 5, 15, 25 and so on"
            )
        if self.method == "none" and (self.path or self.period):
            raise ValueError("`path` and `period` have no meaning for the method none. Remove them")
        return self
