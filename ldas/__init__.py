"""Land data assimilation of L-band brightness temperatures, from one YAML file."""

from forcing import InputError

from .experiment.api import Result, check, plot, run, validate, write_report
from .experiment.bayes_collocating import collocate_bayes
from .experiment.collocating import collocate
from .experiment.comparing import Compared, compare
from .experiment.core_sites import core_site
from .experiment.estimate import Plan
from .experiment.inspection import inspect
from .experiment.study import study
from .observations.smap import retrieve
from .products.export import export
from .products.opening import open_output
from .report.decomposition import decomposition_maps
from .validation.diagnostics import diagnose
from .version import __version__

__all__ = [
    "Compared",
    "InputError",
    "Plan",
    "Result",
    "__version__",
    "check",
    "collocate",
    "collocate_bayes",
    "compare",
    "core_site",
    "decomposition_maps",
    "diagnose",
    "export",
    "inspect",
    "open_output",
    "plot",
    "retrieve",
    "run",
    "study",
    "validate",
    "write_report",
]
