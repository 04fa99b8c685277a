"""What to do after each tier, in words."""

import pandas as pd

from soilgrid.messages import Words, as_paragraph, listed, tr
from soilgrid.studies.ecology.compute import Results
from soilgrid.studies.ecology.compute.severe import change_text, evidence_label, worst_first
from soilgrid.studies.ecology.compute.tiers import Tier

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


def severe_sentence(evidence: pd.DataFrame) -> str:
    """Every end point that is severe somewhere, with its worst sites. Blank if there is none."""
    places: dict[str, list[str]] = {}
    for result in worst_first(evidence).itertuples():
        name = evidence_label(result) + ("" if result.kept else tr(" (screened out)"))
        places.setdefault(name, []).append(f"{result.site} ({change_text(result)})")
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


def _next_step(tier: Tier, evidence: pd.DataFrame) -> str:
    results = evidence[evidence["line"] == tier.line]
    sentences = [str(ONWARD[tier.line] if tier.calls_for_next else ENDS[tier.line]), severe_sentence(results)]
    if tier.is_unsettled:
        sentences[0] = tr("Not settled: some evidence could not be scored.")
    if dropped := listed(results["evidence"][results["kept"] == 0].unique(), 100):
        sentences.append(tr("Screened out: {dropped}.", dropped=dropped))
    if tier.unscored:
        sentences.append(
            tr("Without a usable control: {unjudged}; set reference.", unjudged=listed(tier.unscored, 100))
        )
    return as_paragraph(filter(None, sentences))


def tier_table(results: Results) -> pd.DataFrame:
    rows = [] if results.pollutants is None else [_background_tier(results.pollutants)]
    if assessment := results.assessment:
        for tier in assessment.tiers:
            go_on = int(tier.calls_for_next or tier.is_unsettled)
            rows.append((f"T{tier.number}", tier.worst_level, go_on, _next_step(tier, assessment.evidence)))
    else:
        rows.append(("T0", "", 1, tr("Sample as designed, then add [chemical].")))
    return pd.DataFrame(rows, columns=["tier", "worst_level", "go_on", "next_step"])
