"""The ensemble's state by name: as observation operators read it, and as filters update it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .block import COLUMN_STATE, LAYER_STATE
from .layers import Layers, weighted_sum
from .parameters import LandParameters


@dataclass(frozen=True)
class LandState:
    """The ensemble at some points, each of which is a cell at an analysis time.

    States are shaped (point, member). What all members share is shaped (point, 1), so that it broadcasts.

    Attributes:
        cells: the number of each point's cell or site in the whole model, (point,).
        times: the analysis time of each point, (point,).
        lai: the leaf area index, m2 m-2.
        lai_climatology: its mean over all years for the time of year.
        air_temperature: K.
    """

    cells: np.ndarray
    times: np.ndarray
    lai: np.ndarray
    lai_climatology: np.ndarray
    air_temperature: np.ndarray
    layers: Layers
    _soil: np.ndarray = field(repr=False)  # (LAYER_STATE, layer, point, member)
    _surface: np.ndarray = field(repr=False)  # (COLUMN_STATE, point, member)
    _parameters: LandParameters = field(repr=False)  # of the tile
    _in_tile: np.ndarray = field(repr=False)  # the number of each point's cell in the tile

    def moisture(self, top: float, bottom: float | None = None) -> np.ndarray:
        """Liquid water in m3 m-3: at the depth `top`, or the mean from there to `bottom`, both in m."""
        shares = self.layers.shares(top, top if bottom is None else bottom)
        return weighted_sum(self._soil[LAYER_STATE["water"]] - self._soil[LAYER_STATE["ice"]], shares)

    def ice(self, top: float, bottom: float | None = None) -> np.ndarray:
        """Frozen water in m3 m-3, at a depth or between two."""
        shares = self.layers.shares(top, top if bottom is None else bottom)
        return weighted_sum(self._soil[LAYER_STATE["ice"]], shares)

    @cached_property
    def surface_moisture(self) -> np.ndarray:
        """Liquid water of the surface soil in m3 m-3, which is what microwaves sense."""
        water, ice = self._soil[LAYER_STATE["water"]], self._soil[LAYER_STATE["ice"]]
        return weighted_sum(water, self.layers.surface_shares) - weighted_sum(ice, self.layers.surface_shares)

    @cached_property
    def soil_temperature(self) -> np.ndarray:
        """The temperature of the surface soil, K."""
        return weighted_sum(self._soil[LAYER_STATE["temperature"]], self.layers.surface_shares)

    @property
    def skin_temperature(self) -> np.ndarray:
        """K."""
        return self._surface[COLUMN_STATE["skin_temperature"]]

    @property
    def snow_mass(self) -> np.ndarray:
        """kg m-2."""
        return self._surface[COLUMN_STATE["snow_mass"]]

    @property
    def opacity_factor(self) -> np.ndarray:
        """The factor by which the vegetation's opacity departs from its climatology."""
        return np.exp(self._surface[COLUMN_STATE["opacity_anomaly"]])

    def parameter(self, name: str) -> np.ndarray:
        """A key of `parameters`, such as "clay", or a property of the soil, such as "porosity".

        What changes with depth is that of the surface soil.
        """
        soil = self._parameters.soil
        return (soil[name] if name in soil else getattr(self._parameters, name))[self._in_tile, None]

    def _with_reference(self, moisture: float) -> "LandState":
        """With one more member: the mean temperatures, that much water, and the usual vegetation."""
        members = np.float32(self._soil.shape[3])
        soil, surface = (
            np.concatenate([one, one.sum(axis=-1, keepdims=True) / members], axis=-1)
            for one in (self._soil, self._surface)
        )
        soil[LAYER_STATE["water"], ..., -1] = moisture
        soil[LAYER_STATE["ice"], ..., -1] = surface[COLUMN_STATE["opacity_anomaly"], ..., -1] = 0.0
        return replace(self, _soil=soil, _surface=surface)

    def take(self, points: np.ndarray | slice) -> "LandState":
        """The state at some of the points."""
        return LandState(
            self.cells[points],
            self.times[points],
            self.lai[points],
            self.lai_climatology[points],
            self.air_temperature[points],
            self.layers,
            self._soil[:, :, points],
            self._surface[:, points],
            self._parameters,
            self._in_tile[points],
        )


@dataclass(frozen=True)
class ControlVector:
    """What an analysis updates in some cells, or the increments of it.

    `values` (cell, element, member) holds all the fields, and the properties are views of it.

    Attributes:
        lat, lon: where each cell is analysed, in degrees.
        group: cells with the same number lie in the same 36 km cell.
        depths: the middle of each layer whose water is updated, m.
    """

    values: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    group: np.ndarray
    depths: np.ndarray

    @property
    def water(self) -> np.ndarray:
        """m3 m-3, (cell, layer, member)."""
        return self.values[:, : len(self.depths)]

    @property
    def soil_temperature(self) -> np.ndarray:
        """Of the surface soil, K, (cell, member)."""
        return self.values[:, len(self.depths)]

    @property
    def skin_temperature(self) -> np.ndarray:
        """K, (cell, member)."""
        return self.values[:, len(self.depths) + 1]

    @property
    def log_opacity(self) -> np.ndarray:
        """The logarithm of a factor on the vegetation's opacity, (cell, member)."""
        return self.values[:, len(self.depths) + 2]

    @property
    def lagged(self) -> np.ndarray:
        """A smoother's soil moisture of earlier windows, (cell, element, member). A filter has none."""
        return self.values[:, len(self.depths) + OTHER_FIELDS :]

    def with_values(self, values: np.ndarray) -> "ControlVector":
        """The same cells and fields with other values, such as their increments."""
        if np.shape(values) != self.values.shape:
            raise ValueError(f"the values must be shaped {self.values.shape}, not {np.shape(values)}")
        return replace(self, values=np.asarray(values, self.values.dtype))


OTHER_FIELDS = 3  # of a ControlVector, after its water
