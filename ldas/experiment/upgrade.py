"""Going on with what earlier formats stored."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..grid.ease import M36
from ..observations.instruments import Instrument
from ..observations.records import ANGLE_CLASS, ANGLE_CLASSES, SMAP_ANGLE
from ..observations.species import STANDARD_SPECIES, Species, species_attributes
from .config.experiment import Config
from .config.parameters import Parameters
from .config.section import Section

FORMAT_1_STEP = 450  # s


def with_defaults_of(version: int, config: Config) -> Config:
    """A configuration whose unset keys mean what they did when an experiment began in some format."""
    if version > 1:
        return config
    parameters = config.parameters
    if isinstance(parameters, Parameters) and parameters.shallow_water_table is None:
        parameters = parameters.model_copy(update={"shallow_water_table": 0.0})
    perturbations = _unless_set(config.ensemble.perturbations, precipitation_hour=False)
    earlier = config.model_copy(
        update={
            "parameters": parameters,
            "land": _unless_set(config.land, step=FORMAT_1_STEP),
            "output": _unless_set(config.output, all_bits=True),
            "scaling": _unless_set(config.scaling, method="harmonic"),
            "ensemble": config.ensemble.model_copy(update={"perturbations": perturbations}),
        }
    )
    earlier._began_in_format_1 = True
    return earlier


def _unless_set(section: Section, **defaults: object) -> Section:
    unset = {key: value for key, value in defaults.items() if key not in section.model_fields_set}
    return section.model_copy(update=unset)


def upgraded_scaling(
    statistics: xr.Dataset, instruments: Sequence[Instrument], species: Sequence[Species]
) -> xr.Dataset:
    """The statistics of a scaling file in today's layout.

    Format 1 packed each channel as 8 × class of angle + species, and pooled all instruments. So its series
    serve every instrument that has the same column.
    """
    if "channel" not in statistics:
        return statistics
    angle_class, standard = np.divmod(statistics["channel"].values, 8)
    signed = np.where(angle_class < ANGLE_CLASSES // 2, angle_class, angle_class - ANGLE_CLASSES)
    row, column = np.divmod(statistics["m36_cell"].values, M36.columns)
    series, numbers = [], []
    for number in np.unique(standard):
        name, descending = STANDARD_SPECIES[number].name.rsplit("_", 1)[0], number % 2
        for instrument in instruments:
            if name in instrument.kind.columns:
                own = np.flatnonzero(standard == number)
                series += own.tolist()
                numbers += [instrument.species[instrument.kind.columns.index(name), descending]] * len(own)
    located = statistics.drop_vars(["channel", "m36_cell"]).assign(
        footprint_lat=("series", M36.lat(row)),
        footprint_lon=("series", M36.lon(column)),
        angle=("series", SMAP_ANGLE + ANGLE_CLASS * signed),
    )
    chosen = located.isel(series=np.array(series, int))
    return chosen.assign(species=("series", np.array(numbers, np.int8), species_attributes(species)))
