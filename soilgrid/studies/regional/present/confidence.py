"""What the maps and the report say of how sure the zones are."""

import numpy as np

from soilgrid.messages import Bilingual, Topic, in_language, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.figures.scales import fixed, nested
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Figure, Heading, Listing, Paragraph
from soilgrid.studies.regional.compute.confidence import CONFIDENCE, DOUBT, Confidence
from soilgrid.studies.regional.compute.zoning import Zoning
from soilgrid.studies.regional.present.legends import zone_names
from soilgrid.studies.shared.present.suggestions import next_samples

RANGE_COLUMNS = ("area_km2_p05", "area_km2_p95", "confidence")
SURE = 0.8
PROBABILITIES = (0.05, 0.2, 0.5, 0.8, 0.95, 1)
CONFIDENCES = (0.5, 0.65, 0.8, 0.95, 1)
DOUBTS = (0.05, 0.2, 0.35, 0.5, 1)


def confidence_contents(confidence: Confidence, zoning: Zoning) -> Contents:
    layers, subjects, scales = confidence.layers, {}, {}
    for number, zone in enumerate(zone_names(zoning.risk_classes), 1):
        name = f"risk_class_probability_{number}"
        subjects[name] = Bilingual(in_language("en", zone).lower(), in_language("zh", zone))
        scales[name] = fixed(layers[name], PROBABILITIES, "risk")
    scales[CONFIDENCE] = fixed(layers[CONFIDENCE], CONFIDENCES, "sure")
    for name in ("irc_p05", "irc_p95"):
        scales[name] = nested(layers[name], zoning.breaks["irc"].upper_bounds, "risk")
    if DOUBT in layers:
        scales[DOUBT] = fixed(layers[DOUBT], DOUBTS, "people")
    summary = {"confidence": {"members": confidence.members, "varied": confidence.varied, "held": confidence.held}}
    contents = Contents(
        subjects=subjects, scales=scales, tables={"sensitivity": confidence.sensitivity}, summary=summary
    )
    if confidence.next_samples:
        contents |= next_samples(*confidence.next_samples, zoning.indicators.area.cells.crs)
    return contents


def confidence_section(findings: Findings) -> list[Block]:
    if "confidence" not in findings.summary:
        return []
    zones, inputs = findings.tables["zones"].query("risk_class > 0"), findings.tables["sensitivity"]
    names = [findings.title(name) if name in findings.values else label(name) for name in inputs["input"]]
    blocks: list[Block] = [
        Heading(tr("How sure the zones are"), 2),
        Paragraph(_summary(findings, names[0] if inputs["changed_km2"].iloc[0] > 0 else tr("none"))),
        Listing(
            tr("Area as mapped, its 5–95% range, and mean confidence"), zones[["zone", "area_km2", *RANGE_COLUMNS]]
        ),
        Cautions(Topic.CONFIDENCE),
        Figure(CONFIDENCE),
        Figure(f"risk_class_probability_{len(zones)}"),
        Listing(tr("The area expected to change zone when one input varies"), inputs.assign(input=names)),
        *[Figure(DOUBT)] * (DOUBT in findings.values),
    ]
    if "next_samples" in findings.tables:
        caption = tr("Where further samples would most reduce doubt about the zones")
        blocks.append(Listing(caption, findings.tables["next_samples"].head(30)))
    return blocks


def _summary(findings: Findings, leading: str) -> str:
    confidence, area_km2 = findings.values[CONFIDENCE], findings.cells.area_km2
    sure = area_km2[confidence >= SURE].sum() / area_km2[~np.isnan(confidence)].sum()
    members, held = (findings.summary["confidence"][name] for name in ("members", "held"))
    text = tr(
        "The zoning was repeated {members} times, with the same breaks but other plausible inputs. A cell's confidence "
        "is the share of those in which it keeps its zone; it is {sure:.0%} or more on {other_sure:.0%} of the area. "
        "The input that matters most: {leading}. The real ground is patchier than an interpolated map, so a mapped "
        "area can lie outside its range. Errors in the other layers, and in the method itself, are not counted.",
        members=members,
        sure=SURE,
        other_sure=sure,
        leading=leading,
    )
    if findings.summary["diagnostics"]["reasons"] or findings.values["protected_exceeding"].any():
        text = (
            tr("Here confidence is no assurance about the soil: a cell can be sure of its zone and still be polluted. ")
            + text
        )
    if held := listed(map(findings.title, held), 30):
        text += tr(" Nor is the error of: {held}.", held=held)
    return text
