"""Which soil-ldas this is."""

import hashlib
from functools import cache
from pathlib import Path

import enkf
import forcing
import rtm

__version__ = "0.1.0"


@cache
def build() -> str:
    """A digest of the source."""
    digest = hashlib.sha256()
    for package in (Path(__file__).parent, *(Path(module.__path__[0]) for module in (forcing, rtm, enkf))):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()
