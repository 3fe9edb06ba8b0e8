"""Write the manual's reference from the code, in place of marks such as `<!-- generated: commands -->`."""

import importlib
import inspect
import json
import re
import typing
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal

import griffe
import typer
from mkdocs.exceptions import PluginError
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import ldas
from ldas.cli import app
from ldas.experiment.config.experiment import Config
from ldas.experiment.config.presets import PRESETS
from ldas.land.land_cover import IGBP
from ldas.land.layers import Layers
from ldas.land.parameters import DEFAULTS, LIMITS
from ldas.products.precision import precisions
from ldas.products.registry import COLLECTIONS, FIELDS

MARK = re.compile(r"<!-- generated: (\w+) ?(.*?) -->")
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        context = typer.Context(command)
        usage, rows = ["ldas", name], []
        for one in command.params:
            label, meaning = one.get_help_record(context)
            if one.param_type_name == "argument":
                label = one.metavar
                usage.append(label)
            rows.append([f"`{label}`", meaning])
        yield f"## ldas {name}"
        yield f"```text\n{' '.join(usage)}\n```"
        yield inspect.cleandoc(command.help)
        yield table(["Argument", "Meaning"], rows)


@cache
def _source() -> griffe.Module:
    return griffe.load("ldas", search_paths=[Path(ldas.__file__).parents[1]], docstring_parser=None)


def _description(section: type[BaseModel], key: str) -> str:
    """The docstring under a key. Pydantic could collect these itself, but would slow every start."""
    owner = next(one for one in section.__mro__ if key in inspect.get_annotations(one))
    docstring = _source()[f"{owner.__module__.removeprefix('ldas.')}.{owner.__name__}.{key}"].docstring
    if docstring is None:
        raise PluginError(f"The key {owner.__name__}.{key} has no description. Put a docstring under it.")
    return " ".join(docstring.value.split())


def _types(annotation: Any) -> Iterator[Any]:
    """A type, and all that it is made of."""
    yield annotation
    for inner in typing.get_args(annotation):
        yield from _types(inner)


def _subsection(field: FieldInfo) -> type[BaseModel] | None:
    for one in _types(field.annotation):
        if typing.get_origin(one) is dict:  # its description says what it maps
            return None
        if inspect.isclass(one) and issubclass(one, BaseModel):
            return one
    return None


def _yaml(value: Any) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _default(path: list[str], field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if path[0] == "parameters" and path[-1] != "elevation":
        default = DEFAULTS.get(path[-1])
    if default in (None, []) or isinstance(default, BaseModel):
        return ""
    preset: Any = PRESETS["paper"]
    for key in path:
        preset = preset.get(key, {})
    return _yaml(default) if preset in ({}, default) else f"{_yaml(default)}<br>paper: {_yaml(preset)}"


def _allowed(path: list[str], field: FieldInfo) -> str:
    """The choices of a key, or its limits."""
    literals = [one for one in _types(field.annotation) if typing.get_origin(one) is Literal]
    choices = [choice for one in literals for choice in typing.get_args(one)]
    if len(choices) > 1:
        return f" Choices: {', '.join(map(_yaml, choices))}."
    if path[0] == "parameters" and path[-1] in LIMITS:
        return f" Range: {LIMITS[path[-1]].lowest:g} to {LIMITS[path[-1]].highest:g}."
    limits = {name: getattr(one, name) for one in field.metadata for name in BOUNDS if hasattr(one, name)}
    if not limits or path[-1] in ("seed", "start", "end"):
        return ""
    if limits.keys() == {"ge", "le"}:
        return f" Range: {limits['ge']} to {limits['le']}."
    return f" Range: {' and '.join(f'{BOUNDS[name]} {limit}' for name, limit in limits.items())}."


def _section(section: type[BaseModel], path: list[str], shown: dict[type, str]) -> Iterator[str]:
    """A table of a section's keys, and then those of its subsections. Each is `shown` only once."""
    rows, subsections = [], []
    own_keys = inspect.get_annotations(section)
    for key, field in sorted(section.model_fields.items(), key=lambda item: item[0] not in own_keys):
        label, where = f"`{key}`", [*path, key]
        if inner := _subsection(field):
            if inner not in shown:
                shown[inner] = "-".join(where)
                subsections.append((inner, where))
            label = f"[{label}](#{shown[inner]})"
        rows.append([label, _default(where, field), _description(section, key) + _allowed(where, field)])
    level = "###" if len(path) > 1 else "##"
    yield f"{level} {'.'.join(path)} {{ #{'-'.join(path)} }}" if path else "## The top level"
    yield table(["Key", "Default", "Meaning"], rows)
    for inner, where in subsections:
        yield from _section(inner, where, shown)


def configuration() -> Iterator[str]:
    yield from _section(Config, [], {})


def land_classes() -> Iterator[str]:
    yield ", ".join(f"{number} `{name}`" for number, name in enumerate(IGBP, start=1)) + "."


def variables() -> Iterator[str]:
    steps = {name: f"{step:.2g}" for name, step in precisions(Layers()).items()}
    for collection, known in COLLECTIONS.items():
        header = ["Variable", "Units", "Meaning"]
        rows = [
            [f"`{name}`{'' if one.in_l4 else ' †'}", one.units, one.long_name] for name, one in known.items()
        ]
        if collection in FIELDS:
            header.append("Rounded to")
            rows = [[*row, steps.get(name, "")] for name, row in zip(known, rows, strict=True)]
        yield f"## {collection}"
        yield table(header, rows)


def examples(folder: str) -> Iterator[str]:
    root = Path(__file__).parents[2] / folder
    for path in sorted(root.glob("*.yaml")) + sorted(root.glob("*/*.yaml")):
        yield f"## {path.relative_to(root).as_posix()} {{ #{path.stem} }}"
        yield f"```yaml\n{path.read_text(encoding='utf-8')}```"


def api(package: str) -> Iterator[str]:
    """An instruction to mkdocstrings for each public name."""
    module = importlib.import_module(package)
    for name in sorted(module.__all__, key=str.lower):
        thing = getattr(module, name)
        if not callable(thing):
            continue
        if not inspect.getdoc(thing):
            raise PluginError(f"{package}.{name} is public, and has no docstring.")
        yield f"::: {thing.__module__}.{thing.__name__}"


SECTIONS = {one.__name__: one for one in (commands, configuration, land_classes, variables, examples, api)}


def on_page_markdown(markdown: str, **_: Any) -> str:
    return MARK.sub(lambda mark: "\n\n".join(SECTIONS[mark[1]](*mark[2].split())), markdown)
