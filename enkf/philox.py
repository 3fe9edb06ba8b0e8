"""Random numbers that are a pure function of seed, purpose, position, time and member."""

import math
import zlib
from typing import Any

import numpy as np
from numba import njit, uint64

COMPONENTS = 4  # normal numbers that one counter yields


@njit(cache=True, nogil=True, forceinline=True)
def philox(c0: int, c1: int, c2: int, c3: int, k0: int, k1: int) -> tuple[int, int, int, int]:
    """Philox-4x32-10 (Salmon et al. 2011): four random 32-bit words from a counter and a key."""
    low, shift = uint64(0xFFFFFFFF), uint64(32)
    x0, x1, x2, x3 = uint64(c0) & low, uint64(c1) & low, uint64(c2) & low, uint64(c3) & low
    key0, key1 = uint64(k0), uint64(k1)
    for _ in range(10):
        first, second = uint64(0xD2511F53) * x0, uint64(0xCD9E8D57) * x2
        x0, x1, x2, x3 = (
            (second >> shift) ^ x1 ^ key0,
            second & low,
            (first >> shift) ^ x3 ^ key1,
            first & low,
        )
        key0, key1 = (key0 + uint64(0x9E3779B9)) & low, (key1 + uint64(0xBB67AE85)) & low
    return x0, x1, x2, x3


@njit(inline="always")
def _box_muller(first: int, second: int) -> tuple[Any, Any]:
    """Two normal numbers from two words. Series stand in for log, sin and cos, so that loops vectorize."""
    uniform = np.float64(np.int64(first)) + 0.5  # times 2^-32
    exponent = (np.float64(uniform).view(np.int64) - 0x3FE6A09E667F3BCD) >> 52
    mantissa = np.int64(np.float64(uniform).view(np.int64) - (exponent << 52)).view(np.float64)  # √½ to √2
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    log = (exponent - 32) * math.log(2.0) + s * (
        2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7 + s2 * (2 / 9))))
    )
    radius = math.sqrt(-2.0 * log)

    x = np.int64(second) * (math.pi / 2**33) - math.pi / 4  # a quarter of the angle less π
    x2 = x * x
    sin = x * (1 - x2 * (1 / 6 - x2 * (1 / 120 - x2 * (1 / 5040 - x2 * (1 / 362880)))))
    cos = 1 - x2 * (1 / 2 - x2 * (1 / 24 - x2 * (1 / 720 - x2 * (1 / 40320 - x2 * (1 / 3628800)))))
    sin, cos = 2 * sin * cos, cos * cos - sin * sin
    return radius * (sin * sin - cos * cos), -2 * radius * sin * cos


@njit(cache=True, nogil=True, error_model="numpy")
def _fill_with_normals(out: np.ndarray, positions: np.ndarray, time: int, seed: int, purpose: int) -> None:
    members = out.shape[2]
    counters = np.repeat(positions, members)
    member = np.arange(len(counters)) % members
    first, second, third, fourth = out[0].ravel(), out[1].ravel(), out[2].ravel(), out[3].ravel()
    for i in range(len(counters)):
        words = philox(counters[i], counters[i] >> 32, time, member[i], seed, purpose)
        first[i], second[i] = _box_muller(words[0], words[1])
        third[i], fourth[i] = _box_muller(words[2], words[3])


def standard_normals(
    seed: int, purpose: str, positions: np.ndarray, time: int, components: int, members: int
) -> np.ndarray:
    """Independent N(0, 1) numbers, (component, position, member), for integer positions and time."""
    if not 0 <= seed < 2**32 or not 1 <= components <= COMPONENTS:
        raise ValueError(f"the seed must fit in 32 bits, and there can be 1 to {COMPONENTS} components")
    out = np.empty((COMPONENTS, len(positions), members), np.float32)
    _fill_with_normals(out, positions, time, seed, zlib.crc32(purpose.encode()))
    return out[:components]
