"""Taking one run through its period: files, checkpoints, and going on after a stop or a loss."""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forcing import InputError

from ..grid.clock import DAY, WINDOW
from ..products.chunks import Mapper
from ..products.opening import MANIFEST, manifest
from ..products.series import Series, file_span
from ..products.writing import fields, save
from .checkpoint import Checkpoint, Checkpoints, Damaged
from .loop import cycle
from .model import Model
from .observer import Offered
from .stopping import Stop
from .tile import Tile
from .tiles import TileLost, Tiles

SHORTEST_INTERVAL = 10.0  # s between checkpoints
CHECKPOINT_SHARE = 0.04  # of the time
MOST_LOSSES = 5  # of workers, with no checkpoint in between
YEAR = 365  # days
Progress = Callable[[str, int, int], None]  # stage, done, total


@dataclass
class Workshop:
    """What the runs of an experiment share."""

    tiles: Tiles
    mapper: Mapper
    stop: Stop
    progress: Progress
    notes: list[str]
    checkpoint_seconds: float | None = None


@dataclass
class Run:
    workshop: Workshop
    name: str
    folder: Path
    model: Model
    series: Series | None = None  # None in a spin-up, which leaves only its checkpoint
    spin_up: "Run | None" = None
    offer: Callable[[np.datetime64], Offered | None] | None = None
    loops: int = 1

    def __post_init__(self) -> None:
        self._tiles, self._checkpoints = (
            self.workshop.tiles,
            Checkpoints(self.folder.resolve() / "checkpoints"),
        )
        self._days = int((self.model.end - self.model.start) // DAY)
        self._files: list[str] = []
        self._total = self._days * self.loops

    def complete(self) -> list[str]:
        """Go on from the last checkpoint to the end. Returns the names of the files."""
        losses: list[list[Path]] = []
        while True:
            self.folder.mkdir(exist_ok=True)
            self._tidy()
            try:
                done, self._files = self._resume()
                scratch = tempfile.TemporaryDirectory("", ".scratch", self.folder, ignore_cleanup_errors=True)
                with scratch, self.workshop.stop.deferred():
                    self._advance(done, Path(scratch.name).resolve())
                return self._files
            except TileLost as loss:
                losses.append(self._checkpoints.newest_first())
                if losses.count(losses[-1]) > MOST_LOSSES:
                    raise ConnectionError(
                        f"{loss} Workers keep dying: give them more memory, and run again."
                    ) from None
                self.workshop.notes.append(f"{loss} The {self.name} went back to its last checkpoint.")
            finally:
                self._tiles.close()

    def _tidy(self) -> None:
        """Remove what a killed process has left."""
        for abandoned in [*self.folder.glob(".scratch*"), *self.folder.glob(".*.partial")]:
            shutil.rmtree(abandoned, ignore_errors=True) if abandoned.is_dir() else abandoned.unlink()

    def _resume(self) -> tuple[int, list[str]]:
        """Set the tiles to the newest sound checkpoint. Returns the days done, and the files so far."""
        finished = manifest(self.folder)
        for checkpoint in self._candidates():
            if lost := [name for name in checkpoint.files if not (self.folder / name).exists()]:
                if finished and finished.end < self.model.end:
                    raise InputError(
                        f"{self.folder} cannot be extended: it lacks {lost[0]}. Put that back, or move "
                        f"{self.folder} away to make that run again from the start."
                    )
                note = f"{self.folder / lost[0]} was missing, so the {self.name} went back to before it."
                self.workshop.notes += [note] * (note not in self.workshop.notes)
                (self.folder / MANIFEST).unlink(missing_ok=True)
                self._checkpoints.remove(checkpoint.folder)
                continue
            try:
                self._tiles.open(self.model)
                self._tiles.ask(Tile.restore, checkpoint, self.model.start + checkpoint.days * DAY)
            except Damaged as damage:
                self._set_aside(checkpoint.folder, damage)
                continue
            for later in self._checkpoints.newest_first():
                if int(later.name) > checkpoint.days:
                    self._checkpoints.remove(later)
            if checkpoint.is_provisional and checkpoint.days < self._total:
                self.workshop.notes.append(
                    f"The {self.name} had no earlier checkpoint, so its last day was not made again."
                )
            return checkpoint.days, checkpoint.files
        if finished and self.model.start + DAY < finished.end < self.model.end:
            raise InputError(
                f"{self.folder} cannot be extended: its checkpoints are damaged or missing. Its output up to "
                f"{str(finished.end - DAY)[:10]} is unharmed. Restore `checkpoints` from a copy, or move "
                f"{self.folder} away to make that run again from the start."
            )
        self._start()
        return 0, []

    def _candidates(self) -> list[Checkpoint]:
        """The checkpoints, newest first. An extension would rather make a provisional day again."""
        found = []
        for folder in self._checkpoints.newest_first():
            try:
                checkpoint = Checkpoint.open(folder)
            except Damaged as damage:
                self._set_aside(folder, damage)
                continue
            if checkpoint.is_provisional and checkpoint.days == 1 < self._total:
                self._checkpoints.remove(folder)  # the start serves as the one before it
            else:
                found.append(checkpoint)
        return sorted(found, key=lambda one: one.is_provisional and one.days < self._total)

    def _start(self) -> None:
        while self.spin_up:
            spun_up = self.spin_up.last_checkpoint()
            self._tiles.open(self.model)
            try:
                self._tiles.ask(Tile.start, Checkpoint.open(spun_up))
                return
            except Damaged as damage:
                self._set_aside(spun_up, damage)
        self._tiles.open(self.model)
        self._tiles.do(Tile.start, None)

    def last_checkpoint(self) -> Path:
        """The folder of the state at the end, which is reached now if it has not been."""
        if not (folder := self._checkpoints.folder / str(self._total)).exists():
            self.complete()
        self._tidy()
        return folder

    def _set_aside(self, folder: Path, damage: Damaged) -> None:
        aside = folder.with_name(f"{folder.name}.damaged")
        shutil.rmtree(aside, ignore_errors=True)
        folder.rename(aside)
        self.workshop.notes.append(f"The checkpoint {aside} is damaged: {damage}. It was not used.")

    def _advance(self, done: int, scratch: Path) -> None:
        model, workshop, tiles, lag = self.model, self.workshop, self._tiles, self.model.lag_days * DAY
        is_provisional = model.is_last_day_provisional and self.series is not None
        tiles.do(Tile.record_in, scratch)
        if (finished := manifest(self.folder)) and finished.end < model.end:
            finished._replace(is_being_extended=True).save(self.folder)
        self._unwritten = max(model.start + done * DAY - lag, model.start)
        due = time.monotonic() + (workshop.checkpoint_seconds or SHORTEST_INTERVAL)
        for days in range(done + 1, self._total + 1):
            today = model.start + (days - 1) % self._days * DAY
            cycle(tiles, np.arange(today, today + DAY, WINDOW), self.offer, model.analysis is not None)
            if not self.series and today + DAY == model.end and self._days < YEAR:
                # Part of a year ends in another season than it starts in. An autumn would hand its snow
                # and frost to its own first day, again and again.
                tiles.do(Tile.thaw)
            tiles.ask(Tile.is_ready)
            began, stops = time.monotonic(), workshop.stop.is_asked
            saves = stops or began >= due or days >= self._total - is_provisional
            self._write_through(today - lag, now=saves)
            if saves:
                self._checkpoints.write(
                    days,
                    self._files,
                    scratch,
                    lambda folder: len(tiles.ask(Tile.save, folder)),
                    provisional=is_provisional and days == self._total,
                )
                cost = time.monotonic() - began
                due = (
                    began
                    + cost
                    + (workshop.checkpoint_seconds or max(SHORTEST_INTERVAL, cost / CHECKPOINT_SHARE))
                )
            workshop.progress(self.name, days, self._total)
            if stops:
                raise KeyboardInterrupt
        if self.series:
            # A smoother's last days follow its last checkpoint, so that an extension makes them anew.
            for day in np.arange(self._unwritten, model.end, DAY):
                tiles.do(Tile.release, day)
                self._write_through(day, now=day + DAY == model.end)
            self._files.append(self._write_budget(self.series))

    def _write_through(self, day: np.datetime64, *, now: bool) -> None:
        """Write what has been recorded up to the end of `day`: now, or if that completes a file."""
        span = file_span(self.model.domain.size)
        if self.series and day >= self._unwritten and (now or (day + DAY).astype(span) != day.astype(span)):
            parts = self._tiles.ask(Tile.hand_in)
            written = self.series.write(parts, self._unwritten, day + DAY, self.workshop.mapper)
            self._files, self._unwritten = sorted({*self._files, *written}), day + DAY

    def _write_budget(self, series: Series) -> str:
        cells, terms = zip(*self._tiles.ask(Tile.budget), strict=True)
        order = np.argsort(np.concatenate(cells))
        whole = {name: np.concatenate([part[name] for part in terms])[order] for name in terms[0]}
        save(fields("budget", series.domain, whole), self.folder / "budget.nc", series.about)
        return "budget.nc"
