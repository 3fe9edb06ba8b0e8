"""Single precision, and its exponential and logarithm. The C library's take one number at a time."""

import math

import numpy as np

from .compiling import pointwise
from .lanes import Lanes, binary_exponent, mantissa, power_of_two, rint

REAL = np.float32
LOG2_E, LN_2 = math.log2(math.e), math.log(2)


@pointwise
def _two_to_fraction(f: Lanes) -> Lanes:
    """2^f for |f| ≤ ½: the quintic that is just 1 at 0, and has the least relative error, 1e-7."""
    return 1.0 + f * (
        0.693146978 + f * (0.240222421 + f * (0.055507337 + f * (0.009671513 + f * 0.001326473)))
    )


@pointwise
def exp2(x: Lanes) -> Lanes:
    """2^x, for an x that the caller keeps within ±126."""
    n = rint(x)
    return _two_to_fraction(x - n) * power_of_two(n)


@pointwise
def exp(x: Lanes) -> Lanes:
    """e^x, with x limited to ±60."""
    x = min(max(x, -60.0), 60.0)
    n = rint(x * LOG2_E)
    return _two_to_fraction(x * LOG2_E - n) * power_of_two(n)


@pointwise
def log2(x: Lanes) -> Lanes:
    """log2 x = n + (2/ln 2) artanh s, where x = 2^n m, √½ ≤ m < √2 and s = (m − 1)/(m + 1). For x > 0.

    The second term is the odd quintic in s that has the least error, 3e-8.
    """
    m = mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    return binary_exponent(x) + s * (2.88539129 + s2 * (0.96147071 + s2 * 0.59897734))


@pointwise
def log(x: Lanes) -> Lanes:
    return LN_2 * log2(x)


@pointwise
def between(own: Lanes, other: Lanes, weight: Lanes) -> Lanes:
    """Linear from `own` at the weight 0 to `other` at 1."""
    return own + (other - own) * weight
