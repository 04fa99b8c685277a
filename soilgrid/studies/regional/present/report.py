"""What the report of a regional study says."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import (
    Block,
    Cautions,
    Explorer,
    Figure,
    Heading,
    Listing,
    Paragraph,
    figure_text,
    worded,
)
from soilgrid.studies.regional.present.confidence import RANGE_COLUMNS, confidence_section
from soilgrid.studies.shared.present.appendix import interpolation_section, verdict
from soilgrid.studies.shared.present.compliance import compliance_section

SHOWN_AREAS = 10
SHOWN_UNITS = 60


def regional_report(findings: Findings) -> list[Block]:
    zones = findings.tables["zones"].drop(columns=["risk_class", *RANGE_COLUMNS], errors="ignore")
    blocks: list[Block] = [Heading(tr("Findings")), *verdict(findings), Figure("risk_class")]
    blocks += [Listing(tr("Area and people by zone"), zones), Cautions(Topic.ZONES), *compliance_section(findings)]
    blocks += [*_priority_areas(findings), *_scales(findings), *confidence_section(findings), *_by_unit(findings)]
    others = [Figure(name) for name in findings.mapped if Figure(name) not in blocks]
    blocks += [Explorer(), Heading(tr("Maps")), Cautions(Topic.MAPS), *others]
    blocks += [Heading(tr("Validation")), *interpolation_section(findings), *_land_value(findings), *_sources(findings)]
    return blocks + _method(findings)


def zones_verdict(table: pd.DataFrame) -> list[str]:
    zones = table.set_index("risk_class")
    top = zones.loc[zones.index.max()]
    if zones.index.max() == 1:
        return [tr("Risk is the same in every cell, so no zones can be drawn.")]
    area, whole = figure_text(top["area_km2"]), figure_text(zones["area_km2"].sum())
    text = tr(
        "Priority control covers {area} km², {area_share:.1%} of the {whole} km² studied. ",
        area=area,
        area_share=top["area_share"],
        whole=whole,
    )
    if top.get("people", 0) > 0:
        text += tr(
            "About {people:,.0f} people live there, {people_share:.1%} of all. ",
            people=top["people"],
            people_share=top["people_share"],
        )
    if "confidence" in top:
        low, high = figure_text(top["area_km2_p05"], 3), figure_text(top["area_km2_p95"], 3)
        text += tr("Given the doubt in the inputs, the zone may cover {low} to {high} km². ", low=low, high=high)
    return [text.strip()]


def _scales(findings: Findings) -> list[Block]:
    if "scales" not in findings.tables:
        return []
    table = findings.tables["scales"]
    return [
        Heading(tr("How much the zones owe to the scale"), 2),
        Paragraph(
            tr(
                "The first row is this run's. The others show the area that would change zone with another [risk] "
                "scale, and if all the soil were alike."
            )
        ),
        Listing(
            tr("The zones under each scale"), table.assign(scale=[label(f"scale_{name}") for name in table["scale"]])
        ),
    ]


def _priority_areas(findings: Findings) -> list[Block]:
    if "priority_areas" not in findings.tables:
        return []
    areas, drivers = findings.tables["priority_areas"], findings.tables["drivers"]
    place = ["longitude", "latitude"] if "longitude" in areas else ["x", "y"]
    shown = areas.head(SHOWN_AREAS).filter(
        ["rank", "name", *place, "area_km2", "people", "irc_max", "priority", "confidence"]
    )
    shown["drivers"] = [
        tr("; ").join(map(findings.title, names.split())) for names in areas["drivers"].head(SHOWN_AREAS)
    ]
    terms = drivers.assign(
        role=drivers["role"].map(lambda role: label(f"role_{role}")),
        layer=[findings.title(name) if isinstance(name, str) else "" for name in drivers["layer"]],
    )
    return [
        Heading(tr("Priority areas"), 2),
        Paragraph(
            tr(
                "The control zone falls into {count} separate areas, ranked here by risk times area. "
                "The coordinates are those of the cell of highest risk.",
                count=len(areas),
            )
        ),
        Listing(tr("The leading priority areas"), shown),
        Heading(tr("What drives the risk"), 2),
        Paragraph(
            tr(
                "Risk is hazard times vulnerability. Half of it is put down to each, and shared among their terms, so "
                "that each column adds up to 100%. Losses count against the risk."
            )
        ),
        Listing(tr("The terms used, and their share of the risk"), terms),
        Cautions(Topic.RISK_TERMS),
    ]


def _by_unit(findings: Findings) -> list[Block]:
    if "zones_by_unit" not in findings.tables:
        return []
    rows, zones = findings.tables["zones_by_unit"], findings.tables["zones"].sort_values("risk_class", ascending=False)
    wide = rows.pivot_table("area_km2", ["unit", "name"], "risk_class", "sum", 0).reindex(
        columns=zones["risk_class"], fill_value=0
    )
    wide = wide.sort_values(list(wide.columns), ascending=False).set_axis(
        [f"{zone} (km²)" for zone in zones["zone"]], axis=1
    )
    caption = tr("Zones by administrative unit")
    if len(wide) > SHOWN_UNITS:
        caption += tr(" (the first {shown_units} of {count})", shown_units=SHOWN_UNITS, count=len(wide))
    table = wide.head(SHOWN_UNITS).reset_index().drop(columns="unit")
    return [Heading(tr("Administrative units"), 2), Listing(caption, table)]


def _land_value(findings: Findings) -> list[Block]:
    if not (model := findings.summary.get("land_value")):
        return []
    text = tr(
        "The model was fitted to {sales:,} sales and tested on spatial blocks that it had not seen. "
        "Its error in ln(price) is {rmse_log:.3f} (RMSE); predicting the mean gives {baseline_rmse_log:.3f}. ",
        sales=model["sales"],
        rmse_log=model["rmse_log"],
        baseline_rmse_log=model["baseline_rmse_log"],
    )
    if effect := model["hazard_effect"]:
        fall = -np.expm1(effect / 10)
        text += tr(
            "Prices fall by {fall:.1%} for each 0.1 of hazard. After control, cells of the control zone have the "
            "median hazard of the protection zone.",
            fall=fall,
        )
    else:
        text += tr("The sales show no effect of contamination, so the control zone gains the guideline's 8.18%.")
    return [Heading(tr("Land value"), 2), Paragraph(text), Cautions(Topic.LAND_PRICES), Figure("validation_land_value")]


def _sources(findings: Findings) -> list[Block]:
    if "source_hints" not in findings.tables:
        return []
    hints = findings.tables["source_hints"]
    return [
        Heading(tr("Source apportionment"), 2),
        Paragraph(
            tr(
                "The factors are patterns in the samples; which source each is remains the analyst's judgement. Their "
                "order can change when the samples do, so check the names against the profiles after every change."
            )
        ),
        Figure("source_profiles"),
        Cautions(Topic.APPORTIONMENT),
        Listing(
            tr("Rank correlation of each factor with the source layers"), hints.assign(named=hints["named"].map(label))
        ),
        Figure("source_fit"),
    ]


def _scale(scale: dict[str, Any], name: str) -> str:
    if other := scale.get("reference") or listed(scale.get("pooled", ()), 30):
        return tr(
            "Ranges and breaks are those of {other}, so the zones can be compared with the zones there. "
            "They do not say that a standard is exceeded.",
            other=other,
        )
    if name == "standard":
        return tr(
            "Concentration is scaled against its screening value, and every other term between its 2nd and 98th "
            "percentiles. The zones rank places within the study; standard_class says where a standard is exceeded."
        )
    return tr(
        "Every term is scaled from 0 to 1 over this study's cells, so the zones rank places within the study: they do "
        "not say that a standard is exceeded, and cannot be compared with another study's."
    )


def _method(findings: Findings) -> list[Block]:
    summary = findings.summary
    titles = {
        role: [findings.title(term["layer"]) for term in summary["terms"] if term["role"] == role]
        for role in ("receptor", "source", "loss")
    }
    receptors, sources, losses = (listed(names, 60) or tr("none") for names in titles.values())
    weights = pd.DataFrame([{"pollutant": name, **used} for name, used in summary["pollutants"].items()])
    return [
        Heading(tr("Method")),
        Paragraph(
            tr(
                "The integrated risk coefficient (IRC) of a cell is its hazard times its vulnerability, after the "
                "draft T/ACEF guideline for sustainable risk zoning of contaminated sites. "
                "Hazard joins concentration and load, which is sources less losses. "
            )
            + _scale(summary["scale"], summary["parameters"]["risk"]["scale"])
        ),
        Paragraph(
            tr(
                "Receptors: {receptors}. Sources: {sources}. Losses: {losses}.",
                receptors=receptors,
                sources=sources,
                losses=losses,
            )
        ),
        Listing(tr("Values used for each pollutant"), worded(weights)),
        Paragraph(
            ("" if summary["scale"] else tr("The zones are exact natural breaks. "))
            + tr("The breaks explain {gvf:.0%} of the variance of IRC.", gvf=summary["breaks"]["irc"]["gvf"])
        ),
        Figure("histogram_irc"),
        *[Figure("wind_rose")] * ("wind_rose" in findings.charts),
    ]
