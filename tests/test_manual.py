"""What the strict build of the manual cannot check: pointers to it from outside, and its citations."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("docs/**/*.ipynb")]
CODE = [path for package in ("ldas", "forcing", "rtm", "enkf") for path in (ROOT / package).rglob("*.py")]
MONTHS = "January|February|March|April|May|June|July|August|September|October|November|December"


def text_of(path):
    return " ".join(path.read_text(encoding="utf-8").split())


def test_pages_that_are_named_outside_the_manual_exist():
    sources = [*CODE, *ROOT.glob("*.md"), *ROOT.glob("configs/**/*.yaml")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.(?:md|ipynb)", text_of(path))}
    assert len(named) > 10
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_works_that_are_cited_are_in_the_bibliography():
    citation = re.compile(rf"\b([A-Z][a-zé]+)(?: et al\.| and (?!{MONTHS})[A-Z][a-z]+) \(?((?:19|20)\d\d)\b")
    cited = {found for path in [*PAGES, *CODE] for found in citation.findall(text_of(path))}
    listed = set(citation.findall(text_of(ROOT / "docs" / "bibliography.md")))
    assert len(cited) > 40
    assert cited - listed == set()


def test_notebooks_are_stored_without_results():
    notebooks = [json.loads(path.read_bytes()) for path in PAGES if path.suffix == ".ipynb"]
    assert notebooks
    assert not any(cell.get("outputs") for notebook in notebooks for cell in notebook["cells"])
