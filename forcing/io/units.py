"""Units as people spell them, and their conversion to SI."""

import re
import unicodedata
from functools import lru_cache

_GRAVITY = 9.80665  # m s-2, by which geopotential is defined
_DIMENSIONLESS = {
    **dict.fromkeys(["1", "-", "~", "dimensionless", "unitless", "none", "0-1"], 1.0),
    **dict.fromkeys(["fraction", "frac", "fraction of 1", "proportion", "binary", "boolean"], 1.0),
    **dict.fromkeys(["%", "percent", "percentage", "pct", "%RH", "RH%"], 0.01),
}
_VOLUMETRIC = {"m3 m-3": 1.0, "cm3 cm-3": 1.0, "v/v": 1.0, "vol%": 0.01, "%vol": 0.01, "%vwc": 0.01}
_VOLUMETRIC |= dict.fromkeys(["vol/vol", "m m-1", "mm mm-1", "m-3 m-3", "wfv", "volumetric fraction"], 1.0)
_MASS_RATIO = {"kg kg-1": 1.0, "g g-1": 1.0, "g kg-1": 1e-3, "dg kg-1": 1e-4}
_PERCENT_BY_MASS = dict.fromkeys(["g/100g", "% (kg/kg)", "% of weight", "% wt", "wt%"], 0.01)
_WATER_DEPTH = {"mm": 1.0, "kg m-2": 1.0, "l m-2": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4}
_ENERGY = {"J m-2": 1.0, "kJ m-2": 1e3, "MJ m-2": 1e6, "J cm-2": 1e4, "Wh m-2": 3600.0, "kWh m-2": 3.6e6}
_ENERGY |= dict.fromkeys(["langley", "langleys", "ly", "cal cm-2"], 41840.0)
_ENERGY |= dict.fromkeys(["W s m-2", "W m-2 s"], 1.0)
_SECONDS = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}


def _rates(amounts: dict[str, float]) -> dict[str, float]:
    return {
        f"{unit} {per}-1": size / span for unit, size in amounts.items() for per, span in _SECONDS.items()
    }


# For each SI unit, the size of the units that convert to it. This is a list and not dimensional analysis,
# which would take gravimetric soil moisture (g g-1) for volumetric (m3 m-3).
_SIZES: dict[str, dict[str, float]] = {
    "K": {"K": 1.0, "degC": 1.0, "degF": 5 / 9},
    "1": {**_DIMENSIONLESS, **_VOLUMETRIC, **_MASS_RATIO, **_PERCENT_BY_MASS, "m2 m-2": 1.0, "": 1.0},
    "m3 m-3": {**_VOLUMETRIC, **_DIMENSIONLESS},
    "kg kg-1": {**_MASS_RATIO, "1": 1.0},
    "m": {"m": 1.0, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft": 0.3048, "in": 0.0254}
    | {"m asl": 1.0, "gpm": 1.0, "m2 s-2": 1 / _GRAVITY},
    "Pa": {"Pa": 1.0, "hPa": 100.0, "kPa": 1e3, "mbar": 100.0, "mb": 100.0, "mmHg": 133.322, "inHg": 3386.39}
    | {"N m-2": 1.0, "bar": 1e5, "atm": 101325.0, "psi": 6894.76},
    "m s-1": {"m s-1": 1.0, "km h-1": 1 / 3.6, "km d-1": 1 / 86.4, "mph": 0.44704, "knots": 1852 / 3600}
    | _rates({"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3, "ft": 0.3048}),
    "kg m-2": _WATER_DEPTH,
    "kg m-2 s-1": _rates(_WATER_DEPTH),
    "J m-2": _ENERGY,
    "W m-2": {"W m-2": 1.0, "kW m-2": 1e3, **_rates(_ENERGY)},
    "degrees": dict.fromkeys(["", "°", "°N", "°E"], 1.0)
    | {f"{word}{way}": 1.0 for word in ("degree", "degrees") for way in ("", "_north", "_east", "_N", "_E")},
}
_ZEROS = {"degc": 273.15, "degf": 273.15 - 32 * 5 / 9}
_WORDS = {
    r"millimet(?:er|re)s?": "mm",
    r"centimet(?:er|re)s?": "cm",
    r"kilomet(?:er|re)s?": "km",
    r"met(?:er|re)s?": "m",
    r"sq(?:uare)?\.? ?m": "m2",
    r"foot|feet": "ft",
    r"inch(?:es)?": "in",
    r"sec(?:ond)?s?": "s",
    r"min(?:ute)?s?": "min",
    r"h(?:ou)?rs?": "h",
    r"days?|dy": "d",
    r"joules?": "j",
    r"kilojoules?": "kj",
    r"megajoules?": "mj",
    r"watts?": "w",
    r"millibars?|mbars": "mbar",
    r"kilopascals?": "kpa",
    r"hectopascals?": "hpa",
    r"pascals?": "pa",
    r"kn|kts?|knot": "knots",
    r"per": "/",
    r"mp/h|mi(?:les?)? ?/ ?h": "mph",
    r"km?ph|kmh(?!-)": "km/h",
    r"mps": "m/s",
    r"kw-h": "kwh",
    r"w-h": "wh",
}
_WATER, _LAND = r"0 ?[=:] ?(?:water|sea|ocean)", r"1 ?[=:] ?land"
_ZERO_TO_ONE = re.compile(rf"[(\[]?0 ?(?:[-,]|to|\.\.) ?1[)\]]?|{_WATER}\W+{_LAND}|{_LAND}\W+{_WATER}")
_IN_PARTS = re.compile(r"(0\.0*1) ?([^\d\s].*)")  # as 0.1 mm
_PER_SEVERAL = re.compile(r"(.+?)\s*(?:/|per)\s*\(?(\d+)[ -]?(min|h|d)[a-z]*\)?")  # as mm/3h
_AMOUNT_OF_A_RECORD = re.compile(r"\s*(of water(?: equivalent)?|h2o|w\.e\.|timestep-1|/\s*timestep)$")
_TEMPERATURE = re.compile(
    r"(?:deg(?:rees?)?|o)?(?:(c)(?:el[sc]ius|entigrade)?|(f)(?:ahrenheit)?|(k)(?:elvins?)?)"
)


@lru_cache(maxsize=1024)
def _canonical(unit: str) -> str:
    """One spelling for `W/m²`, `W m^-2`, `W.m**-2` and `wm-2`."""
    text = unicodedata.normalize("NFKC", unit).lower().replace("−", "-").replace("°", "deg")
    if _ZERO_TO_ONE.fullmatch(text.strip()):
        return "1"
    for word, symbol in _WORDS.items():
        text = re.sub(rf"(?<![a-z])(?:{word})(?![a-z])", symbol, text)
    numerator, *denominators = re.sub(r"[\s^*+·._(){}]", "", _AMOUNT_OF_A_RECORD.sub("", text)).split("/")
    if scale := _TEMPERATURE.fullmatch(numerator):
        numerator = {"c": "degc", "f": "degf", "k": "k"}[scale[scale.lastindex or 0]]
    denominators = [one for part in denominators for one in re.split(r"(?<=m2)(?=[a-z])", part)]  # kg/(m2 s)
    inverses = (f"{part[:-1]}-{part[-1]}" if part[-1:].isdigit() else f"{part}-1" for part in denominators)
    return numerator + "".join(inverses)


def conversion(unit: str, wanted: str) -> tuple[float, float] | None:
    """The scale and offset that take values in `unit` to `wanted`, or None if there are none."""
    if (several := _PER_SEVERAL.fullmatch(unit.strip())) and int(several[2]):
        per_one = conversion(f"{several[1]}/{several[3]}", wanted)
        return (per_one[0] / int(several[2]), 0.0) if per_one else None
    if (part := _IN_PARTS.fullmatch(unit.strip())) and (whole := conversion(part[2], wanted)):
        return whole[0] * float(part[1]), whole[1]
    # In the header of soil moisture a number is a depth, and a whole one anywhere is a sensor's.
    if wanted == "1" and (factor := as_factor(unit)) and factor < 1:
        return factor, 0.0
    spelling = _canonical(unit)
    for known, size in _SIZES.get(wanted, {wanted: 1.0}).items():
        if _canonical(known) == spelling:
            return size, _ZEROS.get(spelling, 0.0) if wanted == "K" else 0.0
    return None


def as_factor(unit: str) -> float | None:
    """The value of a unit that is a plain number, such as 0.1 for tenths."""
    try:
        return float(unit) if 0 < float(unit) < float("inf") else None
    except ValueError:
        return None


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of anything that we convert, and not also a value or a mark for none."""
    if text.lower() in ("", "-", "none") or as_factor(text) not in (None, 1):
        return False
    return any(conversion(text, wanted) for wanted in _SIZES)


def examples(wanted: str) -> list[str]:
    """A few of the units that convert to `wanted`, for messages."""
    if wanted == "kg m-2 s-1":
        return [wanted, "mm h-1", "mm day-1"]
    return [wanted, "%"] if wanted in ("1", "m3 m-3") else list(_SIZES.get(wanted, [wanted]))[:3]
