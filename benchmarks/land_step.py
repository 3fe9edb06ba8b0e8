"""The land model on one core, beside the same source compiled without vectors, in float64.

Run: python benchmarks/land_step.py
"""

import importlib
import math
import sys
import types
from functools import partial
from typing import Any

import numpy as np
from numba import njit
from timing import cpu_seconds

import ldas.land
from forcing import Places, SyntheticWeather
from ldas.cycle.errors import ErrorModel, RandomPerturber
from ldas.experiment.parameters import synthetic_landscape
from ldas.grid.clock import WINDOWS_A_DAY
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.land import ensemble
from ldas.land.layers import DEFAULT_STEP, Layers
from ldas.land.windows import WindowReader

MEMBERS, DAYS = 24, 4
START = np.datetime64("2016-03-20", "s")  # snow, frost, rain and thaw


def scalar_float64_twin() -> Any:
    """The `ensemble` module, loaded again with other arithmetic: float64 and the C library."""

    def compiled(function: Any, **_: bool) -> Any:
        return njit(function, error_model="numpy", forceinline=True)

    package, arithmetic = types.ModuleType("ldas.twin"), types.ModuleType("ldas.twin.arithmetic")
    package.__path__ = ldas.land.__path__
    vars(arithmetic).update(
        REAL=np.float64, exp=math.exp, log=math.log, compiled=compiled, pointwise=compiled, process=compiled
    )
    sys.modules.update({"ldas.twin": package, "ldas.twin.arithmetic": arithmetic})
    return importlib.import_module("ldas.twin.ensemble")


def main() -> None:
    domain = Domain.box(M09, 44.0, 46.0, -100.0, -98.0)
    landscape = synthetic_landscape(domain)
    weather = SyntheticWeather(Places(domain.lat, domain.lon, landscape.elevation, None), climate="snowy")
    period = (START, START + np.timedelta64(DAYS, "D"))
    windows = WindowReader(weather, landscape, period).read(START, DAYS * WINDOWS_A_DAY)

    lands, tasks = [], []
    for module in (ensemble, scalar_float64_twin()):
        land = module.LandEnsemble(landscape, Layers(), DEFAULT_STEP, MEMBERS)
        land.start_cold(274.0)
        perturber = RandomPerturber(domain, ErrorModel(), MEMBERS, seed=1)
        perturbations = perturber.draw(land, windows)(np.arange(land.size))
        lands.append(land)
        tasks.append(partial(land.advance, windows, perturbations))
    ours, scalar = (DAYS * domain.size * MEMBERS / seconds for seconds in cpu_seconds(*tasks))

    print(f"vectorized float32: {ours:9,.0f} member-days a second")
    print(f"scalar float64:     {scalar:9,.0f} member-days a second")
    print(f"ratio:              {ours / scalar:9.1f}")
    for name, unit in (("water", "m3 m-3"), ("temperature", "K")):
        difference = np.abs(lands[0][name] - lands[1][name])
        print(f"{name} at the end: 99.9 % within {np.quantile(difference, 0.999):.0e} {unit} of float64")
    snowy, icy = (lands[0]["snow_mass"] > 0).mean(), (lands[0]["ice"][0] > 0).mean()
    print(f"at the end, {snowy:.0%} of columns have snow and {icy:.0%} have ice")


if __name__ == "__main__":
    main()
