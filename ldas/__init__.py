"""Land data assimilation of L-band brightness temperatures, from one YAML file."""

from forcing import InputError

from .experiment.api import Result, check, run, validate, write_report
from .experiment.bayes_collocating import collocate_bayes
from .experiment.collocating import collocate
from .experiment.core_sites import core_site
from .experiment.estimate import Plan
from .experiment.inspection import inspect
from .observations.smap import retrieve
from .products.opening import open_output
from .report.decomposition import decomposition_maps
from .version import __version__

__all__ = [
    "InputError",
    "Plan",
    "Result",
    "__version__",
    "check",
    "collocate",
    "collocate_bayes",
    "core_site",
    "decomposition_maps",
    "inspect",
    "open_output",
    "retrieve",
    "run",
    "validate",
    "write_report",
]
