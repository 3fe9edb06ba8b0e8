"""What `ldas inspect` prints."""

from pathlib import Path

import pandas as pd

from ..inputs.description import Description
from .terminal import console


def print_description(path: Path, found: Description) -> None:
    lines = {"Format": f"{found.format} ({found.title})", "Use": found.use, "Place": found.place}
    if found.start is not None:
        lines["Period"] = (
            f"{pd.Timestamp(found.start):%Y-%m-%d %H:%M} to {pd.Timestamp(found.end):%Y-%m-%d %H:%M}"
        )
    if found.step is not None:
        lines["Step"] = _duration(pd.Timedelta(found.step))
    console.print(str(path), style="bold")
    for label, text in lines.items():
        console.print(f"  {label + ':':8}{text}")
    for name, source, units, missing in found.variables:
        origin = f" from {source}" if source != name else ""
        gaps = f", {100 * missing:.3g} % missing" if missing > 0 else ""
        console.print(f"  Has:    {name}{origin}{f' [{units}]' if units else ''}{gaps}")
    if found.lacks:
        console.print(f"  Lacks:  {', '.join(found.lacks)}")
    for note in found.notes:
        console.print(f"  Note:   {note}")
    console.print()


def _duration(step: pd.Timedelta) -> str:
    minutes = step.total_seconds() / 60
    if minutes % 1440 == 0:
        return f"{minutes / 1440:g} d"
    if minutes % 60 == 0:
        return f"{minutes / 60:g} h"
    return f"{minutes:g} min"
