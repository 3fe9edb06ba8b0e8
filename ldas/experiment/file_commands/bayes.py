"""Bayesian triple collocation of three files or runs."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forcing import InputError

from ...inputs.series import (
    VOLUMETRIC,
    Argument,
    daily_means,
    dataset_names,
    describe_contents,
    read_series,
    split_argument,
)
from ...products.csv_file import write_table
from ...report.display import Block, Summarized
from ...validation.bayes import CollocationWarning, Posterior, bayesian_collocation, lowess
from ...validation.bayes.fitting import require_extra
from ...validation.matching import TOLERANCE, Tolerance, align, interpolate
from .dependence import shared_errors
from .outputs import check_out, write_figure
from .summaries import bayesian_summary

_FIXED = {"l": 1.0, "m": 0.0, "lambda": 0.0, "mu": 0.0, "kappa": 0.0}  # for the reference
_FRACTIONS = {VOLUMETRIC: 1, "": 1, "-": 1, "1": 1, "fraction": 1, "%": 100, "percent": 100, "pct": 100}
# Series that are both longer and denser than this are thinned.
_MOST_TIMES = 1000
_DENSE = pd.Timedelta("6h")
_SMOOTH = 0.8  # lag-1 autocorrelation of a covariate
_OUTLYING = 50  # times the range of the middle 80 % of the values


@dataclass(frozen=True, repr=False)
class BayesianCollocation(Summarized):
    table: pd.DataFrame  # as in the CSV file
    posterior: Posterior
    notes: list[str]
    figure: Path | None

    def _summary(self) -> list[Block]:
        return bayesian_summary(self)


def collocate_bayes(
    a: Argument,
    b: Argument,
    c: Argument,
    out: Argument | None = None,
    *,
    covariates: Argument | Sequence[Argument] = (),
    smooth: float | None = None,
    tolerance: Tolerance = TOLERANCE,
    **settings: Any,
) -> BayesianCollocation:
    """Collocate three `PATH[:COLUMN]`, with errors of `b` and `c` that follow the `covariates`.

    Args:
        a, b, c: soil moisture as a fraction or in %, each a file of one place or a run's folder. `a` is
            the reference.
        out: a CSV file for the table. A figure is written beside it as PNG.
        covariates: series in any unit, as PATH or PATH:COLUMN. Each is normalized to w, which explains the
            sensitivity and the offset, while exp w explains the noise.
        smooth: the days over which the covariates are first smoothed.
        tolerance: how far apart in time values may be, such as "2h".
        settings: those of `validation.bayes.bayesian_collocation`.

    Returns:
        the table of medians and 95 % intervals, with sigma, m and mu in m³ m⁻³, the posterior, and notes.
    """
    require_extra()
    covariates = [covariates] if isinstance(covariates, str | os.PathLike) else list(covariates)
    paths = [split_argument(argument)[0] for argument in (a, b, c, *covariates)]
    if out is not None:
        check_out(Path(out), paths)
    products, notes, doubts = _products((a, b, c), paths[:3], tolerance)
    variables, remarks = _covariates(covariates, products.index, smooth)
    noise = np.exp((variables - variables.mean()) / variables.std(ddof=0).replace(0, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CollocationWarning)  # they go into the notes
        posterior = bayesian_collocation(
            products, sensitivity=variables, offset=variables, noise=noise, **settings
        )
    doubts += posterior.warnings
    table = _table(posterior, " ".join(doubts))
    notes += [*remarks, *_remarks(posterior), *(f"Warning: {doubt}" for doubt in doubts)]
    figure = None
    if out is not None:
        from ...report.bayes import bias_series_figure  # matplotlib is slow to import

        write_table(table, Path(out), inputs=paths)
        figure = write_figure(bias_series_figure(posterior), Path(out))
    return BayesianCollocation(table, posterior, notes, figure)


def _products(
    arguments: Sequence[Argument], paths: list[Path], tolerance: Tolerance
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The products as fractions on common times, notes about them, and reasons for doubt."""
    series = [read_series(argument) for argument in arguments]
    names = dataset_names(series, paths)
    notes = []
    fractions = []
    mixed = len({one.attrs["daily"] for one in series}) > 1
    for name, one in zip(names, series, strict=True):
        unit = one.attrs["units"]
        if unit.lower() not in _FRACTIONS:
            raise InputError(f"{name} is in {unit}, but the priors are for {VOLUMETRIC}. Convert it first.")
        whole = _FRACTIONS[unit.lower()]
        note = f"{name}: {describe_contents(one)}"
        if whole == 100:
            note += " It is divided by 100, as are its errors."
        notes.append(note)
        fractions.append((daily_means(one) if mixed else one).rename(name) / whole)
    if mixed:
        notes.append("A date stands for its whole day, so the other series are averaged over UTC days.")
    products = align(fractions, tolerance)
    if lonely := [name for name in names if not products[name].count()]:
        raise InputError(
            f"{lonely[0]} shares no time with the others. Give overlapping periods, or a wider --tolerance."
        )
    if len(products) > _MOST_TIMES and products.index.diff().median() < _DENSE:
        step = math.ceil(len(products) / _MOST_TIMES)
        products = products.iloc[::step]
        notes.append(f"One time in {step} is used, since errors that are hours apart are not independent.")
    causes = shared_errors(paths, names, [one.attrs["column"] for one in series])
    return (
        products,
        notes,
        [f"{cause}, so their errors are dependent and look too small." for cause in causes],
    )


def _covariates(
    arguments: list[Argument], times: pd.Index, smooth: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """A column for each at `times`, and notes about them."""
    if not arguments:
        return pd.DataFrame(index=times), ["Without a covariate the errors are taken as constant."]
    series = [read_series(argument) for argument in arguments]
    columns = [one.attrs["column"] for one in series]
    variables = pd.DataFrame(index=times)
    notes = []
    for one, column in zip(series, columns, strict=True):
        name = column if columns.count(column) == 1 else f"{one.name}:{column}"
        if name in variables:
            raise InputError(f"The covariate {name} is given twice. Leave one out, or rename its file.")
        variables[name] = values = interpolate(one if smooth is None else lowess(one, smooth), times)
        notes.append(
            f"Covariate: {describe_contents(one)}{f' Smoothed over {smooth:g} days.' if smooth else ''}"
        )
        if (values := values.dropna()).empty:
            raise InputError(
                f"The covariate {name} has no values in the products' period. Give one that has."
            )
        if smooth is None and values.nunique() > 3 and values.autocorr() < _SMOOTH:
            notes.append(f"{name} is rough. If that is noise, it distorts lambda and mu: try --smooth 16.")
        spread = values.quantile(0.9) - values.quantile(0.1)
        far = values[(values - values.median()).abs() > _OUTLYING * spread]
        if spread and far.size:
            raise InputError(
                f"The covariate {name} reaches {far.iloc[0]:g} at {far.index[0]}, far from its other values. "
                "Leave fill values empty, or give a skewed variable's logarithm."
            )
    if lost := len(variables) - len(variables.dropna()):
        notes.append(f"Left out {lost:,} time(s) without a covariate.")
    return variables.dropna(), notes


def _table(posterior: Posterior, note: str) -> pd.DataFrame:
    summary = posterior.summary()
    names = list(posterior.variables)
    rows = []
    metrics = [("sigma", ""), ("l", ""), ("m", "")]
    metrics += [(metric, name) for metric in ("lambda", "mu", "kappa") for name in names]
    for dataset, count in posterior.products.count().items():
        for metric, name in metrics:
            label = f"{metric}:{name}" if name and len(names) > 1 else metric
            if (dataset, metric, name) in summary.index:
                found = summary.loc[(dataset, metric, name), ["value", "lower", "upper"]]
                rows.append((dataset, label, *found, count, note))
            else:
                rows.append((dataset, label, *[_FIXED[metric]] * 3, count, "fixed for the reference"))
    return pd.DataFrame(rows, columns=["dataset", "metric", "value", "lower", "upper", "n", "note"])


def _remarks(posterior: Posterior) -> list[str]:
    summary = posterior.summary()
    products = posterior.products
    return [
        f"{len(products.dropna()):,} of the {len(products):,} times have all three products.",
        f"Biases are against {products.columns[0]}; m and mu hold at {posterior.theta0:.3f} {VOLUMETRIC}.",
        f"Sampling: R-hat up to {summary['r_hat'].max():.3f}, effective sample size at least "
        f"{summary['ess'].min():,.0f}, {posterior.divergences} divergence(s).",
    ]
