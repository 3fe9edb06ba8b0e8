"""The soil's layers and the time step. "Surface", "root zone" and all that varies with depth follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forcing import InputError

DEFAULT_LAYERS = (0.05, 0.15, 0.30, 0.60, 1.00, 2.00)  # m to their bottoms
MOST_LAYERS = 26
THINNEST_LAYER = 0.01  # m; one step's evaporation could empty a thinner one
SHALLOWEST_SOIL, DEEPEST_SOIL = 0.3, 10.0  # m
SURFACE_DEPTH, ROOT_ZONE_DEPTH = 0.05, 1.0  # m, as in L4_SM

WEATHER_STEP = 1800  # s over which the weather is held constant
DEFAULT_STEP = 1800  # s
SHORTEST_STEP = 60  # s; in a shorter one, single precision would lose the deep soil's changes


def checked_step(step: object) -> int:
    choices = [one for one in range(SHORTEST_STEP, WEATHER_STEP + 1) if WEATHER_STEP % one == 0]
    if step not in choices:
        raise InputError(
            f"The step is {step!r}. Give seconds from {SHORTEST_STEP} on that divide half an hour, "
            "such as 450, 900 or 1800"
        )
    return choices[choices.index(step)]


@dataclass(frozen=True)
class Layers:
    """Layers of soil, given by the depths of their bottoms in m."""

    bottoms: tuple[float, ...] = DEFAULT_LAYERS

    @classmethod
    def checked(cls, bottoms: Sequence[float] | np.ndarray) -> "Layers":
        example = f"Give the depth of each layer's bottom in metres, such as {list(DEFAULT_LAYERS)}"
        try:
            depths = np.array(bottoms, float)
        except (TypeError, ValueError):
            raise InputError(f"The layers {bottoms!r} are not depths. {example}") from None
        if depths.ndim != 1 or not 2 <= len(depths) <= MOST_LAYERS:
            raise InputError(f"There must be from 2 to {MOST_LAYERS} layers. {example}")
        if not np.all(np.diff(depths, prepend=0.0) >= THINNEST_LAYER - 1e-9):
            raise InputError(f"Each layer must end at least 1 cm below the one above it. {example}")
        if not SHALLOWEST_SOIL <= depths[-1] <= DEEPEST_SOIL:
            raise InputError(
                f"The soil ends at {depths[-1]:g} m, not from {SHALLOWEST_SOIL:g} to {DEEPEST_SOIL:g} m. "
                f"{example}"
            )
        return cls(tuple(depths.round(6).tolist()))

    def __len__(self) -> int:
        return len(self.bottoms)

    @cached_property
    def thickness(self) -> np.ndarray:
        return np.diff(self.bottoms, prepend=0.0)

    @cached_property
    def tops(self) -> np.ndarray:
        return np.array([0.0, *self.bottoms[:-1]])

    @cached_property
    def middles(self) -> np.ndarray:
        return self.tops + self.thickness / 2

    @property
    def depth(self) -> float:
        return self.bottoms[-1]

    @property
    def surface_depth(self) -> float:
        """5 cm, unless the top layer is thicker."""
        return max(SURFACE_DEPTH, self.bottoms[0])

    @property
    def root_zone_depth(self) -> float:
        """1 m, unless the soil is shallower."""
        return min(ROOT_ZONE_DEPTH, self.depth)

    @cached_property
    def surface_shares(self) -> np.ndarray:
        return self.shares(0.0, self.surface_depth)

    @cached_property
    def surface_count(self) -> int:
        """The number of layers that reach into the surface soil."""
        return int(np.count_nonzero(self.surface_shares))

    @cached_property
    def root_zone_shares(self) -> np.ndarray:
        return self.shares(0.0, self.root_zone_depth)

    def shares(self, top: float, bottom: float) -> np.ndarray:
        """Each layer's weight in the mean from `top` to `bottom` (m).

        If the two are equal, the value at that depth is linear between the layers' middles.
        """
        if bottom > top:
            overlap = np.diff(np.clip([0.0, *self.bottoms], top, bottom))
            return overlap / overlap.sum()
        return np.array([np.interp(top, self.middles, layer) for layer in np.eye(len(self))])

    def profile(self, by_depth: dict[float, float]) -> np.ndarray:
        """The value at each layer's middle of a profile that is linear between some depths (m)."""
        return np.interp(self.middles, list(by_depth), list(by_depth.values()))


def weighted_sum(by_layer: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Σ share × layer, added in order, so that a cell's bits do not depend on the other cells."""
    terms = [layer * share for layer, share in zip(by_layer, shares.tolist(), strict=False) if share]
    return sum(terms[1:], terms[0])
