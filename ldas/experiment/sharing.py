"""Taking over another experiment's runs where they would come out the same."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from ..products.opening import MANIFEST
from . import folder, identity
from .config.experiment import Config

_ANALYSIS = ("name", "filter", "scaling")
_SPIN_UP = (*_ANALYSIS, "ensemble", "observations", "rtm", "calibration", "climatology", "output", "insitu")


def _indifferent_to(config: Config) -> dict[str, tuple[str, ...]]:
    """For each stage, the keys that cannot change it. Any other key is taken to."""
    is_identical = config.osse and config.osse.twin == "identical"
    observing = (
        "osse.noise",
        "osse.rain_error",
        "osse.misplaced_rain",
        "osse.seasonal_bias",
        "osse.granules",
    )
    return {
        "spin_up": (*_SPIN_UP, "osse"),
        "spin_up_truth": (*_SPIN_UP, *observing, "osse.revisit_days"),
        "truth": (
            *(*_ANALYSIS, "calibration", "climatology", "osse.revisit_days"),
            *(("ensemble.members", "ensemble.seed") if is_identical else ("ensemble",)),
        ),
        "nature_run": (*_ANALYSIS, "ensemble", *(() if config.calibration else ("osse", "observations"))),
        "open_loop": _ANALYSIS,  # its innovations are scaled again
    }


def adopt(directory: Path, config: Config, inputs: identity.Signatures, donors: Iterable[Path]) -> None:
    """Link in the files of the stages that a donor has in common with the experiment."""
    for donor in donors:
        if (record := folder.provenance(donor)).get("program") != identity.program():
            continue
        changed = identity.differences(config, inputs, folder.configured(record), record["inputs"])
        for stage, keys in _indifferent_to(config).items():
            is_wanted = stage.startswith("spin_up") or stage in config.planned_runs
            is_same = all(identity.is_under(key, keys) for key in changed)
            if is_wanted and is_same and (donor / stage).is_dir() and not (directory / stage).exists():
                partial = directory / f".{stage}.partial"
                shutil.rmtree(partial, ignore_errors=True)
                # Without its manifest a run goes on from its last checkpoint, and is finished anew.
                shutil.copytree(
                    donor / stage, partial, ignore=shutil.ignore_patterns(MANIFEST, ".*"), copy_function=_link
                )
                partial.rename(directory / stage)


def _link(source: str, target: str) -> None:
    """Files are only ever replaced, never changed in place, so experiments can share them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
