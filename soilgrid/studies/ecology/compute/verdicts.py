"""From weighted ratios to each site's levels, its integrated index and its verdict."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, listed, note, regarding, tr, warn
from soilgrid.models.evidence import (
    HIGH_DEVIATION,
    LEVELS,
    LINES,
    SEVERE,
    choose_bioassays,
    comparable_lines,
    flat_lines,
    integrate,
    is_acceptable,
)
from soilgrid.studies.ecology.compute.severe import severe_by_site
from soilgrid.studies.ecology.inputs import SPECIAL_CASES, Inputs


@regarding(Topic.VERDICTS)
def assess_sites(evidence: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    sites = _line_scores(evidence[evidence["kept"] == 1])
    sites = sites.reindex(sorted(set(evidence["site"]), key=lambda name: (len(name), name)))
    sites = sites.join(_integrated(sites))
    severe, defaults = severe_by_site(evidence), dict(inputs.site_defaults)
    sites["severe_evidence"] = [severe.get(site, "") for site in sites.index]
    sites = _judged(sites.assign(**defaults) if inputs.sites is None else sites.join(inputs.sites).fillna(defaults))
    return sites.astype(dict.fromkeys(SPECIAL_CASES, int)).fillna(dict.fromkeys(sites.filter(regex="_level$"), ""))


def _line_scores(evidence: pd.DataFrame) -> pd.DataFrame:
    """By site, for each line: hq, score, level, class (1 is no risk) and weight."""
    parts = []
    for line, classes in LINES.items():
        if (results := evidence[evidence["line"] == line]).empty:
            continue
        groups = results.groupby(["site", "group"])["rtr_weighted"].agg(hq=classes.hazard_quotient, score=classes.score)
        table = groups.groupby("site").mean()
        levels = table["score"].map(classes.level)
        table["level"], table["class"] = np.take(LEVELS, levels), levels + 1.0
        parts.append(table.assign(weight=results.groupby("site")["weight"].mean()).add_prefix(f"{line}_"))
    return pd.concat(parts, axis=1) if parts else pd.DataFrame(index=pd.Index([], name="site"))


def _integrated(sites: pd.DataFrame) -> pd.DataFrame:
    """integrated_hq and deviation, of the sites that have every line."""
    lines = [line for line in LINES if f"{line}_hq" in sites]
    hq = sites[[f"{line}_hq" for line in lines]].set_axis(lines, axis=1).dropna()
    if names := listed(flat_lines(hq)):
        warn(
            tr(
                "The HQ of {names} is the same at all sites. Such a line counts as 0 if its HQ is 0, and is otherwise "
                "left out of the integrated index.",
                names=names,
            )
        )
    hq = comparable_lines(hq)
    if min(hq.shape) < 2:
        note(tr("There is no integrated index: it needs two lines of evidence at two sites."))
        return pd.DataFrame(np.nan, sites.index, ["integrated_hq", "deviation"])
    if left := len(sites) - len(hq):
        note(tr("{left} sites lack a line of evidence, and have no integrated index.", left=left))
    index, deviation = integrate(hq, pd.DataFrame({line: sites.loc[hq.index, f"{line}_weight"] for line in hq}))
    return pd.DataFrame({"integrated_hq": index, "deviation": deviation}, sites.index)


def _judged(sites: pd.DataFrame) -> pd.DataFrame:
    """With table 3's verdict, which is blank without an index or a land use."""

    def verdict(site: Any) -> str:
        if np.isnan(site.integrated_hq) or not site.land_use:
            return ""
        cases = {"protected": site.protected_target, "strict": site.special_requirement, "sealed": site.sealed}
        is_low = is_acceptable(site.integrated_hq, site.deviation, site.land_use, **cases)
        return "acceptable" if is_low else "unacceptable"

    sites = sites.assign(verdict=[verdict(site) for site in sites.itertuples()])
    sites["verdict_class"] = sites["verdict"].map({"acceptable": 1.0, "unacceptable": 2.0}).astype(float)
    worst = sites[[f"{line}_class" for line in LINES if f"{line}_class" in sites]].max(axis=1) - 1
    if names := listed(sites.index[sites["integrated_hq"].notna() & (sites["verdict"] == "")]):
        warn(tr("{names} have no land use, and so no verdict. Set [ecology] land_use.", names=names))
    if names := listed(sites.index[sites["deviation"].round(10) >= HIGH_DEVIATION]):
        warn(tr("The lines disagree at {names} (D ≥ 0.4). More data would settle it.", names=names))
    at_odds = ((sites["verdict"] == "acceptable") & (worst >= SEVERE)) | (
        (sites["verdict"] == "unacceptable") & (worst <= 1)
    )
    if names := listed(sites.index[at_odds]):
        warn(
            tr(
                "The verdict at {names} is at odds with the levels of the lines. "
                "The index only compares sites with each other, so read both.",
                names=names,
            )
        )
    despite = sites["severe_evidence"][(sites["verdict"] == "acceptable") & (sites["severe_evidence"] != "")]
    if names := listed(f"{site} [{results}]" for site, results in despite.items()):
        warn(
            tr(
                "The verdict is acceptable despite a severe result at {names}. Do not rely on the index there.",
                names=names,
            )
        )
    return sites


def bioassays_of(sites: pd.DataFrame) -> pd.DataFrame | None:
    """The samples to take on to T2, if any site has a chemical risk."""
    if "chemical_class" not in sites or sites["chemical_class"].max() == 1:
        return None
    chosen = [site for _, level in sites.groupby("chemical_class") for site in choose_bioassays(level["chemical_hq"])]
    return sites.loc[chosen, ["chemical_level", "chemical_hq"]].reset_index()
