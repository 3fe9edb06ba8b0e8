"""Letting go of the rows that are not needed, so that memory does not follow a table's length."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

Period = tuple[np.datetime64, np.datetime64]
Keep = Callable[[pd.DataFrame], np.ndarray]  # says which of some rows lie at the places that are needed

_ENDS = 3  # rows, which show a step
_MOST_PLACES = 1000  # a swath has as many places as rows


def is_needed(rows: pd.DataFrame, period: Period | None, keep: Keep | None) -> np.ndarray:
    needed = np.ones(len(rows), bool)
    if period is not None and "time" in rows:
        needed &= rows["time"].between(*period).to_numpy()
    if keep is not None:
        needed &= keep(rows)
    return needed


class Selection:
    """The needed rows of a table's pieces. Of the others, each place's first and last few stay as a sample.

    By the sample, messages can say which places a table has, and how far it reaches.
    """

    def __init__(self, period: Period | None, keep: Keep | None) -> None:
        self._period = period
        self._keep = keep
        self._needed: list[pd.DataFrame] = []
        self._samples: dict[bool, pd.DataFrame] = {}  # of the needed places, and of the others
        self._let_go: Counter[str] = Counter()

    def add(self, rows: pd.DataFrame) -> None:
        in_place = is_needed(rows, None, self._keep)
        needed = in_place & is_needed(rows, self._period, None)
        self._let_go.update(rows[~needed].count().to_dict())
        if needed.any():
            self._needed.append(rows[needed])
        for is_in_place, others in ((True, rows[in_place & ~needed]), (False, rows[~in_place])):
            if len(others):
                self._samples[is_in_place] = _ends(pd.concat([self._samples.get(is_in_place), others]))

    def rows(self) -> pd.DataFrame:
        """All that stay, in the file's order."""
        parts = [*self._needed, *self._samples.values()]
        return pd.concat(parts).sort_index(kind="stable") if parts else pd.DataFrame()

    def let_go(self) -> dict[str, int]:
        """The number of values in each column that do not stay."""
        counts = self._let_go.copy()
        for sample in self._samples.values():
            counts.subtract(sample.count().to_dict())
        return dict(counts)


def _ends(rows: pd.DataFrame) -> pd.DataFrame:
    if "time" in rows:
        rows = rows.sort_values("time", kind="stable")
    if "site" in rows:
        groups = rows.groupby("site", sort=False)
    elif "lat" in rows and "lon" in rows:
        groups = rows.groupby(np.minimum(rows.groupby(["lat", "lon"]).ngroup().to_numpy(), _MOST_PLACES))
    else:
        groups = rows.groupby(np.zeros(len(rows)))
    is_end = (groups.cumcount() < _ENDS) | (groups.cumcount(ascending=False) < _ENDS).to_numpy()
    return rows[is_end.to_numpy()]
