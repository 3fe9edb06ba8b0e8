"""What a Bayesian collocation found."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forcing import InputError

from ..metrics import Array
from .convergence import HIGHEST_R_HAT, LOWEST_ESS, effective_size, r_hat
from .record import Explanatory, Record, Variables, in_utc, variable_table

if TYPE_CHECKING:
    from .model import ErrorParameters

LEVELS = ["dataset", "metric", "variable"]
COEFFICIENTS = {"sensitivity": "lambda", "offset": "mu", "noise": "kappa"}

_ADVISABLE_TIMES = 100
_CONFOUNDING = 0.3  # correlation of the moisture with an explanatory variable
_MEMORY = 0.5  # lag-1 autocorrelation of the errors


class CollocationWarning(UserWarning):
    """A reason to doubt a posterior."""


class Posterior:
    """The result of `bayesian_collocation`.

    Attributes:
        products: the values that were used.
        theta0: θ₀, m3 m-3.
        draws: a row for each (chain, draw) and a column for each (dataset, metric, variable).
        divergences: how many draws diverged.
    """

    def __init__(
        self,
        products: pd.DataFrame,
        explanatory: Mapping[str, Explanatory],
        record: Record,
        parameters: "ErrorParameters",
        diverging: Array,
        seed: int,
    ) -> None:
        self.products = products
        self.theta0 = record.theta0
        self.divergences = int(diverging.sum())
        self._explanatory = explanatory
        self._record = record
        self._parameters = parameters
        self._seed = seed
        rows = pd.MultiIndex.from_product(map(range, diverging.shape), names=["chain", "draw"])
        draws = pd.DataFrame({key: np.ravel(values) for key, values in self._columns()}, rows)
        self.draws = draws.rename_axis(columns=LEVELS).sort_index(axis=1)

    def __repr__(self) -> str:
        names = ", ".join(map(str, self.products.columns))
        sizes = f"{len(self.products):,} times; {len(self.draws):,} draws, {self.divergences} divergent"
        return f"<Posterior of {names}: {sizes}>\n{self.summary()}"

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def _columns(self) -> Iterator[tuple[tuple[str, str, str], Array]]:
        p = self._parameters
        for n, product in enumerate(self.products):
            sigma = np.sqrt(p.variance[..., n])
            yield (product, "sigma", ""), sigma
            yield (product, "sigma_scaled", ""), sigma / np.abs(p.l[..., n - 1]) if n else sigma
            if n:
                yield (product, "l", ""), np.asarray(p.l[..., n - 1])
                yield (product, "m", ""), np.asarray(p.m[..., n - 1])
            for (role, metric), values in zip(COEFFICIENTS.items(), (p.lambda_, p.mu, p.kappa), strict=True):
                for k, ((owner, name), given) in enumerate(self._explanatory[role].given.items()):
                    if owner == product:
                        yield (product, metric, name), np.asarray(values[..., k])
                    if owner == product and role != "noise":  # eq. 10
                        yield (product, f"{metric}_star", name), values[..., k] / given.std(ddof=0)
        yield ("", "porosity", ""), np.asarray(p.porosity)
        months = p.a.shape[-1]
        for metric, values in {"A": p.a, "B": p.b}.items():
            for k in range(months):
                yield ("", metric, f"month {k + 1:02}" if months > 1 else ""), np.asarray(values[..., k])

    @property
    def variables(self) -> pd.DataFrame:
        """The explanatory variables of the sensitivity and the offset as given, a column for each name."""
        both = pd.concat([self._explanatory[role].given for role in ("sensitivity", "offset")], axis=1)
        return pd.DataFrame({key[1]: values for key, values in both.items()}, self.products.index)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The posterior of each parameter. sigma, m and mu are in m3 m-3.

        Args:
            level: the probability between `lower` and `upper`.

        Returns:
            for each column of `draws`: `value` (median), `lower`, `upper`, `mean`, `std`, `r_hat` and
            `ess`.
        """
        return _describe(self.draws, level).join(self._convergence)

    def moisture(self, level: float = 0.95) -> pd.DataFrame:
        """The posterior of the true soil moisture.

        Args:
            level: the probability between `lower` and `upper`.

        Returns:
            for each time, in m3 m-3: `value` (median), `lower`, `upper`, `mean` and `std`.
        """
        return _describe(self._moisture, level).set_axis(self.products.index)

    def errors(
        self,
        product: str,
        times: pd.Index | None = None,
        *,
        quantile: float = 0.5,
        sensitivity: Variables = None,
        offset: Variables = None,
        noise: Variables = None,
    ) -> pd.DataFrame:
        """A quantile of a product's `sensitivity` L(t), `offset` M(t) and `noise` S(t) (eqs. 2 to 4).

        Args:
            product: its name.
            times: by default those that were fitted.
            quantile: from 0 to 1.
            sensitivity, offset, noise: for other times, the explanatory variables, with the fit's names
                and units.

        Returns:
            those three columns, with the offset and the noise in m3 m-3.
        """
        if product not in self.products:
            raise InputError(f"There is no product {product!r}. Choose from {', '.join(self.products)}.")
        times = self.products.index if times is None else in_utc(times)
        gain, bias, sigma = (
            np.reshape(np.asarray(self.draws.get((product, metric, ""), fixed)), (-1, 1))
            for metric, fixed in {"l": 1.0, "m": 0.0, "sigma": None}.items()
        )
        draws = {
            "sensitivity": gain + self._changes(product, "sensitivity", sensitivity, times),
            "offset": bias + self._changes(product, "offset", offset, times),
            "noise": sigma * np.exp(self._changes(product, "noise", noise, times) / 2),
        }
        return pd.DataFrame({role: np.quantile(one, quantile, axis=0) for role, one in draws.items()}, times)

    def _changes(self, product: str, role: str, variables: Variables, times: pd.Index) -> Array:
        """The sum over a product's terms, shaped (draw, time)."""
        fitted = self._explanatory[role]
        own = [key for key in fitted.given if key[0] == product]
        given = fitted.given if variables is None else variable_table(variables, self.products.columns, times)
        if lacking := [key[1] for key in own if key not in given]:
            raise InputError(f"The {role} was fitted with {lacking[0]}. Give a variable of that name.")
        w = fitted.normalized(given)[own].reindex(times)
        return (
            self.draws[[(product, COEFFICIENTS[role], name) for _, name in own]].to_numpy() @ w.T.to_numpy()
        )

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to doubt the result; none if all is well."""
        return [*self._sampling_doubts(), *self._data_doubts()]

    def _sampling_doubts(self) -> Iterator[str]:
        worst = self._convergence["r_hat"].max(skipna=False)
        fewest = self._convergence["ess"].min(skipna=False)
        if not (worst < HIGHEST_R_HAT and fewest >= LOWEST_ESS):
            yield (
                f"The chains have not converged: R-hat is up to {worst:.3f} (it should be under "
                f"{HIGHEST_R_HAT}) and the effective sample size down to {fewest:.0f} (it should reach "
                f"{LOWEST_ESS}). Take more draws."
            )
        if self.divergences:
            yield f"{self.divergences} of {len(self.draws)} draws diverged, so intervals may be too narrow."

    def _data_doubts(self) -> Iterator[str]:
        together = self.products.count(axis=1)
        if (together >= 3).sum() < _ADVISABLE_TIMES:
            yield (
                f"Fewer than {_ADVISABLE_TIMES} times have three products, so the noise and the sensitivity "
                "depend on the priors."
            )
        reference = self.products.iloc[:, 0]
        for name, values in self.variables.items():
            if len(self._record.basis) == 1 and abs(r := reference.corr(values)) > _CONFOUNDING:
                yield (
                    f"{name} is correlated with the soil moisture (R = {r:.2f}), which can distort its "
                    "coefficients. Compare with the seasonal model."
                )
        for product in self.products.columns[1:]:
            errors = self.errors(product)
            explained = errors["sensitivity"] * (reference - self.theta0) + errors["offset"]
            residuals = (self.products[product] - explained).dropna()
            if len(residuals) > 3 and (r := residuals.autocorr()) > _MEMORY:
                yield (
                    f"The errors of {product} or {reference.name} persist (lag-1 autocorrelation {r:.2f}), "
                    "so the intervals are too narrow."
                )

    @cached_property
    def _convergence(self) -> pd.DataFrame:
        chains = self.draws.to_numpy().T.reshape(-1, *self.draws.index.levshape)
        scores = [(r_hat(draws), effective_size(draws)) for draws in chains]
        return pd.DataFrame(scores, self.draws.columns, ["r_hat", "ess"])

    @cached_property
    def _moisture(self) -> pd.DataFrame:
        from .sampling import draw_moisture

        return pd.DataFrame(
            draw_moisture(self._parameters, self._record, self._seed)[:, : len(self.products)]
        )


def _describe(draws: pd.DataFrame, level: float) -> pd.DataFrame:
    if not 0 < level < 1:
        raise InputError(f"The level {level} is not a probability. Give one such as 0.95.")
    quantiles = draws.quantile([0.5, (1 - level) / 2, (1 + level) / 2]).set_axis(["value", "lower", "upper"])
    return quantiles.T.assign(mean=draws.mean(), std=draws.std())
