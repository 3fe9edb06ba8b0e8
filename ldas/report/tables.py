"""The summary tables of the report and the command line, as text."""

import pandas as pd

from ..validation.innovations import REJECTIONS
from ..validation.skill import summarize

# The label, unit and decimals of each scored variable.
VARIABLES = {
    "sm_surface": ("Surface", "m³/m³", 4),
    "sm_rootzone": ("Root zone", "m³/m³", 4),
    "soil_temp_layer1": ("Soil temperature", "K", 2),
    "soil_temp_layer1_0600": ("Soil at 06:00", "K", 2),
    "soil_temp_layer1_1800": ("Soil at 18:00", "K", 2),
    "heat_flux_latent": ("Latent heat", "W/m²", 1),
    "heat_flux_sensible": ("Sensible heat", "W/m²", 1),
}
METRIC_LABELS = {"ubrmse": "ubRMSE", "bias": "Bias", "r": "R", "anomaly_r": "Anom. R"}
REFERENCES = {"insitu": "probes", "truth": "truth"}
OBSERVED = {
    "tb": ("Brightness temperatures", "K", 2),
    "soil_moisture": ("Soil moisture retrievals", "m³/m³", 4),
}
RUN_LABELS = {
    "truth": "Truth",
    "nature_run": "Nature run",
    "open_loop": "Open loop",
    "assimilation": "Assimilation",
}


def _number(value: float, style: str) -> str:
    return "–" if pd.isna(value) else format(value, style)


def skill_table(skill: pd.DataFrame) -> pd.DataFrame:
    """The mean skill of each run."""
    rows, last = [], None
    for (reference, variable, run), scores in summarize(skill).iterrows():
        label, unit, decimals = VARIABLES[variable]
        heading = f"{label} vs {REFERENCES[reference]} ({unit})"
        rows.append(
            {
                "Variable": heading if heading != last else "",
                "Run": RUN_LABELS.get(run, run),
                "ubRMSE": _number(scores["ubrmse"], f".{decimals}f"),
                "Bias": _number(scores["bias"], f"+.{decimals}f"),
                "R": _number(scores["r"], ".3f"),
                "Anom. R": _number(scores["anomaly_r"], ".3f"),
            }
        )
        last = heading
    return pd.DataFrame(rows)


def filter_table(statistics: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Innovation statistics and the count of each reason for rejection, with a column for each run."""
    statistics, (_, unit, decimals) = statistics[statistics["quantity"] == quantity], OBSERVED[quantity]
    lines = {
        "used": ("Used", ",.0f"),
        "o_minus_f_mean": (f"O−F mean ({unit})", f"+.{decimals}f"),
        "o_minus_f_std": (f"O−F std ({unit})", f".{decimals}f"),
        "normalized_std": ("Normalized O−F std", ".2f"),
    } | {reason: (f"Not used: {reason}", ",.0f") for reason in REJECTIONS if statistics[reason].any()}
    return pd.DataFrame(
        {"Statistic": label}
        | {RUN_LABELS[run]: _number(value, style) for run, value in statistics[name].items()}
        for name, (label, style) in lines.items()
    )
