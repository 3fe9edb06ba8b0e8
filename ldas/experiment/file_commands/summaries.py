"""What the results of collocation and of a core site show of themselves."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...report.display import Block, Items, Table

if TYPE_CHECKING:
    from .bayes import BayesianCollocation
    from .collocation import Collocation
    from .core_site import CoreSite

_LABELS = {
    "error_std": "Random error",
    "r_truth": "R with the truth",
    "snr_db": "Signal to noise (dB)",
    "scale": "Scale",
    "mean_bias": "Mean bias",
    "amplitude_rmse": "Amplitude RMSE",
    "r_direct": "R",
    "rmse_direct": "RMSE",
    "rmse_corrected": "RMSE less the probe's error",
}
_BAYESIAN_LABELS = {
    "sigma": "Noise, sigma",
    "sigma_scaled": "sigma / l",
    "l": "Sensitivity, l",
    "m": "Offset, m",
    "lambda": "lambda",
    "mu": "mu",
    "kappa": "kappa",
    "lambda_star": "lambda*",
    "mu_star": "mu*",
}
_CORE_SITE_FORMATS = {"n_sensors": ".0f", "n_eff": ".1f", "sensors_needed": ".0f"}


def bayesian_summary(result: "BayesianCollocation") -> list[Block]:
    posterior = result.posterior
    table = posterior.summary().reindex(posterior.products.columns, level="dataset").reset_index()
    table = pd.DataFrame(_BAYESIAN_LABELS.items(), columns=["metric", "label"]).merge(table)
    table["metric"] = table["label"] + (" " + table["variable"] if posterior.variables.shape[1] > 1 else "")
    key = "sigma, m and mu are in m3 m-3."
    if not posterior.variables.empty:
        key += (
            " lambda, mu and kappa are the changes of sensitivity, offset and log variance for one standard "
            "deviation of the covariate; lambda* and mu* are for one unit of it."
        )
    title = "Bayesian triple collocation: medians and 95 % intervals"
    return [Table(title, _cells(table)), Items("Notes", [key, *result.notes])]


def collocation_summary(result: "Collocation") -> list[Block]:
    first = result.table.iloc[0]
    notes = list(result.notes)
    if np.isnan(first["value"]):
        return [f"No result from {first['n']:,} triplets: {first['note']}.", Items("Notes", notes)]
    cells = _cells(result.table)
    cells.loc[len(cells)] = ["Unit", *result.units.values()]
    if "rmse_corrected" in result.upscaling["metric"].to_numpy():
        notes.append("The RMSE less the probe's error assumes that the probe has the truth's amplitude.")
    if result.table.query("metric == 'mean_bias'")["value"].isna().any():
        notes.append(f"Bias and RMSE need the unit of {first['dataset']}; in others they are left out.")
    return [
        Table(f"Triple collocation of {first['n']:,} triplets, with 95 % intervals", cells),
        Table(f"Anomalies against {first['dataset']}", _cells(result.upscaling)),
        Items("Notes", notes),
    ]


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each metric and a column for each data set."""
    texts = table.assign(text=list(map(_text, table["value"], table["lower"], table["upper"])))
    cells = texts.pivot(index="metric", columns="dataset", values="text")
    cells = cells.loc[table["metric"].unique(), table["dataset"].unique()].fillna("–")
    return cells.rename(index=_LABELS).rename_axis("").reset_index()


def _text(value: float, lower: float, upper: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:.3g}\n[{lower:.3g}, {upper:.3g}]" if lower < upper else f"{value:.3g}"


def core_site_summary(site: "CoreSite") -> list[Block]:
    tables, remarks = [], []
    for dataset, rows in site.statistics.groupby("dataset", sort=False):
        cells = pd.DataFrame(map(_core_site_row, rows.to_dict("records")))
        tables.append(Table(f"{dataset} (soil moisture in m³/m³)", cells))
        for note, metrics in rows[rows["note"] != ""].groupby("note", sort=False)["metric"]:
            remarks.append(f"{dataset}, {', '.join(metrics)}: {note}.")
    return [*tables, Items("Notes", site.notes + remarks)]


def _core_site_row(row: dict) -> dict[str, str]:
    return {
        "Metric": row["metric"],
        "Value": "–"
        if pd.isna(row["value"])
        else format(row["value"], _CORE_SITE_FORMATS.get(row["metric"], ".4f")),
        "95 % interval": "" if pd.isna(row["lower"]) else f"{row['lower']:.4f} to {row['upper']:.4f}",
        "Times": f"{row['n']:,}",
    }
