"""Two additions to what mkdocstrings reads from the code."""

import importlib
from typing import Any

import griffe


class FieldComments(griffe.Extension):
    """The comment beside a field of a class is its description."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        if attr.docstring is None and attr.parent is not None and attr.parent.is_class:
            comment = attr.lines[-1].partition("  # ")[2]
            if comment:
                attr.docstring = griffe.Docstring(comment, parent=attr)


class DefaultValues(griffe.Extension):
    """A default that names a constant is shown as its value: `members=24` for `members=MEMBERS`."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                value = getattr(importlib.import_module(func.module.path), parameter.default.name, None)
                if isinstance(value, int | float | str | tuple):
                    parameter.default = repr(value)
