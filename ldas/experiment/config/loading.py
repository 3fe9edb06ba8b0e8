"""Reading a configuration, and saying what is wrong with it."""

import difflib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from forcing import InputError
from forcing.io.text import read_settings

from .experiment import Config
from .section import TableOptions
from .yaml_file import KeyPath, parse

ConfigSource = str | os.PathLike[str] | Mapping[str, Any]
FILL_IN = "FILL_IN"  # what `ldas init` writes for a value that only the user knows


def packaged(name: str) -> Path:
    """A file of `configs/`, which a wheel holds inside the package and a checkout beside it."""
    package = Path(__file__).parents[2]
    return (package if (package / "configs").is_dir() else package.parent) / "configs" / name


def parse_override(assignment: str) -> tuple[str, Any]:
    """The key and the value of `KEY=VALUE`."""
    key, equals, value = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment}: write it as KEY=VALUE, such as ensemble.members=12.")
    return key.strip(), parse(value, f"--set {assignment}")[0]


def load_config(
    source: ConfigSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    files_must_exist: bool = True,
    folder: Path | None = None,
) -> Config:
    """The checked configuration of a YAML file or a mapping, with dotted keys overridden.

    A mapping's paths are relative to `folder`, which is by default the working one.
    """
    lines: dict[KeyPath, int] = {}
    if isinstance(source, Mapping):
        label, folder, document = "the configuration", folder or Path.cwd(), _copy(source)
    else:
        label, folder = str(source), Path(source).parent
        document, lines = parse(read_settings(source), label)
        if not isinstance(document, dict):
            raise InputError(
                f"{label} holds no keys, such as `period`. Start from the file that `ldas init` writes."
            )
        document["name"] = document.get("name") or Path(source).stem
    overridden = [_override(document, key, _copy(value)) for key, value in (overrides or {}).items()]
    _refuse_open_questions(document, label, lines)
    try:
        return Config.model_validate(
            _without_nulls(document), context={"folder": folder, "files_must_exist": files_must_exist}
        )
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the spelling is the cause.
        error = min(
            failure.errors(),
            key=lambda error: (error["loc"][-1:] != ("format",), error["type"] != "extra_forbidden"),
        )
        path = tuple(error["loc"])
        if any(path[: len(key)] == key[: len(path)] for key in overridden if path):
            label += ", as overridden"
        elif line := next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None):
            label += f", line {line}"
        raise InputError(f"{label}: {_explain(error, Config)}") from None


def load_table_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The checked keywords of the table readers, from dotted keys."""
    document: dict[str, Any] = {}
    for key, value in settings.items():
        _override(document, key, _copy(value))
    try:
        return TableOptions.model_validate(document).options()
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(_explain(error, TableOptions)) from None


def to_yaml(config: Config) -> str:
    """The configuration with every default and absolute paths. Loading it gives the same configuration."""
    return yaml.safe_dump(
        config.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True
    )


def _refuse_open_questions(document: dict[str, Any], label: str, lines: dict[KeyPath, int]) -> None:
    keys = [
        f"`{'.'.join(map(str, path))}`" + (f" (line {lines[path]})" if path in lines else "")
        for path in _open_questions(document, ())
    ]
    if keys:
        more = f" and {len(keys) - 8} more" if len(keys) > 8 else ""
        raise InputError(
            f"{label} still says {FILL_IN} for {', '.join(keys[:8])}{more}. "
            f"`ldas init` would have had to guess there. Replace each {FILL_IN} as the comment above it says."
        )


def _open_questions(value: Any, path: KeyPath) -> Iterator[KeyPath]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _open_questions(item, (*path, key))
    elif isinstance(value, str) and value == FILL_IN:
        yield path


def _copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, list | tuple) else value


def _without_nulls(value: Any) -> Any:
    """A key with no value takes its default."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


def _override(document: dict[str, Any], key: str, value: Any) -> KeyPath:
    path: list[Any] = []
    holder: Any = document
    parts = key.split(".")
    for depth, part in enumerate(parts, start=1):
        if isinstance(holder, list) and not (part.isdecimal() and int(part) < len(holder)):
            listed = ".".join(parts[: depth - 1])
            raise InputError(
                f"Cannot set {key}: `{listed}` is a list of {len(holder)}. "
                "Number an entry from 0, or set the whole list."
            )
        path.append(int(part) if isinstance(holder, list) else part)
        inner = holder[path[-1]] if isinstance(holder, list) else holder.get(part)
        if depth == len(parts):
            inner = value
        elif inner is None:
            inner = {}
        elif not isinstance(inner, dict | list):
            whole = ".".join(parts[:depth])
            raise InputError(
                f"Cannot set {key}: `{whole}` is {inner!r}, which has no keys. Set `{whole}` as a whole."
            )
        holder[path[-1]] = holder = inner
    return tuple(path)


def _explain(error: Mapping[str, Any], root: type[BaseModel]) -> str:
    path = tuple(error["loc"])
    key, message = ".".join(map(str, path)), _cause_and_remedy(error, path, root)
    return (f"`{key}`: " if key else "") + message + ("" if message.endswith("?") else ".")


def _cause_and_remedy(error: Mapping[str, Any], path: KeyPath, root: type[BaseModel]) -> str:
    match error["type"]:
        case "extra_forbidden":
            keys = _keys_at(path[:-1], root)
            similar = difflib.get_close_matches(str(path[-1]).lower(), keys, n=1)
            return "there is no such key. " + (
                f"Did you mean `{similar[0]}`?" if similar else f"Choose from {', '.join(keys)}"
            )
        case "missing":
            return "this key is missing. Add it; `ldas init` writes an example"
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type":
            return f"{error['input']!r} is not understood. Give keys from {', '.join(_keys_at(path, root))}"
    return f"{error['input']!r} is not allowed. {error['msg'].replace('Input should', 'It must', 1)}"


def _keys_at(path: KeyPath, section: type[BaseModel]) -> list[str]:
    for part in path:
        if isinstance(part, str) and part in section.model_fields:
            section = _section_in(section.model_fields[part].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
