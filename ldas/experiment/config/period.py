"""Periods of whole days."""

import datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from .section import Section


def _day(value: Any) -> Any:
    try:
        return datetime.datetime.strptime(str(value), "%Y-%m-%d").date()
    except ValueError:
        raise ValueError(f"{value!r} is not a day of the calendar. Write it as 2016-01-31") from None


Day = Annotated[
    datetime.date, BeforeValidator(_day), Field(ge=datetime.date(1900, 1, 1), le=datetime.date(2200, 1, 1))
]


class Period(Section):
    start: Day
    """The first UTC day, such as 2016-01-01."""
    end: Day
    """The last UTC day, which is included."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before it starts on {self.start}. Swap the days")
        return self

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The first instant of the period, and the first after it."""
        return np.datetime64(self.start, "s"), np.datetime64(self.end + datetime.timedelta(days=1), "s")

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"
