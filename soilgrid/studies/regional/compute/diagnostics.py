"""Whether the zones are about the soil, and where they disagree with the standards."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import about, as_paragraph, listed, recording, tr, warn
from soilgrid.models.breaks import natural_breaks
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import figure_text
from soilgrid.studies.regional.compute.scaling import INDEX_PREFIX, Scale, Scaled, common_ranges
from soilgrid.studies.shared.compute.compliance import Compliance

NO_SOIL = "without_concentrations"
PROTECTED_EXCEEDING = "protected_exceeding"
MOSTLY, NEARLY_NONE = 0.5, 0.02  # of the cells, and of vulnerability
BULK, SQUEEZED = 0.99, 0.25  # a few cells set a range if the bulk of them lies in this lowest part of it
BARELY = 0.25  # of the area above the lowest zone


def other_zonings(
    by_scale: Mapping[Scale, Sequence[Scaled]], scale: Scale, classes: int
) -> list[dict[str, np.ndarray]]:
    """For each member, its classes under the other scales, and if all its soil were alike."""
    variants: dict[str, Sequence[Scaled]] = {other: members for other, members in by_scale.items() if other != scale}
    variants[NO_SOIL] = [member.without_concentrations() for member in by_scale[scale]]
    zonings: list[dict[str, np.ndarray]] = [{} for _ in by_scale[scale]]
    for name, members in variants.items():
        ranges = dict(common_ranges(members))
        if name == NO_SOIL:  # halfway up their ranges
            ranges |= {pollutant.concentration: (0.0, 2.0) for pollutant in members[0].formula.pollutants}
        ircs = [member.formula.irc(member.indicators, ranges) for member in members]
        with recording():
            breaks = natural_breaks(np.concatenate(ircs), classes)
        for zoning, irc in zip(zonings, ircs, strict=True):
            zoning[name] = breaks.classify(irc)
    return zonings


def scales_table(found: Findings, others: Mapping[str, np.ndarray], scale: Scale, top: int) -> pd.DataFrame:
    mapped, area_km2, exceeds = found.values["risk_class"], found.cells.area_km2, found.values["standard_class"] > 1
    rows = [
        {
            "scale": name,
            "changed_km2": area_km2[(classes != mapped) & (mapped > 0)].sum(),
            "control_km2": area_km2[classes == top].sum(),
            "protected_exceeding_km2": area_km2[(classes == 1) & exceeds].sum(),
        }
        for name, classes in {scale: mapped, **others}.items()
    ]
    table = pd.DataFrame(rows)
    table.insert(2, "area_share", table["changed_km2"] / area_km2[mapped > 0].sum())
    return table


def diagnose(found: Findings, others: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """Warns of each reason why the zones say little of the soil, and returns the figures."""
    values, area_km2, mapped = found.values, found.cells.area_km2, found.values["risk_class"]
    empty_share = float(np.mean(values["vulnerability"][mapped > 0] < NEARLY_NONE))
    squeezed = [name for name in _weighted_layers(found) if _is_set_by_few(values[name], found.summary["ranges"][name])]
    changed_share = np.nan
    if NO_SOIL in others:
        raised = (mapped > 1) | (others[NO_SOIL] > 1)
        changed_share = area_km2[raised & (mapped != others[NO_SOIL])].sum() / (area_km2[raised].sum() or np.nan)
    reasons = []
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
    if squeezed:
        names = listed(map(found.title, squeezed))
        reasons.append(tr("a few cells set the range of {names}, so that the rest count as nearly alike", names=names))
    if reasons:
        advice = tr(
            "Go by standard_class for the state of the soil, add the receptors that are missing, or try another [risk] "
            "scale."
        )
        warn(as_paragraph([says_little(reasons), advice]))
    return {
        "zero_vulnerability_share": empty_share,
        "ranges_set_by_few": squeezed,
        "changed_without_concentrations_share": changed_share,
        "reasons": reasons,
    }


def says_little(reasons: Sequence[str]) -> str:
    return tr(
        "The zones say little of the soil, however high their confidence: {reasons}.", reasons=tr("; ").join(reasons)
    )


def _weighted_layers(found: Findings) -> list[str]:
    """A screening index has a range that no cell sets."""
    layers = (term["layer"] for term in found.summary["terms"] if term["layer"] and term["weight"])
    return [name for name in dict.fromkeys(layers) if not name.startswith(INDEX_PREFIX)]


def _is_set_by_few(values: np.ndarray, limits: tuple[float, float]) -> bool:
    """Not so for a layer of yes and no, or when the range is another run's and no cell here reaches its top."""
    low, high = limits
    if np.isin(values[np.isfinite(values)], limits).all() or np.nanmax(values) < high:
        return False
    return bool(np.nanquantile(values, BULK, method="lower") < low + SQUEEZED * (high - low))


def warn_of_negative_hazard(found: Findings) -> None:
    if negative := int((found.values["hazard"] < 0).sum()):
        warn(
            about(
                "[risk] raw_pli",
                "hazard is negative in {negative:,} cells, where more receptors then mean less risk. Set it to false.",
                negative=negative,
            )
        )


def disagreements(found: Findings, compliance: Compliance, top: int) -> list[str]:
    """Between the zones and the standards, in both directions."""
    zones, levels, area_km2 = found.values["risk_class"], found.values["standard_class"], found.cells.area_km2
    if top == 1:
        return []
    over = compliance.samples_over.drop_duplicates("row")
    cells_of_samples = found.cells.nearest(over[["x", "y"]].to_numpy(float))
    sentences = []
    if (missed := found.values[PROTECTED_EXCEEDING] == 1).any():
        exceeding, severe = (figure_text(area_km2[own].sum(), 3) for own in (missed, missed & (levels == 3)))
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
        clean, control = (figure_text(area_km2[own].sum(), 3) for own in (is_clean, zones == top))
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
