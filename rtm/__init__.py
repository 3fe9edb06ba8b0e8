"""L-band emission of soil and vegetation: the tau-omega model, as functions of arrays."""

from rtm.atmosphere import Atmosphere
from rtm.emission import brightness_temperature
from rtm.inversion import Retrieval, dual_channel, single_channel
from rtm.literature import literature_parameters
from rtm.parameters import Parameters
from rtm.wrong_opacity import opacity_bias, opacity_bias_slopes

__all__ = [
    "Atmosphere",
    "Parameters",
    "Retrieval",
    "brightness_temperature",
    "dual_channel",
    "literature_parameters",
    "opacity_bias",
    "opacity_bias_slopes",
    "single_channel",
]
