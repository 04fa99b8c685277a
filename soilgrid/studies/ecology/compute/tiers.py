"""Whether to go on after each tier."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from soilgrid.messages import listed, note, tr
from soilgrid.models.evidence import LEVELS, LINES, SEVERE
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.studies.ecology.inputs import Group

GO_ON_FROM = {"chemical": 1, "bioaccumulation": 0, "ecotoxicology": SEVERE}  # as indices of LEVELS


@dataclass(frozen=True)
class Tier:
    number: int
    line: str
    worst_level: str  # blank if all its evidence was screened out
    calls_for_next: bool
    is_unsettled: bool  # it would end the study, but for its unscored evidence
    unscored: list[str]


def against_backgrounds(totals: Group | None, backgrounds_mg_kg: Mapping[str, float]) -> pd.DataFrame | None:
    """T0. None unless every pollutant has a background, since a part of them cannot say stop."""
    if totals is None or not backgrounds_mg_kg:
        return None
    if lacking := listed(name for name in totals.means if name not in backgrounds_mg_kg):
        note(tr("T0 is not judged, as {lacking} has no background.", lacking=lacking))
        return None
    means = totals.means.drop(list(totals.controls), errors="ignore")
    background = pd.Series({name: backgrounds_mg_kg[name] for name in means})
    table = pd.DataFrame({"background": background, "mean": means.mean(), "max": means.max()})
    table["over_background_share"] = (means > background * ON_THE_LIMIT).sum() / means.count()
    return table.rename_axis("pollutant").reset_index()


def tiers_of(sites: pd.DataFrame, evidence: pd.DataFrame, unscored: pd.DataFrame) -> list[Tier]:
    """Those of T1 to T4 that have data."""
    tiers = []
    for number, line in enumerate(LINES, 1):
        if (results := evidence[evidence["line"] == line]).empty:
            continue
        is_scored, has_next = f"{line}_class" in sites, line in GO_ON_FROM
        worst = int(sites[f"{line}_class"].max()) - 1 if is_scored else 0
        calls_for_next = has_next and (worst >= GO_ON_FROM[line] or bool(results["severe"].any()))
        gaps = list(unscored["evidence"][(unscored["line"] == line) & unscored["may_differ"].astype(bool)].unique())
        is_unsettled = has_next and not calls_for_next and bool(gaps)
        tiers.append(Tier(number, line, LEVELS[worst] if is_scored else "", calls_for_next, is_unsettled, gaps))
    return tiers
