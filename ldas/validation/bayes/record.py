"""Products and explanatory variables as the arrays that the model reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from forcing import InputError

from ..metrics import Array

Variables: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, pd.Series | pd.DataFrame] | None

FEWEST_TIMES = 20
MONTHS = 12
_PLAUSIBLE = (-0.5, 1.5)  # m3 m-3, with room for noise


class Terms(NamedTuple):
    """The sum over p in eq. 2, 3 or 4. A term is one explanatory variable of one product."""

    owner: Array  # (product, term): 1 where the term is the product's
    values: Array  # (term, time)

    def sum(self, coefficients: Any) -> Any:
        return (self.owner[..., None] * coefficients[:, None] * self.values).sum(axis=1)


class Record(NamedTuple):
    """The times are padded with gaps to one of a few lengths, because each length is compiled anew."""

    values: Array  # (product, time), the reference first; 0 in the gaps
    present: Array  # (product, time)
    theta0: float
    sensitivity: Terms
    offset: Terms
    noise: Terms  # of logarithms
    basis: Array  # (function, time), for A and B
    student: float | None  # the errors' degrees of freedom


@dataclass(frozen=True)
class Explanatory:
    """The variables of one of eqs. 2 to 4, as given, with a column for each (product, name)."""

    given: pd.DataFrame
    logarithmic: bool = False

    def normalized(self, other: pd.DataFrame | None = None) -> pd.DataFrame:
        """w = (x − mean x) / SD(x) (eq. 8); for the noise, the logarithm of x over its geometric mean."""
        values = self.given if other is None else other
        if self.logarithmic:
            return np.log(values) - np.log(self.given).mean()
        return (values - self.given.mean()) / self.given.std(ddof=0)


def usable_products(products: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(products, pd.DataFrame) or products.shape[1] < 2:
        raise InputError("Collocation needs two or more products. Give a DataFrame with a column for each.")
    products = _numbers(products, "The products")
    for name, values in products.items():
        if (outside := values[~values.between(*_PLAUSIBLE) & values.notna()]).size:
            raise InputError(
                f"{name} has the value {outside.iloc[0]:g} at {outside.index[0]}, but the priors are for "
                "m3 m-3. Convert it to a volume fraction, and leave missing values empty."
            )
    return products.dropna(how="all")


def variable_table(variables: Variables, products: pd.Index, times: pd.Index) -> pd.DataFrame:
    """A column for each (product, name) at `times`. Without a mapping, all but the reference share them."""
    if not isinstance(variables, Mapping):
        variables = {} if variables is None else dict.fromkeys(products[1:], variables)
    columns = {}
    for product, own in variables.items():
        if str(product) not in products[1:]:
            raise InputError(
                f"{product!r} cannot have explanatory variables. Choose from {', '.join(products[1:])}; "
                "the reference's errors are constant."
            )
        if not isinstance(own, pd.Series | pd.DataFrame):
            raise InputError("Explanatory variables need times. Give a pandas Series or DataFrame.")
        frame = own.to_frame("w" if own.name is None else own.name) if own.ndim == 1 else own
        for name, values in _numbers(frame, "The explanatory variables").items():
            columns[str(product), name] = values.reindex(times)
    labels = pd.MultiIndex.from_tuples(list(columns), names=["dataset", "variable"])
    return pd.DataFrame(dict(enumerate(columns.values())), times, dtype=float).set_axis(labels, axis=1)


def check_information(products: pd.DataFrame, explanatory: Mapping[str, Explanatory]) -> None:
    """Refuse data with which the answer would be the prior's."""
    paired = products[products.count(axis=1) > 1]
    for name in products:
        if (count := paired[name].count()) < FEWEST_TIMES:
            raise InputError(
                f"{name} has {count} values at times with another product and all explanatory variables. "
                f"At least {FEWEST_TIMES} are needed, and 250 are advisable."
            )
        if paired[name].nunique() == 1:
            raise InputError(f"{name} never changes. Give a series of soil moisture.")
    if not 0.005 < products.iloc[:, 0].mean() < 1:
        raise InputError(
            f"The reference, {products.columns[0]}, is no soil moisture. Give values, not anomalies."
        )
    for role, variables in explanatory.items():
        for (product, name), values in variables.given.items():
            if variables.logarithmic and (values <= 0).any():
                raise InputError(f"{name} must be positive to explain the noise. Give its exponential.")
            own = values[products[product].notna()]
            if own.std() <= 1e-9 * own.abs().max():
                raise InputError(f"{name} never changes, so it cannot explain the {role}. Leave it out.")


def make_record(
    products: pd.DataFrame,
    explanatory: Mapping[str, Explanatory],
    theta0: float,
    seasonal: bool,
    student: float | None,
) -> Record:
    padding = [(0, 0), (0, padded_length(len(products)) - len(products))]
    terms = {}
    for role, variables in explanatory.items():
        owners = variables.given.columns.get_level_values("dataset").to_numpy()
        owner = (products.columns.to_numpy()[:, None] == owners).astype(float)
        terms[role] = Terms(owner, np.pad(variables.normalized().to_numpy(float).T, padding))
    return Record(
        values=np.pad(products.fillna(0).to_numpy().T, padding),
        present=np.pad(products.notna().to_numpy().T, padding),
        theta0=float(theta0),
        basis=np.pad(monthly_splines(products.index), padding, mode="edge") if seasonal else np.ones((1, 1)),
        student=None if student is None else float(student),
        **terms,
    )


def padded_length(length: int) -> int:
    """128, 192, 256, 384, 512, 768…"""
    return next(size for k in range(6, 64) for size in (2 << k, 3 << k) if size >= length)


def monthly_splines(times: pd.Index) -> Array:
    """Twelve periodic cubic B-splines, shaped (month, time), that peak in mid-month and add up to 1."""
    if not isinstance(times, pd.DatetimeIndex):
        raise InputError("A seasonal model needs dates. Give the products a DatetimeIndex.")
    month = MONTHS * (times.day_of_year - 0.5).to_numpy() / (365 + times.is_leap_year)
    distance = (month - (np.arange(MONTHS)[:, None] + 0.5) + MONTHS / 2) % MONTHS - MONTHS / 2
    return np.nan_to_num(BSpline.basis_element(np.arange(-2, 3), extrapolate=False)(distance))


def _numbers(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Floats with NaN in the gaps, under names that are text, in order of time in UTC."""
    table = table.rename(columns=str)
    for labels in (table.columns, table.index):
        if labels.has_duplicates:
            raise InputError(f"{what} have {labels[labels.duplicated()][0]} twice. Keep or rename one.")
    try:
        table = table.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{what} hold more than numbers. Put the times in the index.") from None
    return table.where(np.isfinite(table)).set_axis(in_utc(table.index)).sort_index()


def in_utc(times: pd.Index) -> pd.Index:
    return times if getattr(times, "tz", None) is None else times.tz_convert(None)
