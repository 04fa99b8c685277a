"""Where the zones say little of the soil, and where they disagree with the standards."""

from collections.abc import Sequence

from soilgrid.messages import Topic, as_paragraph, listed, regarding, tr, warn
from soilgrid.outputs.catalogue import look_up
from soilgrid.outputs.reports.document import figure_text
from soilgrid.studies.regional.compute import PROTECTED_EXCEEDING, Results
from soilgrid.studies.regional.present.legends import pollutant_titles

MOSTLY = 0.5  # of the cells
BARELY = 0.25  # of the area above the lowest zone


@regarding(Topic.ZONES)
def warn_of_weak_zones(results: Results) -> list[str]:
    """Returns the reasons why the zones say little of the soil."""
    diagnostics, reasons = results.diagnostics, []
    empty_share, changed_share = diagnostics.zero_vulnerability_share, diagnostics.changed_without_concentrations_share
    if empty_share > MOSTLY:
        reasons.append(
            tr(
                "{empty_share:.0%} of the cells have a vulnerability of 0 or nearly, and so a low risk however "
                "polluted",
                empty_share=empty_share,
            )
        )
    if changed_share < BARELY:
        reasons.append(
            tr(
                "without the concentrations, {changed_share:.0%} of the area above the lowest zone would keep its zone",
                changed_share=1 - changed_share,
            )
        )
    if diagnostics.ranges_set_by_few:
        names = listed(look_up(name, pollutant_titles(results.zoning)).title for name in diagnostics.ranges_set_by_few)
        reasons.append(tr("a few cells set the range of {names}, so that the rest count as nearly alike", names=names))
    if reasons:
        advice = tr(
            "Go by standard_class for the state of the soil, add the receptors that are missing, or try another [risk] "
            "scale."
        )
        warn(as_paragraph([says_little(reasons), advice]))
    return reasons


def says_little(reasons: Sequence[str]) -> str:
    return tr(
        "The zones say little of the soil, however high their confidence: {reasons}.", reasons=tr("; ").join(reasons)
    )


def disagreements(results: Results) -> list[str]:
    """Between the zones and the standards, in both directions."""
    indicators, top = results.zoning.indicators, results.zoning.risk_classes
    zones, levels, area_km2 = (
        results.layers["risk_class"],
        results.layers["standard_class"],
        indicators.area.cells.area_km2,
    )
    if top == 1:
        return []
    over = indicators.judged.compliance.samples_over.drop_duplicates("row")
    cells_of_samples = indicators.area.cells.nearest(over[["x", "y"]].to_numpy(float))
    sentences = []
    if (missed := results.layers[PROTECTED_EXCEEDING] == 1).any():
        exceeding, severe = (figure_text(area_km2[cells].sum(), 3) for cells in (missed, missed & (levels == 3)))
        sentences.append(
            tr(
                "The zones call {exceeding} km² of the soil that exceeds priority protection, {severe} km² of it over "
                "an intervention value. That ground is hatched on the zone map, and is not clean.",
                exceeding=exceeding,
                severe=severe,
            )
        )
    elif protected := int((zones[cells_of_samples] == 1).sum()):
        sentences.append(
            tr("{protected:,} of the samples that exceed lie in priority protection.", protected=protected)
        )
    is_clean = (zones == top) & (levels == 1)
    is_clean[cells_of_samples] = False
    if is_clean.any():
        clean, control = (figure_text(area_km2[cells].sum(), 3) for cells in (is_clean, zones == top))
        part = tr("{clean} of the {control} km²", clean=clean, control=control)
        if (is_clean == (zones == top)).all():
            part = tr("all {control} km²", control=control)
        sentences.append(
            tr(
                "In priority control, {part} exceed no value: the zones rank places, and do not show that soil is "
                "polluted.",
                part=part,
            )
        )
    return sentences
