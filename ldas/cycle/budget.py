"""The water and heat that a run's land gains and loses."""

import numpy as np

from ..grid.clock import WINDOW
from ..land.ensemble import LandEnsemble

Values = dict[str, np.ndarray]
_SECONDS = WINDOW / np.timedelta64(1, "s")

# Each term as a signed sum of the land's fluxes.
_TERMS = {
    "water_precipitation": {"precipitation_total_surface_flux": 1},
    "water_evaporation": {"transpiration_flux": 1, "land_evapotranspiration_flux": -1},
    "water_transpiration": {"transpiration_flux": -1},
    "water_runoff": {"overland_runoff_flux": -1},
    "water_baseflow": {"baseflow_flux": -1},
    "water_perturbation": {"water_perturbation": 1},
    "water_increment": {},
    "water_clipping": {"water_clipping": 1},
    "heat_radiation": {"net_downward_shortwave_flux": 1, "net_downward_longwave_flux": 1},
    "heat_sensible": {"heat_flux_sensible": -1},
    "heat_latent": {"heat_flux_latent": -1},
    "heat_carried_by_water": {"heat_carried_by_water": 1},
    "heat_increment": {},
}


class Budget:
    def __init__(self, land: LandEnsemble) -> None:
        self._land = land
        self.sums = {name: np.zeros(land.cells) for name in _TERMS}
        self.sums |= {"water_at_start": land.stored_water(), "heat_at_start": land.stored_heat()}

    def add_fluxes(self, means: Values) -> None:
        for term, fluxes in _TERMS.items():
            for flux, sign in fluxes.items():
                self.sums[term] += sign * _SECONDS * means[flux]

    def add_increments(self, cells: np.ndarray, gained: Values) -> None:
        for term, amount in gained.items():
            self.sums[term][cells] += amount

    def terms(self) -> Values:
        """The variables of the `budget` collection."""
        return {name: self.sums[name] for name in _TERMS} | {
            "water_storage_change": self._land.stored_water() - self.sums["water_at_start"],
            "heat_storage_change": self._land.stored_heat() - self.sums["heat_at_start"],
        }
