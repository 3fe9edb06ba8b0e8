"""YAML as plain text values, each with its line.

YAML's own typing would turn the site `007` into 7 and `no` into false. Here every value stays text until
the configuration's schema says what it is.
"""

from typing import Any

import yaml

from forcing import InputError

KeyPath = tuple[str | int, ...]
MOST_VALUES = 1_000_000  # after anchors are expanded
_NULLS = ("", "~", "null", "Null", "NULL")


def parse(text: str, source: str) -> tuple[Any, dict[KeyPath, int]]:
    """The document, and the line of each key in it."""
    lines: dict[KeyPath, int] = {}

    def plain(node: yaml.Node, path: KeyPath) -> Any:
        if len(lines) > MOST_VALUES or len(path) > 20:
            raise InputError(
                f"{source} nests too deeply or expands to over {MOST_VALUES:,} values. Use fewer aliases."
            )
        lines.setdefault(path, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [plain(item, (*path, i)) for i, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            where = f"{source}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be a plain word. Check the brackets.")
            if key.value in own:
                raise InputError(f"{where}: `{key.value}` is given twice. Remove one.")
            lines[*path, key.value] = key.start_mark.line + 1
            item = plain(value, (*path, key.value))
            if key.value == "<<" and isinstance(item, dict):
                merged |= item
            else:
                own[key.value] = item
        return merged | own

    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"{source}, line {mark.line + 1}" if mark else source
        opened = f", {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        raise InputError(
            f"{where}: this is not valid YAML ({error.problem}{opened}). Check the brackets and quotes, "
            "indent with spaces, and put a space after each colon."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(
            f"{source} is not a YAML file. Start from the one that `ldas init` writes."
        ) from None
    return (None if root is None else plain(root, ())), lines
