"""skill_means.csv: the scores of the sites, averaged by clusters within each class of conditions."""

import numpy as np
import pandas as pd

from ..land.land_cover import IGBP
from .references import References
from .sparse import cluster_mean, favourable

COLUMNS = [
    *("reference", "group", "run", "variable", "metric"),
    *("value", "lower", "upper", "sites", "clusters", "note"),
]
ALL, FAVOURABLE = "all", "favourable"


def pixel_group(size_km: int) -> str:
    return f"{size_km} km pixels"


def site_groups(sites: pd.DataFrame, references: References) -> pd.DataFrame:
    """From the `land_cover` of each `site`: a row for each `group` that it belongs to."""
    suitable = favourable(sites["land_cover"]) & ~sites["site"].isin(references.unfavourable)
    covers = sites["land_cover"].map({number: name for name, number in IGBP.items()})
    groups = ALL, np.where(suitable, FAVOURABLE, "unfavourable"), covers
    return pd.concat([sites.assign(group=group) for group in groups])


def group_means(skill: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """`members` has the `reference`, `site`, `group`, `lat` and `lon` of each site in each group."""
    rows = []
    for key, scores in members.merge(skill, on=["reference", "site"]).groupby(COLUMNS[:5], sort=False):
        mean = cluster_mean(scores)
        # A caution on any site's interval holds for the mean too, and kinds of anomaly must not mix unseen.
        remarks = scores["note"][scores["value"].notna()].str.split("; ").explode().unique()
        mean["note"] = "; ".join(filter(None, [mean["note"], *remarks]))
        rows.append([*key, *mean[COLUMNS[5:]]])
    return pd.DataFrame(rows, columns=COLUMNS)
