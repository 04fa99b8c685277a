"""What the report of a capacity study says."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, figure_text, listed, tr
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
    cell_text,
    worded,
)
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.volumes import ANY
from soilgrid.studies.capacity.present.boreholes import DEPTH_LAYER, depth_section
from soilgrid.studies.capacity.present.corners import corners_section
from soilgrid.studies.capacity.present.cost_curve import cost_section
from soilgrid.studies.capacity.present.exposure import exposure_section
from soilgrid.studies.capacity.present.first_map import has_volumes, missing_section
from soilgrid.studies.capacity.present.groundwater import groundwater_section
from soilgrid.studies.capacity.present.soil_limits import soil_limits_sections
from soilgrid.studies.shared.present.appendix import interpolation_section, verdict
from soilgrid.studies.shared.present.compliance import compliance_section

NEVER_BLANK = (
    "area_m2",
    "volume_m3",
    "range",
    "soil_t",
    "capacity_min",
    "capacity_max",
    "capacity_kg",
    "hq_max",
    "cr_max",
)


def capacity_report(findings: Findings) -> list[Block]:
    return [
        Heading(tr("Findings")),
        *verdict(findings),
        Listing(_subject(findings), headline_shown(findings.tables)),
        Cautions(Topic.VOLUMES),
        Figure("treatment_class"),
        *missing_section(findings),
        *depth_section(findings),
        *compliance_section(findings),
        *_targets(findings),
        Cautions(Topic.TARGETS),
        *_ground_to_treat(findings),
        *_next_samples(findings),
        *cost_section(findings),
        *_capacity(findings),
        *_health(findings),
        Cautions(Topic.HEALTH),
        *exposure_section(findings),
        *groundwater_section(findings),
        *soil_limits_sections(findings),
        *_samples(findings),
        Explorer(),
        Heading(tr("Maps")),
        Cautions(Topic.MAPS),
        *(Figure(name) for name in findings.mapped[1:] if name not in ("standard_class", DEPTH_LAYER)),
        Heading(tr("Validation")),
        *interpolation_section(findings),
        *_method(findings),
        *corners_section(findings),
    ]


def _is_screening_only(findings: Findings) -> bool:
    return findings.summary["treat_to"] == "screening" and "capacities" not in findings.tables


def _subject(findings: Findings) -> str:
    return tr("Ground over a screening value") if _is_screening_only(findings) else tr("Soil to treat")


def _targets(findings: Findings) -> list[Block]:
    table = findings.tables["targets"]
    if "capacities" not in findings.tables:
        values = _in_words(worded(table.drop(columns=["scenario", "standard", "target"])), ["health_value"])
        return [Listing(tr("The legal and health-based values (mg/kg)"), values)]
    text = tr(
        "Targets from carrying capacity are a research method, and are usually well above the legal values "
        "beside them. They do not replace those values or a risk assessment. All are in mg/kg."
    )
    if (table["source"] == "GB15618").any():
        text += tr(" The health-based value is for development land, not farmland.")
    return [
        Heading(tr("Targets"), 2),
        Paragraph(text),
        Listing(
            tr("Targets beside the legal and health-based values"),
            _in_words(worded(table.drop(columns="standard")), ["target", "health_value"]),
        ),
    ]


def _ground_to_treat(findings: Findings) -> list[Block]:
    tables, treat_to = findings.tables, findings.summary["treat_to"]
    amounts, checks = ["area_m2", "volume_m3", "range"], ["thiessen_m3", "excluded_m3"]
    if not has_volumes(tables):
        amounts, checks = ["area_m2", "area_range"], ["thiessen_m2", "excluded_m2"]
    elif findings.summary["parameters"]["soil"]["bulk_density"] is not None:
        amounts += ["soil_t", "pollutant_kg"]
    checks = checks if len(tables["soil_to_treat"]) > 1 else checks[:1]
    text = tr(
        "Areas and volumes here are those of the outline on open ground. It follows the map, and takes in the "
        "Thiessen polygon of each sample over the target that is isolated or that the map smooths away. The "
        "range is from simulated fields that are as rough as the samples. "
        "No range allows for a spill unlike any that was sampled."
    )
    by_scenario = _shown(_notable(tables["treatment"]), ["scenario", *amounts, *checks])
    if _is_screening_only(findings):
        return [Heading(_subject(findings), 2), Paragraph(text), Listing(tr("Over each value"), by_scenario)]
    by_class = _notable(tables["volumes"][tables["volumes"]["scenario"] == treat_to])
    return [
        Heading(tr("Ground to treat"), 2),
        Paragraph(text),
        Listing(tr("To treat, by scenario"), by_scenario),
        Listing(tr("By removal class") + f" ({label(treat_to)})", _shown(by_class, ["removal_class", *amounts])),
    ]


def _capacity(findings: Findings) -> list[Block]:
    if "capacities" not in findings.tables:
        return []
    table = findings.tables["capacities"]
    columns = ["scenario", "capacity_min", "capacity_max", "capacity_kg", "overloaded_share", "years"]
    return [
        Heading(tr("Carrying capacity"), 2),
        Listing(
            tr("Capacity of the open ground; below 0, it is overloaded"),
            _shown(table, [name for name in columns if table[name].notna().any()]),
        ),
    ]


def _range(low: float, high: float) -> str:
    return label("not_assessed") if np.isnan(low) else f"{figure_text(low, 3)} – {figure_text(high, 3)}"


def _notable(table: pd.DataFrame) -> pd.DataFrame:
    amounts = ["area_m2", "area_m2_p95", "excluded_m2", "volume_m3", "volume_m3_p95", "excluded_m3"]
    is_nil = table.filter(amounts).max(axis=1) == 0
    rows = table[~is_nil | (table["pollutant"] == ANY)]
    return rows.assign(
        range=list(map(_range, rows["volume_m3_p05"], rows["volume_m3_p95"])),
        area_range=list(map(_range, rows["area_m2_p05"], rows["area_m2_p95"])),
    )


def _shown(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    depth = [f"{top:g}–{bottom:g}" for top, bottom in zip(table["top_cm"], table["bottom_cm"], strict=True)]
    chosen = ["pollutant", *["depth_cm"] * (len(set(depth)) > 1), *columns]
    return _in_words(worded(table.assign(depth_cm=depth).filter(chosen)), NEVER_BLANK)


def _in_words(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """With "not assessed" for the blanks of those columns."""
    return table.assign(
        **{
            name: [label("not_assessed") if pd.isna(value) else cell_text(name, value) for value in table[name]]
            for name in columns
            if name in table and table[name].isna().any()
        }
    )


def headline_shown(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = tables["soil_to_treat"]
    table = table if has_volumes(tables) else table.filter(regex="ground|m2")
    table = table.assign(ground=[label(f"ground_{name}") for name in table["ground"]]).round()
    return _in_words(table, list(table))


def _next_samples(findings: Findings) -> list[Block]:
    if "next_samples" not in findings.tables:
        return []
    caption = tr("Where further samples would most reduce doubt about the outline")
    return [Listing(caption, findings.tables["next_samples"].head(30))]


def _health(findings: Findings) -> list[Block]:
    table, blocks = findings.tables["health"], list[Block]([Heading(tr("Health risk"), 2)])
    assessed = {*table["pollutant"], *(["Pb"] if "blood_lead" in findings.tables else [])}
    if unassessed := listed(display_name(name) for name in findings.summary["pollutants"] if name not in assessed):
        blocks.append(Paragraph(tr("Not assessed, for want of toxicity values: {unassessed}.", unassessed=unassessed)))
    if table.empty:
        return blocks
    values = ["control_value", "without_vapour", *(["saturation"] if table["saturation"].notna().any() else [])]
    shown = table[["pollutant", "effect", *values, "oral_share", "dermal_share", "particles_share"]]
    shown = shown.assign(vapour_share=table.filter(regex="^vapour").sum(axis=1, min_count=1))
    return [*blocks, Listing(tr("Risk control values (mg/kg), and each pathway's share of the risk"), worded(shown))]


def _samples(findings: Findings) -> list[Block]:
    if "statistics" not in findings.tables:
        return []
    table, results, indices = (findings.tables[name] for name in ("statistics", "sample_results", "sample_indices"))
    means = results.groupby(["pollutant", "top_cm", "bottom_cm"], sort=False, as_index=False, dropna=False).agg(
        single_factor=("single_factor", "mean"),
        geo_accumulation=("geo_accumulation", "mean"),
        hakanson_er=("hakanson_er", "mean"),
        hq_max=("hq", "max"),
        cr_max=("cr", "max"),
    )
    nemerow, risk = (
        " / ".join(figure_text(value, 3) for value in indices[name].agg(["median", "max"]))
        for name in ("nemerow", "hakanson_ri")
    )
    return [
        Heading(tr("Samples", context="statistics"), 2),
        Listing(
            tr("Statistics (mg/kg)"),
            _shown(table, ["samples", "min", "max", "mean", "sd", "cv", "skewness", "kurtosis", "ks_p"]),
        ),
        Listing(
            tr("Shares over the standard, mean indices and highest risks"),
            _shown(table.merge(means), ["over_screening_share", "over_intervention_share", *means.columns[3:]]),
        ),
        Paragraph(
            tr(
                "Median and highest of the samples: Nemerow index {nemerow}; Hakanson RI {risk}.",
                nemerow=nemerow,
                risk=risk,
            )
        ),
    ]


def _method(findings: Findings) -> list[Block]:
    if "capacities" not in findings.tables:
        text = tr("A probability is that of a single sample taken in the cell. Health risk follows HJ 25.3-2019.")
        return [Heading(tr("Method")), Paragraph(text)]
    used = pd.DataFrame(findings.summary["pollutants"]).T.rename_axis("pollutant").reset_index()
    return [
        Heading(tr("Method")),
        Paragraph(
            tr(
                "Capacity is EQS × (2 − F1) − C × (1 − F2), where the standard value EQS is the screening value in the "
                "general scenario and the intervention value in the optimistic one. The target is the capacity at the "
                "background, and the removal ratio is 1 − target / C. "
                "A probability is that of a single sample taken in the cell. Health risk follows HJ 25.3-2019."
            )
        ),
        Listing(
            tr("Values used for each pollutant"),
            worded(used.assign(buffer_coefficient=findings.summary["buffer_coefficient"])),
        ),
    ]
