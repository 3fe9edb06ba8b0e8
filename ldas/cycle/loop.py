"""The assimilation cycle."""

from collections.abc import Callable, Iterable

import numpy as np

from .observer import Offered
from .tile import Tile
from .tiles import Tiles
from .update import joined


def cycle(
    tiles: Tiles,
    times: Iterable[np.datetime64],
    offer: Callable[[np.datetime64], Offered | None] | None,
    assimilate: bool,
) -> None:
    """Every 3 h: observe, analyse, forecast.

    Without the analysis this is the open loop, and with nothing on offer too, the model alone.
    The tiles are one in this process, or many on a cluster. Only observations pass between them.
    """
    for time in times:
        offered = offer(time) if offer else None
        tiles.do(Tile.observe, time, offered)
        if assimilate and offered and (observations := joined(tiles.ask(Tile.observations))):
            tiles.do(Tile.analyse, observations)
        tiles.do(Tile.forecast)
