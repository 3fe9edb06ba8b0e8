"""Run each notebook in an empty folder, and show it with its results as a page of the manual.

The notebooks are stored without results. One that fails stops the build.
"""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient


def _result(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        picture = data["image/png"].strip()
        return f'<img alt="The figure that this code draws" src="data:image/png;base64,{picture}">'
    if "text/html" in data:
        return f'<div class="result">{data["text/html"]}</div>'
    text = output.get("text") or data.get("text/plain", "")
    return f"```{{ .text .result }}\n{text.rstrip()}\n```"


@cache
def _page(name: str, source: str) -> str:
    notebook = nbformat.reads(source, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=600).execute(cwd=folder)
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            parts += [f"```python\n{cell.source}\n```", *map(_result, cell.outputs)]
        else:
            parts.append(cell.source)
    parts.append(f"[Download this notebook]({name}){{ .md-button download }}")
    return "\n\n".join(parts)


def _as_page(file: File, config: MkDocsConfig) -> File:
    path = Path(file.src_uri)
    content = _page(path.name, file.content_string)
    return File.generated(config, path.with_suffix(".md").as_posix(), content=content)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for file in list(files):
        if file.src_uri.endswith(".ipynb"):
            files.append(_as_page(file, config))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links name the notebooks, so that they also work in the repository. Here they lead to the pages."""
    return markdown.replace(".ipynb)", ".md)").replace(".md){ .md-button", ".ipynb){ .md-button")
