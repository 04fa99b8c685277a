"""Which effects follow the pollution, and so count as evidence."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, listed, regarding, tr, warn
from soilgrid.models.evidence import DIGITS, EFFECT_LINES, rank_correlation
from soilgrid.studies.ecology.inputs import Group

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


@dataclass(frozen=True, eq=False)
class Ordination:
    sites: pd.DataFrame  # on two principal components, with their k-means cluster
    variance_shares: np.ndarray


@regarding(Topic.SCREENING, Topic.EVIDENCE)
def screened(groups: Mapping[str, Group]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """All the evidence, with a column `kept`; and the screening of the effects among it."""
    stress, evidence, screenings = _stresses(groups), [], []
    for group in groups.values():
        dropped = []
        if group.line in EFFECT_LINES:
            screening = _screen(group, stress)
            dropped = list(screening["evidence"][screening["kept"] == 0])
            _name_the_dropped(dropped, screening["kept"].any(), f"[{group.line}]")
            screenings.append(screening)
        evidence.append(group.scored.assign(kept=(~group.scored["evidence"].isin(dropped)).astype(int)))
    return pd.concat(evidence, ignore_index=True), pd.concat(screenings, ignore_index=True) if screenings else None


def _ratios(group: Group) -> pd.DataFrame:
    """Sites by evidence, each over its own control, so that habitats can be compared. Controls are sites here."""
    scored, control = group.scored, group.scored["control"]
    ratio = (1 + (scored["mean"] - control) / control.abs()).where(control != 0, 1 + scored["rtr"])
    ratios = scored.assign(ratio=ratio).pivot(index="site", columns="evidence", values="ratio")
    controls = group.means.loc[group.means.index.isin(group.controls), ratios.columns]
    for name in ratios.columns:
        values = controls[name]
        controls[name] = values / group.references[name] if name in group.references else values * 0 + 1
    return pd.concat([ratios, controls])


def _stresses(groups: Mapping[str, Group]) -> dict[str, pd.Series]:
    """Ratios to the controls at each site, of total, available and tissue concentrations (guideline 8.2.2)."""
    stresses = {}
    for section, (leading_name, index_name) in STRESS_NAMES.items():
        if section not in groups:
            continue
        ratios = _ratios(groups[section])
        leading = ratios.mean().idxmax()
        stresses[leading_name.format(leading)] = ratios[leading]
        if ratios.shape[1] > 1:
            stresses[index_name] = ratios.mean(axis=1)
    return stresses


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


def _screen(group: Group, stress: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row for each evidence. What cannot be tested is kept."""
    rows, responses = [], _ratios(group)
    for name, results in group.scored.groupby("evidence", sort=False):
        trend, kept = _closest_trend(responses[name], stress), True
        if not group.is_screened:
            reason = "off"
        elif trend is None:
            reason = "untested"
            warn(
                about(
                    f"[{group.line}]",
                    "screening needs {fewest_sites} sites with differing chemistry; evidence with fewer is kept "
                    "unscreened.",
                    fewest_sites=FEWEST_SITES,
                )
            )
        elif trend.p < SIGNIFICANT:
            reason = "trend"
        elif _is_severe_where_most_polluted(results, stress):
            reason = "step"
        else:
            kept, reason = False, "unrelated"
        rows.append(
            {"line": group.line, "evidence": name, **vars(trend or Trend()), "kept": int(kept), "reason": reason}
        )
    return pd.DataFrame(rows)


def _name_the_dropped(dropped: list[str], is_any_kept: bool, place: str) -> None:
    if not dropped:
        return
    outcome = "" if is_any_kept else tr(" So this line is not scored.")
    warn(
        about(
            place,
            "screened out, for not following the pollution: {dropped}.{outcome} screen = false keeps it all.",
            dropped=listed(dropped, 100),
            outcome=outcome,
        )
    )


def ordination_of(survey: Group) -> Ordination | None:
    from sklearn.cluster import KMeans  # slow to load
    from sklearn.decomposition import PCA

    whole = survey.measured.pivot_table("value", "site", "evidence").dropna()
    whole = whole.loc[:, whole.nunique() > 1]
    if len(whole.drop_duplicates()) < FEWEST_SITES or whole.shape[1] < 2:
        return None
    scaled, components = ((whole - whole.mean()) / whole.std()).to_numpy(), PCA(2)
    table = pd.DataFrame(components.fit_transform(scaled), whole.index, ["pc1", "pc2"])
    clusters = pd.factorize(KMeans(3, n_init=10, random_state=0).fit_predict(scaled))[0] + 1
    return Ordination(table.assign(cluster=clusters).reset_index(), components.explained_variance_ratio_)
