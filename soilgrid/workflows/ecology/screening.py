"""Which effects follow the pollution, and so count as evidence."""

import numpy as np
import pandas as pd

from soilgrid.messages import about, tr, warn
from soilgrid.workflows.ecology.ratios import Group

FEWEST_SITES, SIGNIFICANT = 5, 0.05


def stresses(chemistry: Group) -> pd.DataFrame:
    """At each site, controls too: the leading pollutant, and the mean ratio of all of them to their controls."""
    ratios = (chemistry.means / chemistry.table.groupby("evidence")["control"].mean()).dropna(axis=1, how="all")
    leading = ratios.mean().idxmax()
    return pd.DataFrame({leading: ratios[leading], "pollution_index": ratios.mean(axis=1)})


def screen(group: Group, stress: pd.DataFrame) -> pd.DataFrame:
    """A row for each evidence. What cannot be tested is kept."""
    from scipy.stats import pearsonr  # a second to load

    rows = []
    for name in group.table["evidence"].unique():
        pairs = {by: pd.concat([stress[by], group.means[name]], axis=1).dropna().to_numpy().T for by in stress}
        testable = {by: pair for by, pair in pairs.items() if pair.shape[1] >= FEWEST_SITES and np.ptp(pair[0]) > 0}
        tests = {by: tuple(pearsonr(*pair)) if np.ptp(pair[1]) else (0.0, 1.0) for by, pair in testable.items()}
        by, (r, p) = min(tests.items(), key=lambda item: item[1][1], default=("", (np.nan, np.nan)))
        if not getattr(group.source, "screen", True):
            kept, reason = True, tr("screening is off", "未启用筛选")
        elif not tests:
            kept, reason = True, tr("too few sites to screen", "点位过少，无法筛选")
            warn(
                about(
                    group.place,
                    f"screening needs {FEWEST_SITES} sites with differing chemistry; "
                    "evidence with fewer is kept unscreened.",
                    f"筛选至少需要 {FEWEST_SITES} 个污染程度不同的点位；不足时指标未经筛选即予保留。",
                )
            )
        else:
            kept = p < SIGNIFICANT
            reason = (
                tr("follows the pollution", "与污染显著相关")
                if kept
                else tr("does not follow the pollution", "与污染无显著关系")
            )
        rows.append(
            {
                "line": group.line,
                "evidence": name,
                "stress": by,
                "pearson_r": r,
                "p": p,
                "kept": int(kept),
                "reason": reason,
            }
        )
    if not any(row["kept"] for row in rows):
        warn(
            about(
                group.place,
                "no evidence follows the pollution, so this line is not scored. screen = false keeps it all.",
                "没有与污染显著相关的指标，该证据链未计分。设置 screen = false 可全部保留。",
            )
        )
    return pd.DataFrame(rows)


def ordination(means: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray] | None:
    """Sites on two principal components with their k-means cluster, and each component's share of the variance."""
    from sklearn.cluster import KMeans  # slow to load
    from sklearn.decomposition import PCA

    whole = means.dropna()
    whole = whole.loc[:, whole.nunique() > 1]
    if len(whole.drop_duplicates()) < FEWEST_SITES or whole.shape[1] < 2:
        return None
    scaled, components = ((whole - whole.mean()) / whole.std()).to_numpy(), PCA(2)
    table = pd.DataFrame(components.fit_transform(scaled), whole.index, ["pc1", "pc2"])
    clusters = pd.factorize(KMeans(3, n_init=10, random_state=0).fit_predict(scaled))[0] + 1
    return table.assign(cluster=clusters).reset_index(), components.explained_variance_ratio_
