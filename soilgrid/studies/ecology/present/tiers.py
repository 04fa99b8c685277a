"""Whether to go on after each tier, and the single results that a mean must not hide."""

from typing import Any

import pandas as pd

from soilgrid.messages import Words, as_paragraph, listed, tr
from soilgrid.models.evidence import EFFECT_LINES, LEVELS, LINES, SEVERE
from soilgrid.outputs.reports.document import figure_text

MOST_SITES_NAMED = 3
ONWARD = {
    "chemical": Words("Go on to T2, with the samples listed for bioassay."),
    "bioaccumulation": Words("Go on to T3, with the same samples."),
    "ecotoxicology": Words("Go on to T4: some effects are severe."),
}
ENDS = {
    "chemical": Words("Stop: no site has a chemical risk."),
    "ecotoxicology": Words("Stop: no effect is severe."),
    "ecosystem": Words("This is the last tier."),
}
GO_ON_FROM = {"chemical": 1, "bioaccumulation": 0, "ecotoxicology": SEVERE}  # as indices of LEVELS


def evidence_label(result: Any) -> str:
    """Of a row of the evidence table."""
    forms = {"available": "DTPA-", "bioaccumulation": tr("tissue ")}
    return forms.get(result.group, "") + result.evidence


def _change(result: Any) -> str:
    if result.control == 0:
        return tr("{rtr:.0%} dead", rtr=result.rtr)
    if result.line in EFFECT_LINES and result.rtr > 2:  # a mortality of "5 → 95" says more than "+1800%"
        return f"{figure_text(result.control, 3)} → {figure_text(result.mean, 3)}"
    if result.line in EFFECT_LINES:
        return f"{(result.mean - result.control) / abs(result.control):+.0%}"
    times = result.mean / result.control
    return f"×{times:.0f}" if times >= 10 else f"×{times:.1f}"


def _worst_first(evidence: pd.DataFrame) -> pd.DataFrame:
    """The severe results, effects before exposure. A loss comes before any rise, which has no ceiling."""
    severe = evidence[evidence["severe"] == 1]
    is_effect = severe["line"].isin(EFFECT_LINES)
    is_loss = is_effect & ((severe["mean"] < severe["control"]) | (severe["control"] == 0))
    times = severe["mean"] / severe["control"]
    ranked = severe.assign(is_effect=is_effect, is_loss=is_loss, size=severe["rtr"].where(is_effect, times))
    return ranked.sort_values(["is_effect", "is_loss", "size"], ascending=False, kind="stable")


def severe_by_site(evidence: pd.DataFrame) -> dict[str, str]:
    """Such as "survival -100%, Cd ×20"."""
    named: dict[str, list[str]] = {}
    for result in _worst_first(evidence).itertuples():
        named.setdefault(str(result.site), []).append(f"{evidence_label(result)} {_change(result)}")
    return {site: ", ".join(results) for site, results in named.items()}


def severe_sentence(evidence: pd.DataFrame) -> str:
    """Every end point that is severe somewhere, with its worst sites. Blank if there is none."""
    places: dict[str, list[str]] = {}
    for result in _worst_first(evidence).itertuples():
        name = evidence_label(result) + ("" if result.kept else tr(" (screened out)"))
        places.setdefault(name, []).append(f"{result.site} ({_change(result)})")
    parts = []
    for name, sites in places.items():
        shown, more = ", ".join(sites[:MOST_SITES_NAMED]), len(sites) - MOST_SITES_NAMED
        if more > 0:
            shown += tr(" and {more} more", more=more)
        parts.append(tr("{name} at {shown}", name=name, shown=shown))
    if not parts:
        return ""
    return tr("Severe by itself: {parts}.", parts=tr("; ").join(parts))


def _background_tier(pollutants: pd.DataFrame) -> tuple[str, str, int, str]:
    if over := listed(pollutants["pollutant"][pollutants["over_background_share"] > 0], 30):
        return "T0", "", 1, tr("Go on to T1: above background are {over}.", over=over)
    return "T0", "", 0, tr("Stop: nothing is above its background.")


def _next_step(line: str, worst: int, evidence: pd.DataFrame, unscored: pd.DataFrame) -> tuple[bool, str]:
    """`worst` is the highest level of any site's score, as an index of LEVELS."""
    severe = severe_sentence(evidence)
    unjudged = listed(unscored["evidence"][unscored["may_differ"].astype(bool)].unique(), 100)
    dropped = listed(evidence["evidence"][evidence["kept"] == 0].unique(), 100)
    goes_on = line in ONWARD and (worst >= GO_ON_FROM[line] or bool(severe))
    sentences = [str(ONWARD[line] if goes_on else ENDS[line]), severe]
    if unjudged and not goes_on and line in ONWARD:
        goes_on = True
        sentences[0] = tr("Not settled: some evidence could not be scored.")
    if dropped:
        sentences.append(tr("Screened out: {dropped}.", dropped=dropped))
    if unjudged:
        sentences.append(tr("Without a usable control: {unjudged}; set reference.", unjudged=unjudged))
    return goes_on, as_paragraph(filter(None, sentences))


def tiers(
    sites: pd.DataFrame, pollutants: pd.DataFrame | None, evidence: pd.DataFrame | None, unscored: list[pd.DataFrame]
) -> pd.DataFrame:
    """A row for each tier that has data. One whose evidence was all screened out has no level."""
    rows = [] if pollutants is None else [_background_tier(pollutants)]
    for number, line in enumerate(LINES, 1):
        if evidence is None or line not in set(evidence["line"]):
            continue
        is_scored = f"{line}_class" in sites
        worst = int(sites[f"{line}_class"].max()) - 1 if is_scored else 0
        gaps = pd.concat(unscored)
        goes_on, advice = _next_step(line, worst, evidence[evidence["line"] == line], gaps[gaps["line"] == line])
        rows.append((f"T{number}", LEVELS[worst] if is_scored else "", int(goes_on), advice))
    return pd.DataFrame(
        rows or [("T0", "", 1, tr("Sample as designed, then add [chemical]."))],
        columns=["tier", "worst_level", "go_on", "next_step"],
    )
