"""A configuration with comments and open questions, as YAML."""

import glob
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from forcing import InputError
from forcing.io.files import find_files

from ..config.loading import FILL_IN

WIDTH = 110


class Option(NamedTuple):
    value: Any
    meaning: str


class Question(NamedTuple):
    """Stands for a value that would be a guess."""

    text: str
    options: Sequence[Option] = ()


def questions(value: Any, key: str = "") -> Iterator[tuple[str, Question]]:
    """The questions in a document, each with its dotted key."""
    if isinstance(value, Question):
        yield key, value
    elif isinstance(value, dict | list):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from questions(item, f"{key}.{part}" if key else str(part))


def printable(text: str) -> str:
    """A file's name may hold anything, but must stay on its line."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def comment(text: str, indent: str = "") -> list[str]:
    """A sentence in lines of a fitting width. What is in braces is there to be copied, and stays whole."""
    words, brace, entry = printable(text).partition(" {")
    wrapped = textwrap.wrap(words, WIDTH - len(indent) - 2, break_long_words=False, break_on_hyphens=False)
    if brace:
        wrapped.append(f" {brace}{entry}")
    return [f"{indent}# {line}" for line in wrapped]


def inline(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, Question):
        return FILL_IN
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)}: {inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    style = '"' if isinstance(value, str) and not value.isprintable() else None
    text = yaml.safe_dump(
        [value], default_flow_style=True, default_style=style, allow_unicode=True, width=1e9
    )
    return text.strip()[1:-1]


def lines(key: str, value: Any, indent: str = "") -> list[str]:
    """A key and its value: on one line where that is short and holds no question."""
    if isinstance(value, Question):
        written = comment(value.text, indent)
        for option in value.options:
            written += comment(f"{option.meaning}:", indent)
            written.append(f"{indent}#   {key}: {inline(option.value)}")
        return [*written, f"{indent}{key}: {FILL_IN}"]
    if _fits(value, f"{indent}{key}: "):
        return [f"{indent}{key}: {inline(value)}"]
    if isinstance(value, dict):
        return [f"{indent}{key}:", *_mapping(value, indent + "  ")]
    written = [f"{indent}{key}:"]
    for item in value:
        if _fits(item, f"{indent}  - "):
            written.append(f"{indent}  - {inline(item)}")
            continue
        inner = _mapping(item, indent + "    ")
        first = next(number for number, line in enumerate(inner) if not line.lstrip().startswith("#"))
        inner[first] = f"{indent}  - {inner[first].lstrip()}"
        written += inner
    return written


def _mapping(values: dict[str, Any], indent: str) -> list[str]:
    return [line for key, value in values.items() for line in lines(key, value, indent)]


def _fits(value: Any, before: str) -> bool:
    if not isinstance(value, dict | list):
        return True
    items = value.values() if isinstance(value, dict) else value
    has_entries = any(isinstance(item, dict | list) for item in items)
    return not has_entries and not any(questions(value)) and len(before + inline(value)) <= WIDTH


class PathWriter:
    """Writes paths so that they work from the folder of the configuration."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()

    def one(self, path: Path) -> str:
        path = path.parent.resolve() / path.name
        try:
            shared = Path(os.path.commonpath([path, self.folder]))
        except ValueError:  # on another drive
            return str(path)
        if shared == shared.parent:  # with only the root in common, the two will not be moved together
            return str(path)
        text = Path(os.path.relpath(path, self.folder)).as_posix()
        return f"./{text}" if text.startswith("~") or text == FILL_IN else text

    def many(self, paths: Sequence[Path]) -> str | list[str]:
        """A folder or a pattern if one stands for just these files, and otherwise a list."""
        if len(paths) == 1:
            return self.one(paths[0])
        short = (self._whole_folder(paths) or self.pattern(paths)) if len(paths) > 3 else None
        return short or [self.one(path) for path in paths]

    def pattern(self, paths: Sequence[Path]) -> str | None:
        """One such as `era5_*.nc` that matches just these files, if there is one."""
        head = os.path.commonprefix([path.name for path in paths])  # noqa: RUF071 (of names, not paths)
        suffix = paths[0].suffix
        pattern = paths[0].parent / f"{glob.escape(head.rstrip('0123456789'))}*{glob.escape(suffix)}"
        return self.one(pattern) if suffix and _stands_for(pattern, paths) else None

    def _whole_folder(self, paths: Sequence[Path]) -> str | None:
        parent = Path(os.path.commonpath([path.parent.resolve() for path in paths]))
        # The configuration and the output are yet to be written, and must not be taken in.
        if any(folder.is_relative_to(parent) for folder in (self.folder, Path.cwd().resolve())):
            return None
        return self.one(parent) if _stands_for(parent, paths) else None


def _stands_for(short: Path, paths: Sequence[Path]) -> bool:
    try:
        return {path.resolve() for path in find_files(short)} == {path.resolve() for path in paths}
    except InputError:
        return False
