"""The compiled entry points: advance columns over a window, add analysis increments, and summarize them."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .arithmetic import LANES, compiled, process
from .block import (
    FIRST_MEAN,
    FIRST_PARAMETER,
    FIRST_PERTURBATION,
    FIRST_WEATHER,
    FIRST_WORK,
    PARAMETERS,
    STATE,
    Block,
)
from .constants import (
    DEEP_HEAT_CAPACITY,
    FREEZING,
    LAYERS,
    ROOT_ZONE_DEPTH,
    ROOT_ZONE_LAYERS,
    SOIL_DEPTH,
    STEPS_PER_RECORD,
    THICKNESS,
    WATER_DENSITY,
)
from .snow import snow_cover, snow_density
from .soil_heat import (
    conduct_heat,
    find_thermal_conductivity,
    freeze_and_thaw,
    heat_capacity,
    heat_of_water,
    phase,
    temperature_at_bottom,
)
from .soil_water import bounded, move_water
from .subgrid import divide_cell
from .surface import balance_energy, open_vapour_paths, receive_precipitation

BRIGHTEST = 1360.0  # W m-2: the cap on perturbed shortwave

WATER, HEAT, TEMPERATURE, ICE = (STATE[name].start for name in ("water", "heat", "temperature", "ice"))
SKIN = STATE["skin_temperature"]
POROSITY, WILTING_POINT = PARAMETERS["porosity"], PARAMETERS["wilting_point"]


@process
def step(c: Block) -> None:
    """Advance a block by one time step."""
    receive_precipitation(c)
    open_vapour_paths(c)
    balance_energy(c)
    conduct_heat(c)
    move_water(c)
    freeze_and_thaw(c)
    _add_state_to_means(c)


@process
def _add_state_to_means(c: Block) -> None:
    for k in range(LAYERS):
        root_zone_share = THICKNESS[k] / ROOT_ZONE_DEPTH if k < ROOT_ZONE_LAYERS else 0.0
        for j in range(LANES):
            c.sm_rootzone[j] += c.water[k, j] * root_zone_share
            c.sm_rootzone_frozen[j] += c.ice[k, j] * root_zone_share
            c.sm_profile[j] += c.water[k, j] * (THICKNESS[k] / SOIL_DEPTH)
    for k in range(LAYERS - 1):
        for j in range(LANES):
            c.soil_temp_layer[k, j] += temperature_at_bottom(k, c.temperature[k, j], c.temperature[k + 1, j])
    for j in range(LANES):
        last, deep = c.temperature[LAYERS - 1, j], FREEZING + c.deep_heat[j] / DEEP_HEAT_CAPACITY
        c.soil_temp_layer[LAYERS - 1, j] += temperature_at_bottom(LAYERS - 1, last, deep)
        c.sm_surface[j] += c.water[0, j]
        c.surface_temp[j] += c.skin_temperature[j]
        c.mean_snow_mass[j] += c.snow_mass[j]
        c.snow_depth[j] += c.snow_mass[j] / snow_density(c.snow_age[j])
        c.land_fraction_snow_covered[j] += snow_cover(c.snow_mass[j])


@process
def _perturb_weather(c: Block) -> None:
    for j in range(LANES):
        c.precipitation[j] *= c.precipitation_factor[j]
        c.shortwave[j] = min(c.shortwave[j] * c.shortwave_factor[j], max(c.shortwave[j], BRIGHTEST))
        c.longwave[j] = max(c.longwave[j] + c.longwave_offset[j], 0.5 * c.longwave[j])


@process
def _gather(rows: np.ndarray, first: int, source: np.ndarray, index: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for j in range(LANES):
            rows[first + row, j] = source[row, index[j]]


def _entry_points(physics: str) -> list[Callable[..., None]]:
    """Numba's cache watches one file, but also a closure's values: a digest of the physics goes there."""

    def advance_columns(
        block: np.ndarray,
        rows: np.ndarray,
        state: np.ndarray,
        parameters: np.ndarray,
        perturbations: np.ndarray,
        weather: np.ndarray,
        sums: np.ndarray,
        member_means: np.ndarray,
        first_cell: int,
        end_cell: int,
    ) -> None:
        """Advance all members of some cells through the weather's records, and add to `sums` (cell, row).

        `sums` has those cells alone. `member_means` (row, column) gets the first MEANS, if it has rows.
        """
        _ = physics
        c = block[0]
        members = state.shape[1] // parameters.shape[1]
        column, cell = np.empty(LANES, np.uint64), np.empty(LANES, np.uint64)
        end = end_cell * members
        for start in range(first_cell * members, end, LANES):
            used = min(LANES, end - start)
            for j in range(LANES):  # spare lanes repeat the last column, so every lane runs the same code
                column[j] = min(start + j, end - 1)
                cell[j] = min(start + j, end - 1) // members
            _gather(rows, 0, state, column)
            _gather(rows, FIRST_PARAMETER, parameters, cell)
            _gather(rows, FIRST_PERTURBATION, perturbations, column)
            for row in range(FIRST_MEAN, FIRST_WORK):
                for j in range(LANES):
                    rows[row, j] = 0.0
            for record in range(weather.shape[0]):
                _gather(rows, FIRST_WEATHER, weather[record], cell)
                _perturb_weather(c)
                divide_cell(c)  # these two change slowly
                find_thermal_conductivity(c)
                for _step in range(STEPS_PER_RECORD):
                    step(c)
            for row in range(FIRST_PARAMETER):
                for j in range(used):
                    state[row, column[j]] = rows[row, j]
            for row in range(member_means.shape[0]):
                for j in range(used):
                    member_means[row, column[j]] = rows[FIRST_MEAN + row, j] / (
                        weather.shape[0] * STEPS_PER_RECORD
                    )
            for j in range(used):
                for row in range(FIRST_WORK - FIRST_MEAN):
                    sums[np.int64(cell[j]) - first_cell, row] += rows[FIRST_MEAN + row, j]

    def update_soil(
        state: np.ndarray,
        parameters: np.ndarray,
        cells: np.ndarray,
        water: np.ndarray,
        warming: np.ndarray,
        booked: np.ndarray,
    ) -> None:
        """Add increments of water (cell, layer, member) and of top-layer temperature (cell, member).

        `booked` (cell, 3) gets the sums over members of water added, water clipped and heat added.
        """
        _ = physics
        for i, cell in enumerate(cells):
            porosity, wilting_point = parameters[POROSITY, cell], parameters[WILTING_POINT, cell]
            for k in range(water.shape[1]):
                for n in range(water.shape[2]):
                    before = state[WATER + k, cell, n]
                    wanted = before + water[i, k, n]
                    after = bounded(wanted, porosity)
                    added = heat_of_water(after - before, state[TEMPERATURE + k, cell, n])
                    added += heat_capacity(after, porosity) * warming[i, n] if k == 0 else 0.0
                    heat = state[HEAT + k, cell, n] + added
                    temperature, ice = phase(heat, after, porosity, wilting_point)
                    state[WATER + k, cell, n], state[HEAT + k, cell, n] = after, heat
                    state[TEMPERATURE + k, cell, n], state[ICE + k, cell, n] = temperature, ice
                    booked[i, 0] += (wanted - before) * THICKNESS[k] * WATER_DENSITY
                    booked[i, 1] += (after - wanted) * THICKNESS[k] * WATER_DENSITY
                    booked[i, 2] += added * THICKNESS[k]

    def summarize_cells(state: np.ndarray, statistics: np.ndarray, first_cell: int, end_cell: int) -> None:
        """Fill `statistics` (mean or std, variable, cell): three moistures, then two temperatures."""
        _ = physics
        members = state.shape[2]
        values = np.empty((5, members))
        for cell in range(first_cell, end_cell):
            values[1:3] = 0.0
            for k in range(LAYERS):
                root_zone_share = THICKNESS[k] / ROOT_ZONE_DEPTH if k < ROOT_ZONE_LAYERS else 0.0
                for n in range(members):
                    values[1, n] += state[WATER + k, cell, n] * root_zone_share
                    values[2, n] += state[WATER + k, cell, n] * (THICKNESS[k] / SOIL_DEPTH)
            for n in range(members):
                values[0, n], values[3, n] = state[WATER, cell, n], state[SKIN, cell, n]
                values[4, n] = temperature_at_bottom(
                    0, state[TEMPERATURE, cell, n], state[TEMPERATURE + 1, cell, n]
                )
            for i in range(5):
                total = squares = np.float64(0)
                for n in range(members):
                    anomaly = values[i, n] - values[i, 0]
                    total, squares = total + anomaly, squares + anomaly * anomaly
                statistics[0, i, cell] = values[i, 0] + total / members
                statistics[1, i, cell] = np.sqrt(max(squares - total**2 / members, 0) / max(members - 1, 1))

    return [compiled(entry, cache=True) for entry in (advance_columns, update_soil, summarize_cells)]


_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
advance_columns, update_soil, summarize_cells = _entry_points(hashlib.sha256(_SOURCE).hexdigest())
