"""What the numbers in a map mean: their units, their codes for missing data, and their legend."""

import numpy as np

from forcing import InputError
from forcing.io.units import as_factor, conversion

from ...land.land_cover import IGBP
from ...land.parameters import LIMITS
from ...land.pedotransfer import HYDRAULIC
from ..rasters import Raster
from ..rasters.names import mentions
from ..rasters.sampling import Decode

WATER, UNCLASSIFIED = (0, 17), 255  # in IGBP maps
OTHER_LEGENDS = (
    "lc_type[2-5]", "land_cover_type_[2-5]", "lc_prop[1-3]", "umd", "pft",
    "lccs", "esacci", "worldcover", "corine", "nlcd", "glc2000",
)  # fmt: skip
# MODIS LAI has codes in place of values. These two mean no leaves; the others say nothing about them.
MODIS_CODES, MODIS_ICE, MODIS_BARREN = range(248, 256), 252, 253
EXAMPLE_UNITS = {
    "elevation": "m or ft",
    "lai": "1 or 0.1",
    "topography": "1",
    "campbell_b": "1",
    "air_entry": "m or cm",
    "saturated_conductivity": "m/s or cm/d",
    **dict.fromkeys(("porosity", "wilting_point", "field_capacity", "shallow_water_table"), '1 or "%"'),
}


def land_classes(raster: Raster, nearby: np.ndarray) -> Decode:
    """From pixels to IGBP land classes, with NaN for water. `nearby` are pixels in and around the domain."""

    def refuse(evidence: str) -> InputError:
        return InputError(
            f"{raster.label} is not a map of IGBP classes: {evidence}. "
            "Give one with classes 1 to 16 and water as 0 or 17, such as LC_Type1 of MCD12Q1."
        )

    def decode(pixels: np.ndarray) -> np.ndarray:
        known = pixels[~np.isnan(pixels) & ~_is_far_out(pixels) & (pixels != UNCLASSIFIED)]
        if len(foreign := known[(known < 0) | (known > max(WATER)) | (known != known.round())]):
            raise refuse(f"it holds {foreign[0]:g}")
        return np.where((pixels >= 1) & (pixels <= len(IGBP)), pixels, np.nan)

    if mentions(raster, *OTHER_LEGENDS) and not mentions(raster, "igbp", "lc_type1"):
        raise refuse("its name is that of another legend")
    for number, word in ((IGBP["grassland"], "grass"), (IGBP["cropland"], "crop")):
        if word not in (meaning := dict(raster.legend).get(number, "nothing")).lower() and raster.legend:
            raise refuse(f"its class {number} is {meaning}")
    decode(nearby)
    return decode


def quantities(name: str, raster: Raster, units: str | None, nearby: np.ndarray, notes: list[str]) -> Decode:
    """From pixels to checked values of a parameter. `units` are the user's, which replace the file's."""
    limits = LIMITS[name]
    nearby = nearby[~_is_far_out(nearby)]
    size = _unit_size(name, raster, units, nearby, notes)
    # No soil is wholly without sand or clay: exports, as those of SoilGrids, write 0 for water and towns.
    zero_is_missing = name in ("sand", "clay") and (not raster.declares_fill or size == 1e-3)
    zero_is_missing |= name in HYDRAULIC
    rounding = 1e-4 * min(limits.highest, 1)  # of packed values
    if zero_is_missing and (nearby == 0).any():
        notes.append(f"{raster.path.name}: pixels with no {name} at all are taken as missing.")

    def decode(pixels: np.ndarray) -> np.ndarray:
        values = pixels * size
        if zero_is_missing:
            values[pixels == 0] = np.nan
        if name == "elevation":
            values[values < limits.lowest] = np.nan  # the sea floor
        if name == "lai":
            values = without_modis_codes(values)
        wrong = (values < limits.lowest - rounding) | (values > limits.highest + rounding)
        unexplained = wrong & ~_is_far_out(pixels) & (pixels >= raster.valid[0]) & (pixels <= raster.valid[1])
        if unexplained.any():
            raise InputError(
                f"{raster.label}: a pixel of {pixels[unexplained][0]:g} makes {name} "
                f"{values[unexplained][0]:g}, which is not from {limits.lowest:g} to {limits.highest:g}. "
                f"Set {_setting(name)} or, if that is a fill value, declare it in the file."
            )
        return np.where(wrong, np.nan, values.clip(limits.lowest, limits.highest))

    return decode


def without_modis_codes(lai: np.ndarray) -> np.ndarray:
    """LAI with 0 for MODIS's codes of ice and barren land, and NaN for its others."""
    code = np.round(10 * lai)
    lai = np.where((code >= MODIS_CODES[0]) & (code <= MODIS_CODES[-1]), np.nan, lai)
    return np.where((code == MODIS_ICE) | (code == MODIS_BARREN), 0.0, lai)


def unit_size(unit: str, wanted: str) -> float | None:
    """The factor that takes pixels in `unit` to `wanted`, or None. A number is the factor itself."""
    known = conversion(unit, wanted)
    return known[0] if known else as_factor(unit)


def _is_far_out(pixels: np.ndarray) -> np.ndarray:
    """Such pixels, if they are impossible, mark a missing value and not a wrong unit."""
    return np.asarray((pixels <= -999) | (pixels >= 32767))


def _setting(name: str, units: str = "...") -> str:
    return f"`parameters.{name}.variables: {{{name}: {{units: {units}}}}}`"


def _examples(name: str) -> str:
    return EXAMPLE_UNITS.get(name, '1, "%" or g/kg')


def _unit_size(name: str, raster: Raster, units: str | None, nearby: np.ndarray, notes: list[str]) -> float:
    stated = units or raster.units
    if name == "organic_matter" and mentions(raster, "soc", "oc", "carbon") and not as_factor(units or ""):
        raise InputError(
            f"{raster.label} is named as organic carbon, which is about 58 % of organic matter. Give the "
            f"factor to a mass fraction of matter: for dg/kg, {_setting(name, '0.000172')}."
        )
    if units and raster.packed and name == "lai" and as_factor(units) not in (None, 1):
        raise InputError(
            f"{raster.label} has its own scale factor, so {units} would be a second. "
            f"Remove {_setting(name, units)}."
        )
    whole = nearby.any() and (nearby == nearby.round()).all()
    unscaled = not units and not raster.packed and as_factor(stated) in (None, 1)
    if name == "lai" and whole and unscaled and (raster.integer or not stated):
        raise InputError(
            f"{raster.label} holds whole numbers and no scale factor. Set {_setting(name, '0.1')} if they "
            "are tenths, as in MODIS products, or 1 if they are the LAI itself."
        )
    if not stated:
        return _evident_size(name, raster, nearby, notes)
    size = unit_size(stated, LIMITS[name].unit)
    if size is None:
        raise InputError(
            f"{raster.label}: {stated!r} is not a unit of {name}. Set {_setting(name)} to {_examples(name)}."
        )
    if name in ("sand", "clay", "land_mask") and 0 < nearby.max(initial=0) <= 1 and size <= 0.01:
        raise InputError(
            f"{raster.label}: {name} is said to be in {stated}, but is never above 1. "
            f"If it is a fraction, set {_setting(name, '1')}."
        )
    return size


def _evident_size(name: str, raster: Raster, nearby: np.ndarray, notes: list[str]) -> float:
    """The unit of a map that states none, where its values leave no choice."""
    if name == "elevation":
        notes.append(f"{raster.path.name} states no unit, so elevation is taken to be in metres.")
    if name in ("elevation", "lai", "topography", "campbell_b") or not nearby.any():
        return 1.0
    highest = nearby.max()
    # Organic matter is often under 1 %, and the other two are no fractions.
    if highest <= 1 + 1e-4 and name not in ("organic_matter", "air_entry", "saturated_conductivity"):
        return 1.0
    # An undeclared fill value, such as 255 among percentages, would be one number and not many.
    if name in ("sand", "clay") and highest <= 1000 and len(np.unique(nearby[nearby > 100])) > 5:
        notes.append(
            f"{raster.path.name} states no unit; {name} reaches {highest:g}, so it is taken as g/kg."
        )
        return 1e-3
    raise InputError(
        f"{raster.label} states no unit, and values from {nearby.min():g} to {highest:g} do not settle it. "
        f"Set {_setting(name)} to {_examples(name)}."
    )
