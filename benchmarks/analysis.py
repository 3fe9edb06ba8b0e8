"""The analysis on one core, beside NEDAS's local ensemble transform filter.

Run: pip install ".[bench]" && python benchmarks/analysis.py

Ours includes the search for observations, the tapers and the correlated errors. NEDAS is given its
lists and tapers, and has uncorrelated errors. It is timed as it runs, with a solve for each 9 km cell,
and with sixteen cells stacked to share one solve.
"""

import numpy as np
from NEDAS.assim_tools.assimilators.ETKF.core import local_analysis_main
from NEDAS.assim_tools.localization.distance_based import gaspari_cohn_func, step_func
from threadpoolctl import threadpool_limits
from timing import cpu_seconds

import enkf
from ldas.grid.domain import Domain
from ldas.grid.ease import M09
from ldas.observations.footprint import Footprints

MEMBERS, ELEMENTS, SUPPORT = 24, 6, 1.25
PEER_SOLVES = 200


def main() -> None:
    domain = Domain.box(M09, 28.0, 38.0, -105.0, -90.0)
    groups, seen = Footprints(domain), Footprints(Domain.box(M09, 26.0, 40.0, -107.0, -88.0))

    def field(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return enkf.CorrelatedNoise(lat, lon, length=0.4, members=MEMBERS, seed=1, purpose="prior").draw(0)[0]

    random = np.random.default_rng(1)
    state = field(domain.lat, domain.lon)[:, None] + random.standard_normal(
        (domain.size, ELEMENTS, MEMBERS), "f4"
    )
    lat, lon, count = np.repeat(seen.lat, 2), np.repeat(seen.lon, 2), 2 * seen.size
    predicted = 250.0 + 5.0 * field(lat, lon) + random.standard_normal((count, MEMBERS))
    perturbed = 250.0 + 4.0 * random.standard_normal((count, MEMBERS))
    observations = enkf.Observations(
        lat, lon, np.arange(count) % 2, np.full(count, 4.0), perturbed, predicted
    )

    def ours() -> None:
        near = enkf.neighbourhoods(groups.lat, groups.lon, lat, lon, SUPPORT)
        enkf.analyse(
            state,
            domain.lat,
            domain.lon,
            groups.of_cell,
            near,
            observations,
            support=SUPPORT,
            error_length=0.25,
        )

    near = enkf.neighbourhoods(groups.lat, groups.lon, lat, lon, SUPPORT)
    local = near.indices[near.indptr[0] : near.indptr[1]]
    taper = gaspari_cohn_func(np.hypot(lat[local] - groups.lat[0], lon[local] - groups.lon[0]), SUPPORT)
    prior, values = predicted[local].T.copy(), perturbed[local].mean(axis=1)
    zeros, ones = np.zeros(len(local)), np.ones(len(local))

    def nedas(cells: int) -> None:
        stacked = state[:cells].reshape(-1, MEMBERS).T.astype(float)
        at, impact = np.zeros(stacked.shape[1]), np.ones((len(local), stacked.shape[1]))
        for _ in range(PEER_SOLVES):
            local_analysis_main(
                stacked.copy(), prior, values, 4.0 * ones, taper, at, zeros, ones, step_func,
                at, zeros, ones, step_func, impact, np.eye(MEMBERS), True,
            )  # fmt: skip

    with threadpool_limits(1):
        seconds = cpu_seconds(ours, lambda: nedas(1), lambda: nedas(16))
    rates = np.array([domain.size, PEER_SOLVES, 16 * PEER_SOLVES]) / seconds
    print(f"{MEMBERS} members, {ELEMENTS} elements a cell, {near.nnz / groups.size:.0f} local observations")
    print(f"soil-ldas: {rates[0]:,.0f} cells a second (target 100,000)")
    for label, rate in zip(("a solve for each cell", "sixteen cells to a solve"), rates[1:], strict=True):
        print(f"NEDAS, {label}: {rate:,.0f} cells a second; ours is {rates[0] / rate:.0f} times that")


if __name__ == "__main__":
    main()
