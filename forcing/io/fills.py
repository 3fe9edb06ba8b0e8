"""The numbers that customarily stand for a missing value, whether or not a file declares them."""

import numpy as np

_CODES = (-999, -999.9, -999.99, -6999, -7999, -8888, -9999, -9999.9, -9999.99, -99999, -999999)
_INTEGER_LIMITS = (-32767, -32768, -(2**31), -(2**31) + 1, 2**31 - 1, 2**32 - 1)
_HUGE = 1e15  # as the fill values of netCDF, GRIB and GDAL are
# These could be real, so each kind of file has only those that its writers use.
IN_TABLES = (9999, 9999.9)
IN_TABLES_OF_MEASUREMENTS = (*IN_TABLES, -99, -99.9, -99.99)  # but not of longitudes or heights
IN_MAPS = (32767, 65535)


def is_fill(values: np.ndarray, also: tuple[float, ...] = ()) -> np.ndarray:
    """Which of some floats are such a code, or one of `also`, in single or double precision."""
    codes = np.array((*_CODES, *_INTEGER_LIMITS, *also), np.float64)
    codes = np.concatenate([codes, codes.astype(np.float32)])
    # Two comparisons rule out nearly all values, which matters for large grids.
    found = np.asarray((values <= codes[codes < 0].max()) | (values >= codes[codes > 0].min()))
    suspects = np.asarray(values)[found]
    found[found] = np.isin(suspects, codes) | (np.abs(suspects) >= _HUGE)
    return found
