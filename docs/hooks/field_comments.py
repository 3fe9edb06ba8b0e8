"""Show the comment beside a field of a class as its description in the manual."""

from typing import Any

import griffe


class FieldComments(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        if attr.docstring is None and attr.parent is not None and attr.parent.is_class:
            comment = attr.lines[-1].partition("  # ")[2]
            if comment:
                attr.docstring = griffe.Docstring(comment, parent=attr)
