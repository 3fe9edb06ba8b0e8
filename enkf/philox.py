"""Random numbers that are a pure function of seed, purpose, position, time and member."""

import math
import zlib

import numpy as np
from numba import njit, uint64

COMPONENTS = 4  # normal numbers that one counter yields


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def _fill_with_normals(out: np.ndarray, positions: np.ndarray, time: int, seed: int, purpose: int) -> None:
    components = out.shape[0]
    for i, position in enumerate(positions):
        for member in range(out.shape[2]):
            words = philox(position, position >> 32, time, member, seed, purpose)
            for k in range(0, components, 2):  # Box–Muller turns two words into two normals
                radius = math.sqrt(-2.0 * math.log((words[k] + 0.5) / 2.0**32))
                angle = 2.0 * math.pi * words[k + 1] / 2.0**32
                out[k, i, member] = radius * math.cos(angle)
                if k + 1 < components:
                    out[k + 1, i, member] = radius * math.sin(angle)


def standard_normals(
    seed: int, purpose: str, positions: np.ndarray, time: int, components: int, members: int
) -> np.ndarray:
    """Independent N(0, 1) numbers, (component, position, member), for integer positions and time."""
    if not 0 <= seed < 2**32 or not 1 <= components <= COMPONENTS:
        raise ValueError(f"the seed must fit in 32 bits, and there can be 1 to {COMPONENTS} components")
    out = np.empty((components, len(positions), members), np.float32)
    _fill_with_normals(out, positions, time, seed, zlib.crc32(purpose.encode()))
    return out
