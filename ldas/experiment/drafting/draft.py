"""An experiment in the making: its keys so far, and what has become of each download."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from forcing.intervals import spell_duration

from ...inputs.survey.downloads import Download, LeftOut, Role
from .document import Option, PathWriter, Question

MOST_OPTIONS = 12


@dataclass
class Draft:
    downloads: list[Download]  # that have not been left out
    left_out: list[LeftOut]
    paths: PathWriter
    document: dict[str, Any] = field(default_factory=dict)  # with a Question for each value that is open
    chosen: dict[str, list[str]] = field(default_factory=dict)  # sentences on each key of the document
    missing: list[str] = field(default_factory=list)
    sites: pd.DataFrame | None = None  # as `Download.places`; none for a box, or while they are open
    days: tuple[pd.Timestamp, pd.Timestamp] | None = None  # the first and the last

    def having(self, *roles: Role) -> list[Download]:
        return [one for one in self.downloads if one.role in roles]

    def drop(self, download: Download, reason: str) -> None:
        self.downloads.remove(download)
        self.left_out.append(LeftOut(download.paths, reason))

    def say(self, key: str, sentence: str) -> None:
        self.chosen.setdefault(key, []).append(sentence)

    def name(self, download: Download) -> str:
        first = self.paths.one(download.paths[0])
        return first + (f" and {len(download.paths) - 1:,} more" if download.paths[1:] else "")

    def about(self, download: Download) -> str:
        facts = [download.title]
        if download.step is not None:
            facts.append(
                f"every {spell_duration(float(download.step / np.timedelta64(1, 's'))).removeprefix('1 ')}"
            )
        if len(download.places) > 1:
            facts.append(f"at {len(download.places):,} places")
        if pd.notna(download.start):
            facts.append(f"{download.start:%Y-%m-%d} to {download.end:%Y-%m-%d}")
        return f"{self.name(download)} ({', '.join(facts)})"

    def entry(self, download: Download, **first: Any) -> dict[str, Any]:
        entry = first | {"format": download.format, "path": self.paths.many(download.paths)}
        asked = {key: Question(why) for key, why in download.open_settings.items()}
        if download.role == "weather" and download.has_gaps:
            entry["gaps"] = "fill"
        return entry | download.settings | asked

    def ask(self, text: str, rivals: list[Download], *others: Option) -> Question:
        options = [Option(self.entry(one), self.about(one)) for one in rivals[:MOST_OPTIONS]]
        return Question(text, [*options, *others])
