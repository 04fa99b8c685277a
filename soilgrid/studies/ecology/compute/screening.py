"""Which effects follow the pollution, and so count as evidence."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import about, listed, tr, warn
from soilgrid.models.evidence import DIGITS, rank_correlation
from soilgrid.studies.ecology.read.groups import Group

FEWEST_SITES, SIGNIFICANT = 5, 0.05
STRESS_NAMES = {  # of a section's leading pollutant, and of the mean ratio of all its pollutants
    "chemical": ("{}", "pollution_index"),
    "available": ("DTPA-{}", "available_index"),
    "bioaccumulation": ("tissue {}", "tissue_index"),
}


@dataclass(frozen=True)
class Trend:
    stress: str = ""
    pearson_r: float = np.nan
    spearman_rho: float = np.nan
    p: float = np.nan
    pairs: int = 0


def stresses(groups: Mapping[str, Group]) -> dict[str, pd.Series]:
    """Ratios to the controls at each site, of total, available and tissue concentrations (guideline 8.2.2)."""
    found = {}
    for section, (leading_name, index_name) in STRESS_NAMES.items():
        if section not in groups:
            continue
        ratios = groups[section].ratios
        leading = ratios.mean().idxmax()
        found[leading_name.format(leading)] = ratios[leading]
        if ratios.shape[1] > 1:
            found[index_name] = ratios.mean(axis=1)
    return found


def _closest_trend(response: pd.Series, stress: Mapping[str, pd.Series]) -> Trend | None:
    """None if no stress can be tested."""
    trends = []
    for name, ratios in stress.items():
        doses, responses = pd.concat([ratios, response], axis=1).dropna().to_numpy().T
        if len(doses) >= FEWEST_SITES and np.ptp(doses.round(DIGITS)) > 0:
            pearson_r = np.corrcoef(doses, responses)[0, 1] if np.ptp(responses.round(DIGITS)) else 0.0
            trends.append(Trend(name, pearson_r, *rank_correlation(doses, responses), len(doses)))
    return min(trends, key=lambda trend: (trend.p, -round(abs(trend.pearson_r), DIGITS)), default=None)


def _is_severe_where_most_polluted(results: pd.DataFrame, stress: Mapping[str, pd.Series]) -> bool:
    """Ranks miss a step: all dead but the control, or all well but at the worst site."""
    severe_sites = results["site"][results["severe"] == 1]
    for ratios in stress.values():
        tested = ratios[ratios.index.isin(results["site"])]
        if severe_sites.isin(tested.index[tested == tested.max()]).any():
            return True
    return False


def screen(group: Group, stress: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row for each evidence. What cannot be tested is kept."""
    rows, responses = [], group.ratios
    for name, results in group.table.groupby("evidence", sort=False):
        trend, kept = _closest_trend(responses[name], stress), True
        if not getattr(group.source, "screen", True):
            reason = tr("screening is off")
        elif trend is None:
            reason = tr("too few sites to screen")
            warn(
                about(
                    group.place,
                    "screening needs {fewest_sites} sites with differing chemistry; evidence with fewer is kept "
                    "unscreened.",
                    fewest_sites=FEWEST_SITES,
                )
            )
        elif trend.p < SIGNIFICANT:
            reason = tr("follows the pollution")
        elif _is_severe_where_most_polluted(results, stress):
            reason = tr("severe at the most polluted site")
        else:
            kept, reason = False, tr("does not follow the pollution")
        rows.append(
            {"line": group.line, "evidence": name, **vars(trend or Trend()), "kept": int(kept), "reason": reason}
        )
    table = pd.DataFrame(rows)
    _name_the_dropped(table, group.place)
    return table


def _name_the_dropped(screening: pd.DataFrame, place: str) -> None:
    dropped = listed(screening["evidence"][screening["kept"] == 0], 100)
    if not dropped:
        return
    outcome = "" if screening["kept"].any() else tr(" So this line is not scored.")
    warn(
        about(
            place,
            "screened out, for not following the pollution: {dropped}.{outcome} screen = false keeps it all.",
            dropped=dropped,
            outcome=outcome,
        )
    )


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
