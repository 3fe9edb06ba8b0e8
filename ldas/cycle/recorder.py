"""Turning what a run does into its gph, aup, innovations and budget."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..grid.clock import WINDOW
from ..grid.domain import Domain
from ..land.ensemble import SNAPSHOT, LandEnsemble
from ..products.registry import MANIFEST
from ..products.writing import Series, fields, replacing, save

Values = dict[str, np.ndarray]


class Recorder:
    def __init__(self, folder: Path, domain: Domain, land: LandEnsemble, about: Mapping[str, str]) -> None:
        self._folder, self._domain, self._land, self._about = folder, domain, land, about
        folder.mkdir(exist_ok=True)
        (folder / MANIFEST).unlink(
            missing_ok=True
        )  # an earlier attempt's files have the same names, and are replaced
        self._series = {
            name: Series(folder, name, domain, about)
            for name in ("gph", "aup", "innovations", "observations")
        }
        self._water_at_start, self._heat_at_start = land.stored_water(), land.stored_heat()
        self._fluxes: Values = defaultdict(lambda: np.zeros(domain.size))  # sums of window means
        self._increments: Values = defaultdict(lambda: np.zeros(domain.size))

    def table(self, collection: str, time: np.datetime64, columns: Values) -> None:
        self._series[collection].append(time, columns)

    def increments(self, cells: np.ndarray, gained: Values) -> None:
        for name, amount in gained.items():
            self._increments[name][cells] += amount

    def analysis(self, time: np.datetime64, forecast: np.ndarray, analysis: np.ndarray) -> None:
        """Record snapshots (variable, cell, member) from before and after the analysis."""
        mean = analysis.mean(axis=2)
        statistics = {
            "forecast": mean if forecast is analysis else forecast.mean(axis=2),
            "analysis": mean,
            "analysis_ensstd": np.sqrt(
                np.square(analysis - mean[..., None]).sum(axis=2) / max(self._land.members - 1, 1)
            ),
        }
        values = {
            f"{name}_{kind}": rows[i] for kind, rows in statistics.items() for i, name in enumerate(SNAPSHOT)
        }
        self._series["aup"].append(time, values)

    def window(self, start: np.datetime64, means: Values) -> None:
        """Record the land's means over a window."""
        if not np.isfinite(means["sm_profile"] + means["surface_temp"] + means["soil_temp_layer1"]).all():
            raise FloatingPointError(f"the land model failed in the 3 h after {start}; please report this")
        for name, mean in means.items():
            self._fluxes[name] += mean
        unsaturated = np.maximum(1.0 - means["land_fraction_saturated"] - means["land_fraction_wilting"], 0.0)
        renamed = {"snow_mass": means["mean_snow_mass"], "land_fraction_unsaturated": unsaturated}
        self._series["gph"].append(start + WINDOW // 2, means | renamed)

    def flush(self) -> None:
        for series in self._series.values():
            series.flush()

    def close(self) -> None:
        """Write what is left, and last the list of files, which marks the run as finished."""
        self.flush()
        save(fields("budget", self._domain, self._budget()), self._folder / "budget.nc", self._about)
        with replacing(self._folder / MANIFEST) as partial:
            partial.write_text("".join(f"{path.name}\n" for path in sorted(self._folder.glob("*.nc"))))

    def _budget(self) -> Values:
        total = {name: summed * (WINDOW / np.timedelta64(1, "s")) for name, summed in self._fluxes.items()}
        return {
            "water_precipitation": total["precipitation_total_surface_flux"],
            "water_evaporation": total["transpiration_flux"] - total["land_evapotranspiration_flux"],
            "water_transpiration": -total["transpiration_flux"],
            "water_runoff": -total["overland_runoff_flux"],
            "water_baseflow": -total["baseflow_flux"],
            "water_perturbation": total["water_perturbation"],
            "water_increment": self._increments["water_increment"],
            "water_clipping": total["water_clipping"] + self._increments["water_clipping"],
            "water_storage_change": self._land.stored_water() - self._water_at_start,
            "heat_radiation": total["net_downward_shortwave_flux"] + total["net_downward_longwave_flux"],
            "heat_sensible": -total["heat_flux_sensible"],
            "heat_latent": -total["heat_flux_latent"],
            "heat_carried_by_water": total["heat_carried_by_water"],
            "heat_increment": self._increments["heat_increment"],
            "heat_storage_change": self._land.stored_heat() - self._heat_at_start,
        }
