"""The settings of the analysis."""

from typing import Literal, NamedTuple

import numpy as np

from ..observations.records import is_retrieval


class FilterSettings(NamedTuple):
    observation_error: float = 4.0  # K
    retrieval_error: float = 0.04  # m3 m-3, before scaling: SMAP's accuracy requirement
    error_correlation_length: float = 0.25  # degrees
    localization_radius: float = 1.25  # degrees at which the weight is zero
    update_depth: float = 1.0  # m
    method: Literal["letkf", "enkf"] = "letkf"
    depth_taper: bool = True
    relaxation: float = 0.75  # of the top layer's spread towards that before the analysis
    adaptive: bool = True

    def error_std(self, rows: np.ndarray) -> np.ndarray:
        """The standard deviation of each record's error, in its own unit."""
        return np.where(is_retrieval(rows["species"]), self.retrieval_error, self.observation_error).astype(
            np.float32
        )
