"""Turn the manual's LaTeX into MathML, which browsers draw without a script or a network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert

# As the Markdown extension arithmatex marks them.
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# The converter leaves no room around these.
FUNCTION = re.compile(r"\\(exp|ln|sin|cos)\b")


def _mathml(found: re.Match[str]) -> str:
    tag, latex = found.groups()
    spaced = FUNCTION.sub(r"\\,\g<0>\\,", html.unescape(latex))
    return convert(spaced, display="block" if tag == "div" else "inline")


def on_page_content(content: str, **_: Any) -> str:
    return EQUATION.sub(_mathml, content)
