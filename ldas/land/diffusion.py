"""One implicit step of vertical transport, shared by water and heat.

Backward Euler, linearized once. With q_k the downward flux through the top of layer k,

    storage_k Δx_k = q_k' − q_k+1' + source_k
    q_k' = q_k + slope_above_k Δx_k−1 + slope_below_k Δx_k

The tridiagonal system is solved by the Thomas algorithm, from the bottom up, so that the flux through the
surface may depend on how the soil will respond to it (Richtmyer and Morton 1967). Callers update their state
from the fluxes, which conserves mass or heat whatever the linearization.
"""

from .block_type import Block
from .compiling import pointwise, process
from .lanes import Lanes


@pointwise
def eliminate(
    c: Block, k: int, storage: Lanes, source: Lanes, flux: Lanes, slope_above: Lanes, slope_below: Lanes
) -> None:
    """Write Δx_k = change_k + coupling_k Δx_k−1, and q_k' = flux_k + slope_above_k Δx_k−1.

    The layer below must have been eliminated, or be the boundary.
    """
    capacity = storage + c.slope_above[k + 1]
    pivot = 1.0 / (capacity - slope_below)
    change = (flux + (source - c.flux[k + 1])) * pivot
    coupling = slope_above * pivot
    c.change[k] = change
    c.coupling[k] = coupling
    c.flux[k] = flux + slope_below * change
    c.slope_above[k] = coupling * capacity


@pointwise
def eliminate_top(c: Block, storage: Lanes, source: Lanes) -> None:
    """Write Δx_0 = change_0 + coupling_0 q_0'."""
    c.coupling[0] = 1.0 / (storage + c.slope_above[1])
    c.change[0] = (source - c.flux[1]) * c.coupling[0]


@process
def substitute_downward(c: Block) -> None:
    """Given the flux through the surface, replace the others by those at the end of the step."""
    change = c.change[0] + c.coupling[0] * c.flux[0]
    for k in range(1, c.layers):
        c.flux[k] += c.slope_above[k] * change
        change = c.change[k] + c.coupling[k] * change
    c.flux[c.layers] += c.slope_above[c.layers] * change
