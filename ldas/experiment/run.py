"""Taking one run through its period: files, checkpoints, and going on after a stop or a loss."""

import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forcing import InputError

from ..cycle.loop import ObservationSource, Tiles, cycle, longest_stretch
from ..cycle.spec import RunSpec
from ..cycle.tile import Tile
from ..grid.clock import DAY, WINDOWS_A_DAY
from ..grid.threads import Threads
from ..land.output import joined
from ..land.variables import BUDGET
from ..products.opening import MANIFEST, manifest
from ..products.run_files import RunFiles, starts_file
from ..products.writing import save_by_cell
from .checkpoint import Checkpoint, Checkpoints, Damaged, Draft, restore_tile, start_tile
from .cluster import TileLost
from .stopping import Stop
from .writer import Writer

SHORTEST_INTERVAL = 10.0  # s between checkpoints
CHECKPOINT_SHARE = 0.04  # of the time
MOST_LOSSES = 5  # of workers, with no checkpoint in between
LONGEST_STRETCH = 1.0  # s, roughly, that the cycle takes over a stretch of several days
Progress = Callable[[str, int, int], None]  # stage, done, total


@dataclass
class RunContext:
    """What the runs of an experiment share."""

    tiles: Tiles
    threads: Threads
    stop: Stop
    progress: Progress
    notes: list[str]
    checkpoint_seconds: float | None = None


@dataclass
class Run:
    context: RunContext
    name: str
    folder: Path
    spec: RunSpec
    output: RunFiles | None = None  # None in a spin-up, which leaves only its checkpoint
    spin_up: "Run | None" = None
    observations: ObservationSource | None = None
    loops: int = 1
    is_last_day_provisional: bool = False  # its weather may change once that of later days is known

    def __post_init__(self) -> None:
        self._tiles = self.context.tiles
        self._checkpoints = Checkpoints(self.folder.resolve() / "checkpoints")
        self._start_time, self._end_time = self.spec.period
        self._days = int((self._end_time - self._start_time) // DAY)
        self._total = self._days * self.loops

    def complete(self) -> list[str]:
        """Go on from the last checkpoint to the end. Returns the names of the files."""
        losses: list[list[Path]] = []
        while True:
            self.folder.mkdir(exist_ok=True)
            self._tidy()
            try:
                done, files = self._resume()
                with ExitStack() as stack:
                    folder = tempfile.TemporaryDirectory(
                        "", ".scratch", self.folder, ignore_cleanup_errors=True
                    )
                    scratch = Path(stack.enter_context(folder)).resolve()
                    stack.enter_context(self.context.stop.deferred())
                    if not self.output:
                        self._advance(done, scratch, None)
                        return []
                    written = self._start_time + max(done - self.spec.lag_days, 0) * DAY
                    writer = Writer(
                        self.output, self._tiles, self.context.threads, scratch, files=files, end=written
                    )
                    self._advance(done, scratch, stack.enter_context(writer))
                    self._write_lagged_days(writer)
                    return [*writer.files, self._write_budget(self.output)]
            except TileLost as loss:
                losses.append(self._checkpoints.newest_first())
                if losses.count(losses[-1]) > MOST_LOSSES:
                    raise ConnectionError(
                        f"{loss} Workers keep dying: give them more memory, and run again."
                    ) from None
                self.context.notes.append(f"{loss} The {self.name} went back to its last checkpoint.")
            finally:
                self._tiles.close()

    def _tidy(self) -> None:
        """Remove what a killed process has left."""
        for abandoned in [*self.folder.glob(".scratch*"), *self.folder.glob(".*.partial")]:
            if abandoned.is_dir():
                shutil.rmtree(abandoned, ignore_errors=True)
            else:
                abandoned.unlink()

    def _resume(self) -> tuple[int, list[str]]:
        """Set the tiles to the newest sound checkpoint. Returns the days done, and the files so far."""
        finished = manifest(self.folder)
        for checkpoint in self._candidates():
            if lost := [name for name in checkpoint.files if not (self.folder / name).exists()]:
                if finished and finished.end < self._end_time:
                    raise InputError(
                        f"{self.folder} cannot be extended: it lacks {lost[0]}. Put that back, or move "
                        f"{self.folder} away to make that run again from the start."
                    )
                note = f"{self.folder / lost[0]} was missing, so the {self.name} went back to before it."
                if note not in self.context.notes:
                    self.context.notes.append(note)
                (self.folder / MANIFEST).unlink(missing_ok=True)
                self._checkpoints.remove(checkpoint.folder)
                continue
            try:
                self._tiles.open(self.spec)
                self._tiles.ask(restore_tile, checkpoint, self._start_time + checkpoint.days * DAY)
            except Damaged as damage:
                self._set_aside(checkpoint.folder, damage)
                continue
            for later in self._checkpoints.newest_first():
                if int(later.name) > checkpoint.days:
                    self._checkpoints.remove(later)
            if checkpoint.is_provisional and checkpoint.days < self._total:
                self.context.notes.append(
                    f"The {self.name} had no earlier checkpoint, so its last day was not made again."
                )
            return checkpoint.days, checkpoint.files
        if finished and self._start_time + DAY < finished.end < self._end_time:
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
            self._tiles.open(self.spec)
            try:
                self._tiles.ask(start_tile, Checkpoint.open(spun_up))
                return
            except Damaged as damage:
                self._set_aside(spun_up, damage)
        self._tiles.open(self.spec)
        self._tiles.do(start_tile, None)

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
        self.context.notes.append(f"The checkpoint {aside} is damaged: {damage}. It was not used.")

    def _advance(self, done: int, scratch: Path, writer: Writer | None) -> None:
        context, tiles, lag = self.context, self._tiles, self.spec.lag_days * DAY
        is_provisional = self.is_last_day_provisional and self.output is not None
        # An extension repeats a provisional last day, so it needs the day before as well.
        first_final_day = self._total - 1 if is_provisional else self._total
        finished = manifest(self.folder)
        if finished and finished.end < self._end_time:
            finished._replace(is_being_extended=True).save(self.folder)
        next_checkpoint = time.monotonic() + (context.checkpoint_seconds or SHORTEST_INTERVAL)
        day_before: Draft | None = None
        while done < self._total:
            start = self._start_time + done % self._days * DAY
            days = self._days_at_once(start, most=max(first_final_day - done, 1))
            end = start + days * DAY
            done += days
            cycle(tiles, self.spec, (start, end), self.observations)
            if self.spec.is_spin_up and end == self._end_time and all(tiles.ask(_close_spin_up_loop)):
                done = self._total  # further loops would change no cell
            tiles.ask(_is_ready)
            now, stops = time.monotonic(), context.stop.is_asked
            saves = stops or now >= next_checkpoint or done == self._total
            if writer:
                self._write_until(writer, end - lag, now=saves)
            if saves:
                files = writer.files if writer else []
                if day_before:
                    self._checkpoints.commit(day_before, files, provisional=False)
                is_last = done == self._total
                self._checkpoints.commit(
                    self._draft(done, scratch), files, provisional=is_provisional and is_last
                )
                cost = time.monotonic() - now
                interval = context.checkpoint_seconds or max(SHORTEST_INTERVAL, cost / CHECKPOINT_SHARE)
                next_checkpoint = now + cost + interval
            elif done == first_final_day:
                day_before = self._draft(done, scratch)  # it waits, so that the last files are written once
            context.progress(self.name, done, self._total)
            if stops:
                raise KeyboardInterrupt

    def _write_lagged_days(self, writer: Writer) -> None:
        """A smoother's last days follow its last checkpoint, so that an extension makes them anew."""
        for day in np.arange(writer.end, self._end_time, DAY):
            self._tiles.do(Tile.release, day, WINDOWS_A_DAY)
            self._write_until(writer, day + DAY, now=day + DAY == self._end_time)

    def _draft(self, days: int, scratch: Path) -> Draft:
        return Draft.of(self._tiles, scratch / f"checkpoint_{days}", days)

    def _days_at_once(self, start: np.datetime64, most: int) -> int:
        """A stretch of whole days, which ends with the period or a file at the latest."""
        if (self.context.checkpoint_seconds or SHORTEST_INTERVAL) < LONGEST_STRETCH:
            return 1
        end = min(start + min(longest_stretch(self.spec) // WINDOWS_A_DAY, most) * DAY, self._end_time)
        if self.output:
            lag = self.spec.lag_days * DAY
            days = np.arange(start, end, DAY) + DAY
            end = min(days[starts_file(days - lag, self.spec.domain.size)], default=end)
        return max(int((end - start) // DAY), 1)

    def _write_until(self, writer: Writer, end: np.datetime64, *, now: bool) -> None:
        """Write what has been recorded up to `end`: now, or while the run goes on if it completes a file."""
        if end > writer.end and (now or starts_file(end, self.spec.domain.size)):
            writer.start(end)
        if now:
            writer.finish()

    def _write_budget(self, output: RunFiles) -> str:
        terms = joined(self._tiles.ask(_budget))
        order = np.argsort(terms["cell"])
        values = {name: terms.pop(name)[order] for name in BUDGET}
        save_by_cell(
            self.folder / "budget.nc",
            self.spec.domain,
            values,
            BUDGET,
            output.about,
            self.context.threads.map,
        )
        return "budget.nc"


# What a run asks of its tiles, which may be on workers.


def _close_spin_up_loop(tile: Tile) -> bool:
    assert tile.spin_up
    return tile.spin_up.close_loop()


def _is_ready(tile: Tile) -> bool:
    """Answers once all earlier calls are done."""
    return True


def _budget(tile: Tile) -> dict[str, np.ndarray]:
    terms = tile.budget.terms() | {"cell": tile.partition.cells}
    return {name: values[tile.partition.own] for name, values in terms.items()}
