"""One implicit step of vertical transport, shared by water and heat."""

from .arithmetic import LANES, process
from .block import Block
from .constants import LAYERS


@process
def make_fluxes_implicit(c: Block) -> None:
    """Replace the downward fluxes at the start of the step by those at its end.

    Backward Euler, linearized once. With q_k the flux through the top of layer k,

        storage_k Δx_k = q_k' − q_k+1' + source_k
        q_k' = q_k + slope_above_k Δx_k−1 + slope_below_k Δx_k

    The tridiagonal system is solved by the Thomas algorithm. The flux through the surface is given.
    Callers update their state from the fluxes, which conserves mass or heat whatever the linearization.
    """
    for j in range(LANES):
        pivot = 1.0 / (c.storage[0, j] + c.slope_above[1, j])
        c.coupling[0, j] = c.slope_below[1, j] * pivot
        c.change[0, j] = (c.flux[0, j] - c.flux[1, j] + c.source[0, j]) * pivot
    for k in range(1, LAYERS):
        for j in range(LANES):
            above = c.slope_above[k, j]
            diagonal = c.storage[k, j] - c.slope_below[k, j] + c.slope_above[k + 1, j]
            pivot = 1.0 / (diagonal + above * c.coupling[k - 1, j])
            convergence = c.flux[k, j] - c.flux[k + 1, j] + c.source[k, j]
            c.coupling[k, j] = c.slope_below[k + 1, j] * pivot
            c.change[k, j] = (convergence + above * c.change[k - 1, j]) * pivot
    for j in range(LANES):
        c.flux[LAYERS, j] += c.slope_above[LAYERS, j] * c.change[LAYERS - 1, j]
    for k in range(LAYERS - 1, 0, -1):
        for j in range(LANES):
            c.change[k - 1, j] -= c.coupling[k - 1, j] * c.change[k, j]
            c.flux[k, j] += c.slope_above[k, j] * c.change[k - 1, j] + c.slope_below[k, j] * c.change[k, j]
