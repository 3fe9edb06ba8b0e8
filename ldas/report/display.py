"""A summary in sentences, tables and lists, shown alike in a terminal, by `repr` and in a notebook."""

import html
import io
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd
import rich.box
import rich.table
from rich.console import Console

WIDTH = 100  # columns


class Table(NamedTuple):
    title: str
    cells: pd.DataFrame  # of text


class Items(NamedTuple):
    title: str
    items: Sequence[str]


Block = str | Table | Items  # text is a paragraph


def _has_content(block: Block) -> bool:
    if isinstance(block, Table):
        return not block.cells.empty
    return bool(block.items if isinstance(block, Items) else block)


def show(blocks: Iterable[Block], console: Console) -> None:
    """The console must have no markup, so that users' text stays text."""
    for number, block in enumerate(filter(_has_content, blocks)):
        if number:
            console.print()
        if isinstance(block, str):
            console.print(block)
            continue
        console.print(block.title, style="bold")
        if isinstance(block, Items):
            console.print(*(f"- {item}" for item in block.items), sep="\n")
            continue
        table = rich.table.Table(
            box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for column, name in enumerate(block.cells):
            table.add_column(
                name, justify="left" if column == 0 or name == "Run" else "right", overflow="fold"
            )
        for row in block.cells.itertuples(index=False):
            table.add_row(*row)
        console.print(table, soft_wrap=False)


def as_text(blocks: Iterable[Block]) -> str:
    text = io.StringIO()
    console = Console(
        file=text,
        width=WIDTH,
        color_system=None,
        force_jupyter=False,
        markup=False,
        emoji=False,
        soft_wrap=True,
    )
    show(blocks, console)
    return text.getvalue().rstrip()


def as_html(blocks: Iterable[Block]) -> str:
    def escaped(text: object) -> str:
        return html.escape(str(text)).replace("\n", "<br>")

    def row(cells: Iterable[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for block in filter(_has_content, blocks):
        if isinstance(block, str):
            parts.append(f"<p>{escaped(block)}</p>")
            continue
        parts.append(f"<p><strong>{escaped(block.title)}</strong></p>")
        if isinstance(block, Items):
            parts.append("<ul>" + "".join(f"<li>{escaped(item)}</li>" for item in block.items) + "</ul>")
        else:
            body = "".join(row(cells, "td") for cells in block.cells.itertuples(index=False))
            parts.append(f"<table><thead>{row(block.cells, 'th')}</thead><tbody>{body}</tbody></table>")
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


class Summarized:
    """A result that shows its summary in place of its fields."""

    def _summary(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary())
