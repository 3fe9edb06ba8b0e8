"""NASA's SMAP radiometer granules: L1C_TB, L2_SM_P, L3_SM_P and their enhanced forms."""

from .reading import read_granules
from .writing import write_l1c

__all__ = ["read_granules", "write_l1c"]
