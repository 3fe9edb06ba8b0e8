"""The CSV files of FLUXNET2015 and AmeriFlux, and the site metadata (BADM) that come with some."""

import re
from functools import partial

import numpy as np
import pandas as pd

from forcing.errors import InputError
from forcing.io.archives import InputFile
from forcing.io.tables.cells import cell_pieces, find_header, normalise, split_cells
from forcing.io.tables.timestamps import parse_times
from forcing.networks.layouts import AMERIFLUX, FLUXNET2015
from forcing.networks.sheet import Sheet, StationMetadata, to_numbers

_STAMP = "timestamp_start"
_SITE_CODE = r"([A-Z]{2}-[A-Za-z0-9]{3})(?![A-Za-z0-9])"
_BADM_COLUMNS = ("site_id", "variable", "datavalue")
_BADM = {
    "LOCATION_LAT": "lat",
    "LOCATION_LONG": "lon",
    "LOCATION_ELEV": "elevation",
    "UTC_OFFSET": "utc_offset",
}


def sheets(source: InputFile, head: str) -> list[Sheet]:
    # Weekly files have the same header, with dates for stamps.
    if _STAMP not in normalise(head) or re.search(r"^\d{8}\D\d{8}\D", head, re.M):
        return []
    headers = find_header(head, str(source), _is_stamp)[0]
    names = [normalise(header) for header in headers]
    is_oneflux = any(name.endswith(("_f_mds", "_era", "_f_qc")) for name in names)
    layout = FLUXNET2015 if is_oneflux else AMERIFLUX
    if _STAMP not in names or not any(re.fullmatch(f.pattern, name) for f in layout.fields for name in names):
        return []
    code = re.search(rf"Site:\s*{_SITE_CODE}", head) or re.search(rf"_{_SITE_CODE}_", source.name)
    name = code[1] if code else ""
    load = partial(_load, source, headers[names.index(_STAMP)])
    return [Sheet(str(source), layout, name, StationMetadata(name), dict.fromkeys(headers, ""), load)]


def _is_stamp(name: str) -> bool:
    return name == _STAMP


def _is_badm_column(name: str) -> bool:
    return name in _BADM_COLUMNS


def _load(source: InputFile, stamp: str, wanted: list[str], day_first: bool | None) -> pd.DataFrame:
    file = str(source)
    pieces = []
    for cells in cell_pieces(source.lines(_is_stamp)[0], file, _is_stamp, only={stamp, *wanted}):
        stamps = parse_times(cells.rows[cells.headers.index(stamp)], day_first, file)
        if stamps.zoned.any():
            raise InputError(
                f"{file} has times with a zone, unlike the network's files. Use `format: table`."
            )
        pieces.append(to_numbers(cells, wanted, stamps.seconds, file))
    return pd.concat(pieces)


def site_metadata(source: InputFile, head: str) -> dict[str, StationMetadata]:
    """The sites in a BADM interchange file (BIF), if this is one. A value that changed is left unknown."""
    if not all(name in head[:200].lower() for name in _BADM_COLUMNS):
        return {}
    cells = split_cells(source.text(_is_badm_column), str(source), _is_badm_column)
    rows = cells.rows.set_axis(cells.names, axis=1).reindex(columns=_BADM_COLUMNS)
    rows = rows[rows["variable"].isin(_BADM)]
    values = pd.to_numeric(rows["datavalue"], errors="coerce").groupby([rows["site_id"], rows["variable"]])
    sites: dict[str, dict[str, float]] = {}
    for (name, variable), given in values:
        value = np.nan if variable == "UTC_OFFSET" and given.nunique() > 1 else given.iloc[-1]
        sites.setdefault(name, {})[_BADM[variable]] = value
    return {name: StationMetadata(name, **facts) for name, facts in sites.items()}
