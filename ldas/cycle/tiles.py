"""The tiles of a run, as the cycle sees them, and the one tile of a run in this process."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from .model import Model
from .threads import Threads
from .tile import Tile
from .tiling import cut

Answer = TypeVar("Answer")


class TileLost(Exception):
    """A worker has gone, and its tile's state with it."""


class Tiles(Protocol):
    def open(self, model: Model) -> None:
        """Cut a model into tiles, in place of any earlier ones."""

    def do(self, method: Callable[..., None], *arguments: Any) -> None:
        """Have every tile call a method of Tile, now or before it next answers."""

    def ask(self, method: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        """Every tile's answer."""

    def close(self) -> None:
        """Free the tiles' memory."""


class OneTile:
    def __init__(self, threads: Threads) -> None:
        self._threads = threads
        self._tiles: list[Tile] = []

    def open(self, model: Model) -> None:
        self.close()
        self._tiles = [Tile(model, share, self._threads) for share in cut(model.footprints, 1)]

    def do(self, method: Callable[..., None], *arguments: Any) -> None:
        self.ask(method, *arguments)

    def ask(self, method: Callable[..., Answer], *arguments: Any) -> list[Answer]:
        return [method(tile, *arguments) for tile in self._tiles]

    def close(self) -> None:
        self._tiles = []
