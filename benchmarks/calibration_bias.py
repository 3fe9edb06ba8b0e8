"""The open loop's unscaled Tb bias in and after the period of a calibration.

python benchmarks/calibration_bias.py DIR
"""

import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import ldas


def main(directory: Path) -> None:
    rows = ldas.open_output(directory, "open_loop", "innovations").to_dataframe()
    rows = rows[rows["reason"].isin(["", "no_scaling_statistics"])].set_index("time").sort_index()
    days = ldas.open_output(directory, "open_loop").indexes["time"]
    last, day = days[-1].ceil("D"), pd.Timedelta(days=1)
    fit = xr.load_dataset(directory / "calibration.nc")
    spans = {
        "the fit": rows.loc[fit.attrs["period_start"] : fit.attrs["period_end"]],
        "all after the fit": rows.loc[pd.Timestamp(fit.attrs["period_end"]) + day :],
        "the last twelve months": rows.loc[last - pd.DateOffset(years=1) :],
    }
    for year in days.year.unique():
        spans[str(year)] = rows[rows.index.year == year]
        spans[f"{year}, to {days[-1]:%d %B}"] = rows.loc[str(year) : f"{year}-{days[-1]:%m-%d}"]
    table = {}
    for name, span in spans.items():
        means = span.groupby(span["species"].str[:4])[["raw", "forecast"]].mean()
        bias = (means["raw"] - means["forecast"]).add_suffix(" bias")
        table[name] = {"observations": len(span), **bias, **means["raw"].add_suffix(" observed")}
    print(pd.DataFrame.from_dict(table, orient="index").round(1).to_string())
    print(fit.to_dataframe().mean().round(2).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
