"""The priors of Zwieback et al. (2018), section 2.1.3."""

import math
from typing import NamedTuple

from forcing import InputError


class Priors(NamedTuple):
    """A pair is the centre and scale of a Student distribution, a number the mean of an exponential one."""

    variance: float = 0.1  # σ², (m3 m-3)²
    reference_variance: float = 0.1  # σ² of the reference
    l: tuple[float, float] = (1.0, 0.3)  # noqa: E741
    m: tuple[float, float] = (0.0, 0.3)  # m3 m-3
    lambda_: tuple[float, float] = (0.0, 0.3)
    mu: tuple[float, float] = (0.0, 0.3)  # m3 m-3
    kappa: tuple[float, float] = (0.0, 0.3)  # the paper gives no scale
    porosity: tuple[float, float] = (0.4, 0.1)  # m3 m-3; cut off at the mean moisture and at 1
    a: tuple[float, float] = (0.0, 3.0)
    b: float = 3.0
    degrees_of_freedom: float = 4.0  # of all the Student distributions


def checked(priors: Priors) -> Priors:
    """The same priors as floats, so that other values need no new compilation."""
    fields: dict = {}
    for name, given in priors._asdict().items():
        pair = isinstance(Priors._field_defaults[name], tuple)
        try:
            centre, width = map(float, given if pair else (0, given))
        except (TypeError, ValueError):
            centre = width = math.nan
        if not (math.isfinite(centre) and 0 < width < math.inf):
            form = "a centre and a positive scale" if pair else "a positive number"
            raise InputError(f"The prior {name}={given!r} is no distribution. Give {form}.")
        fields[name] = (centre, width) if pair else width
    return Priors(**fields)
