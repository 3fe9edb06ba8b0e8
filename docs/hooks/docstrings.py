"""Two additions to what mkdocstrings reads from the code."""

import importlib
import re
from typing import Any

import griffe


class FieldComments(griffe.Extension):
    """A field is described by its type and the comment beside it, unless its class's docstring does that."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        owner = attr.parent
        if attr.docstring or not attr.annotation or owner is None or not owner.is_class:
            return
        comment = attr.lines[-1].partition("  # ")[2]
        if comment:
            attr.docstring = griffe.Docstring(f"`{attr.annotation}` – {comment}", parent=attr)
        elif not (owner.docstring and re.search("Args:|Attributes:", owner.docstring.value)):
            attr.docstring = griffe.Docstring(f"`{attr.annotation}`", parent=attr)


class DefaultValues(griffe.Extension):
    """A default that names a constant is shown as its value: `members=24` for `members=MEMBERS`."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                value = getattr(importlib.import_module(func.module.path), parameter.default.name, None)
                if isinstance(value, int | float | str | tuple):
                    parameter.default = repr(value)
