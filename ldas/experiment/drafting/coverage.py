"""The places and the period that downloads have in common."""

import numpy as np
import pandas as pd

from ...grid.domain import SITE_REACH, Domain, cartesian
from ...inputs.soil_series import REACH
from ...inputs.survey.downloads import Download, places_of

DAY, YEAR = pd.Timedelta(days=1), pd.Timedelta(days=365)
SLACK = pd.Timedelta(hours=3)  # by which a table of weather may fall short of a whole day
SAME_PLACE = 1.0  # km


def named_places(download: Download, others: list[Download]) -> pd.DataFrame:
    """A download's places, each with a name, and with the coordinates and elevation that any file states."""
    places = download.places.sort_values(["site", "lat", "lon"], ignore_index=True)
    places = places[(places["site"] == "") | ~places["site"].duplicated()]
    stated = pd.concat([one.places for one in (download, *others) if not one.is_gridded], ignore_index=True)
    by_name = stated[stated["site"] != ""].groupby("site")[["lat", "lon", "elevation"]].first()
    places = places.fillna(by_name.reindex(places["site"]).set_axis(places.index))
    located = stated.dropna(subset=["lat", "lon"])
    if len(places) == 1 and places["lat"].isna().all():
        # Another name is another place. Nameless points that lie together are this one.
        if places["site"].iloc[0]:
            located = located[located["site"] == ""]
        if len(located) and _distances(located, located[:1]).max() <= SITE_REACH:
            places = places.assign(**located.iloc[0][["lat", "lon", "elevation"]])
    for index in places.index[(places["site"] == "") & places["lat"].notna()]:
        place = places.loc[[index]]
        names = located["site"][(_distances(located, place)[:, 0] <= SAME_PLACE) & (located["site"] != "")]
        places.loc[index, "site"] = (
            names.iloc[0] if len(names) else _coordinates(*place.iloc[0][["lat", "lon"]])
        )
    return places.replace({"site": {"": "site"}}).drop_duplicates("site", ignore_index=True)


def _coordinates(lat: float, lon: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.3f}{'N' if lat >= 0 else 'S'}-{abs(lon):.3f}{'E' if lon >= 0 else 'W'}"


def _distances(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """In km, shaped (first, second); infinite without coordinates."""
    here, there = (cartesian(one["lat"].to_numpy(), one["lon"].to_numpy()) for one in (first, second))
    return np.nan_to_num(np.linalg.norm(here[:, None] - there, axis=2), nan=np.inf)


def lie_together(sites: pd.DataFrame) -> bool:
    return len(sites) == 1 or bool(_distances(sites, sites).max() <= 2 * SITE_REACH)


def serving_rows(download: Download, sites: pd.DataFrame) -> np.ndarray:
    """For each site, the row of the download's places that serves it, as a run would find it; or −1."""
    is_located = sites["lat"].notna().to_numpy()
    lat, lon = (sites[name].fillna(0).to_numpy() for name in ("lat", "lon"))
    if download.grid is not None:
        return np.where(download.grid.covers(lat, lon) | ~is_located, 0, -1)
    if download.is_gridded or not download.is_placed:
        return np.zeros(len(sites), int)
    places = download.places
    if places["lat"].isna().all():
        return pd.Index(places["site"]).get_indexer(sites["site"])
    if download.role in ("observations", "unclear"):  # a satellite's value belongs to its 36 km cell
        points = places.fillna({"lat": 0, "lon": 0})
        own = Domain.sites(points["site"], points["lat"], points["lon"]).m36_cells()
        is_same = Domain.sites(sites["site"], lat, lon).m36_cells()[:, None] == own
        rows = np.where(is_same.any(axis=1), is_same.argmax(axis=1), -1)
        if download.role == "observations":
            return np.where(is_located, rows, 0)
    distances = _distances(sites, places)
    # The point of a coarse reanalysis may be farther from its site than a station should be.
    reach = REACH if download.role != "probes" and distances.min() > SITE_REACH else SITE_REACH
    return np.where((distances.min(axis=1) <= reach) | ~is_located, distances.argmin(axis=1), -1)


def at_sites(download: Download, sites: pd.DataFrame | None) -> pd.DataFrame:
    """The download's `start` and `end` at each site that it serves. A box takes all of them."""
    if sites is None:
        return places_of(start=download.start.to_datetime64(), end=download.end.to_datetime64())
    rows = serving_rows(download, sites)
    return download.places.iloc[rows[rows >= 0]].set_axis(sites.index[rows >= 0])


def whole_days(weather: Download, sites: pd.DataFrame | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last UTC day that the weather covers at all sites, whatever settings are still open."""
    spans = at_sites(weather, sites)
    start, end = spans["start"].max(), spans["end"].min()
    if weather.is_gridded and weather.open_settings:
        start, end = start + DAY, end - DAY
    elif not weather.is_gridded and not weather.open_settings:
        start, end = start - SLACK, end + SLACK
    return start.ceil("D"), end.floor("D") - DAY


def observed_days(
    weather: tuple[pd.Timestamp, pd.Timestamp], measured: list[Download], sites: pd.DataFrame | None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The days of the weather from the first measurement to the last, but a year where there is one.

    The spin-up loops over the first year, so a shorter period would start from the wrong season.
    """
    if not measured:
        return weather
    spans = pd.concat([at_sites(one, sites) for one in measured])
    if spans["start"].isna().any():
        return weather
    first, last = weather
    start, end = max(spans["start"].min().floor("D"), first), min(spans["end"].max().floor("D"), last)
    start = max(min(start, end + DAY - YEAR), first)
    return start, min(max(end, start + YEAR - DAY), last)
