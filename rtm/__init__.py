"""L-band emission of soil and vegetation: the tau-omega model, as functions of arrays."""

from rtm.atmosphere import Atmosphere
from rtm.emission import brightness_temperature
from rtm.literature import literature_parameters
from rtm.parameters import Parameters

__all__ = ["Atmosphere", "Parameters", "brightness_temperature", "literature_parameters"]
