"""Turning what a tile does into the variables of the output."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..land.block import PARAMETERS, PERTURBATIONS, WEATHER
from ..land.ensemble import SNAPSHOT, LandEnsemble
from ..land.exchange import REFERENCE_HEIGHT
from ..observations.records import channel
from ..products.registry import AUP_OBSERVATIONS
from ..products.saving import writing_to
from ..products.series import Part, ordered_mean
from ..products.writing import Columns
from .model import Model
from .observer import Innovations
from .tiling import Share
from .windows import Window

_WEATHER = {
    "temp_lowatmmodlay": "air_temperature",
    "specific_humidity_lowatmmodlay": "specific_humidity",
    "windspeed_lowatmmodlay": "wind_speed",
    "surface_pressure": "pressure",
}


class Recorder:
    """Fields wait in bare files in `folder`, and tables in memory, until they are handed in."""

    folder: Path

    def __init__(self, model: Model, share: Share, land: LandEnsemble) -> None:
        self._model, self._share, self._land = model, share, land
        self._gph, self._aup = (model.variables.get(name, ()) for name in ("gph", "aup"))
        self._own = share.own if len(share.own) < land.cells else slice(None)
        self._fields: dict[str, Path] = {}
        self._tables: dict[str, list[Columns]] = defaultdict(list)
        self._opacity: tuple[np.datetime64 | None, np.ndarray] = (None, np.empty(0))

    def before_analysis(self) -> None:
        if self._aup:
            self._forecast = self._analysis = self._land.snapshot()

    def after_analysis(self) -> None:
        if self._aup:
            self._analysis = self._land.snapshot()

    def analysis(self, window: Window, seen: Innovations | None) -> None:
        if not self._aup:
            return
        kinds = {
            "forecast": self._forecast[0],
            "analysis": self._analysis[0],
            "analysis_ensstd": self._analysis[1],
        }
        values = {
            f"{name}_{kind}": rows[i] for kind, rows in kinds.items() for i, name in enumerate(SNAPSHOT)
        }
        values["missed_rain_share"] = window.perturbations[PERTURBATIONS["withheld_rain"], :, 0]
        if self._aup[-1] in AUP_OBSERVATIONS:
            values |= self._observation_fields(window, seen)
        self._append("aup", [values[name] for name in self._aup])

    def means(self, window: Window, means: Columns) -> None:
        if not self._gph:
            return
        parameters, values = self._land.parameters, dict(means)
        lai, porosity = (parameters[PARAMETERS[name]] for name in ("lai", "porosity"))
        if not means.keys() >= set(self._gph):
            weather, day = (
                ordered_mean(window.weather),
                window.time.astype("datetime64[D]"),
            )
            if day != self._opacity[0]:
                self._opacity = day, self._model.emission.slant_opacity(day)
            values |= {name: weather[WEATHER[source]] for name, source in _WEATHER.items()}
            values |= {f"{name}_wetness": means[name] / porosity for name in SNAPSHOT[:3]}
            values |= {
                "snow_mass": means["mean_snow_mass"],
                "land_fraction_unsaturated": np.maximum(
                    1.0 - means["land_fraction_saturated"] - means["land_fraction_wilting"], 0.0
                ),
                "height_lowatmmodlay": np.full(len(lai), REFERENCE_HEIGHT),
                "leaf_area_index": lai,
                "vegetation_greenness_fraction": lai
                / np.maximum(lai + parameters[PARAMETERS["stem_area"]], 1e-6),
                "mwrtm_vegopacity": self._opacity[1] * np.exp(self._land["opacity_anomaly"]).mean(axis=1),
            }
        self._append("gph", [values[name] for name in self._gph])

    def tables(self, tables: Mapping[str, Columns]) -> None:
        for collection, columns in tables.items():
            if len(columns["time"]):
                self._tables[collection].append(columns)

    def hand_in(self) -> Part:
        """What has been recorded since the last call. Its files last until more is recorded."""
        tables = {
            collection: {name: np.concatenate([columns[name] for columns in held]) for name in held[0]}
            for collection, held in self._tables.items()
        }
        part = Part(self._share.cells[self._share.own], self._fields, tables)
        self._fields, self._tables = {}, defaultdict(list)
        return part

    def _append(self, collection: str, rows: list[np.ndarray]) -> None:
        mode = "ab" if collection in self._fields else "wb"
        path = self._fields.setdefault(collection, self.folder / f"{collection}_{self._share.number}")
        with writing_to(path), path.open(mode) as file:
            file.write(np.ascontiguousarray(np.array(rows, np.float32)[:, self._own]).data)

    def _observation_fields(self, window: Window, seen: Innovations | None) -> dict[str, np.ndarray]:
        """The observations near 40°, in every cell of their 36 km cell. Of several, a used one is shown."""
        footprints = self._model.footprints
        fields = np.full((2, len(AUP_OBSERVATIONS) // 2, footprints.size), np.nan, np.float32)
        if seen:
            rows, used = seen.rows, np.where(seen.used, 1.0, np.nan)
            columns = np.array([
                rows["raw"], seen.observed * used, seen.error_std * used,
                (rows["time"] - window.time).astype(float), np.ones(len(rows)), 1 + rows["species"] % 2,
                seen.forecast.mean(axis=1), seen.forecast.std(axis=1, ddof=1),
            ])  # fmt: skip
            for shown in (~seen.used, seen.used):
                shown = shown & (channel(rows) < 4)
                fields[rows["species"][shown] // 2, :, rows["footprint"][shown]] = columns.T[shown]
        return dict(
            zip(AUP_OBSERVATIONS, fields.reshape(-1, footprints.size)[:, footprints.of_cell], strict=True)
        )
