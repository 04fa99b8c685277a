"""What the tables, the verdict and the report say of exposure concentrations."""

import pandas as pd

from soilgrid.messages import Topic, figure_text, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Heading, Listing, Paragraph, worded
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.exposure import ExposureAssessment
from soilgrid.studies.capacity.inputs import WHOLE_SITE, unit_name
from soilgrid.studies.capacity.present.groundwater import highest_risks

UNIT_AND_POLLUTANT = ["exposure_unit", "pollutant"]


def exposure_part(exposure: ExposureAssessment | None) -> Contents:
    if exposure is None:
        return Contents()
    tables = {
        "exposure_concentrations": exposure.concentrations,
        "exposure_risks": exposure.risks,
        "background_comparison": exposure.background,
    }
    return Contents(tables={name: table for name, table in tables.items() if table is not None and len(table)})


def exposure_verdict(exposure: ExposureAssessment | None, *, has_farmland: bool) -> list[str]:
    if exposure is None:
        return []
    table = exposure.concentrations
    sentences = [_risk_verdict(exposure.risks), *_under_screening(exposure)]
    if has_farmland and exposure.risks["unacceptable"].notna().any():
        sentences.append(tr("This risk leaves out crops, so it cannot clear farmland: GB 15618 decides there."))
    if over := _findings_text(table[table["exposure_mg_kg"] > table["screening"]]):
        sentences.append(tr("The upper limit is over the screening value for {over}.", over=over))
    sentences += _worst_limit(table)
    if few := _units_text(table[table["ucl_method"] == "maximum"]):
        sentences.append(tr("Where {few} has too few samples, the highest stands in for the limit.", few=few))
    if unsampled := _units_text(table[table["samples"] == 0]):
        sentences.append(
            tr("Some pollutant or depth is not assessed in {unsampled}, for want of samples.", unsampled=unsampled)
        )
    return [*sentences, *([] if exposure.background is None else [_background_verdict(exposure.background)])]


def _under_screening(exposure: ExposureAssessment) -> list[str]:
    """Natural arsenic alone is an unacceptable risk by HJ 25.3, which is meant for soil over a screening value."""
    table, risks = exposure.concentrations.dropna(subset="highest_mg_kg"), exposure.risks
    table = table.assign(is_under=table["highest_mg_kg"] <= table["screening"])
    risks = risks.join(table.groupby(UNIT_AND_POLLUTANT)["is_under"].all(), on=UNIT_AND_POLLUTANT)
    if not (names := _findings_text(risks[(risks["unacceptable"] == 1) & (risks["is_under"] == 1)])):
        return []
    return [tr("But no sample of {names} is over its screening value, below which no action is usual.", names=names)]


def _worst_limit(table: pd.DataFrame) -> list[str]:
    times = (table["exposure_mg_kg"] / table["screening"]).dropna()
    if times.empty:
        return []
    worst = table.loc[times.idxmax()]
    where = unit_name(worst["exposure_unit"])
    if table["top_cm"].nunique() > 1:
        where = tr("{title} at {text}", title=where, text=f"{worst['top_cm']:g}–{worst['bottom_cm']:g} cm")
    text = tr(
        "Beside its screening value, the highest limit is that of {name} for {where}: {limit} mg/kg, "
        "from a mean of {mean}.",
        name=display_name(worst["pollutant"]),
        where=where,
        mean=figure_text(worst["mean"], 3),
        limit=figure_text(worst["exposure_mg_kg"], 3),
    )
    return [text]


def _units_text(rows: pd.DataFrame) -> str:
    return listed(map(unit_name, rows["exposure_unit"].unique()))


def _findings_text(rows: pd.DataFrame) -> str:
    """Each pollutant, with its units unless that is the whole site."""
    texts = []
    for name, of_pollutant in rows.groupby("pollutant", sort=False):
        if (of_pollutant["exposure_unit"] == WHOLE_SITE).all():
            texts.append(display_name(name))
        else:
            texts.append(tr("{name} ({units})", name=display_name(name), units=_units_text(of_pollutant)))
    return listed(texts)


def _risk_verdict(risks: pd.DataFrame) -> str:
    if risks["unacceptable"].isna().all():
        return tr("No health risk can be given at the 95% upper confidence limit of the soil's mean.")
    over = risks[risks["unacceptable"] == 1]
    if over.empty:
        return tr(
            "At the 95% upper confidence limit of the soil's mean, the health risk of {names} is acceptable.",
            names=listed(map(display_name, risks.dropna(subset="unacceptable")["pollutant"].unique())),
        )
    texts, blood = [highest_risks(over["cr"].max(), over["hq"].max())], over["foetal_lead_ug_dl"].max()
    if blood > 0:
        texts.append(tr("foetal blood lead of up to {blood} µg/dL", blood=figure_text(blood, 3)))
    return tr(
        "At the 95% upper confidence limit of the soil's mean, the health risk is unacceptable for {over}: {risks}.",
        over=_findings_text(over),
        risks=tr(", ").join(filter(None, texts)),
    )


def _background_verdict(table: pd.DataFrame) -> str:
    if table["above_background"].isna().all():
        return tr("There are too few samples to compare the site with the background.")
    if above := _findings_text(table[table["above_background"] == 1]):
        return tr("The soil is higher than the background samples in {above}.", above=above)
    return tr("Where it could be compared, the soil is not shown to be higher than the background samples.")


def _shown(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    words = {"exposure_unit": table["exposure_unit"].map(unit_name)}
    if "top_cm" in table and table["top_cm"].nunique() > 1:
        words["depth_cm"] = [
            f"{top:g}–{bottom:g}" for top, bottom in zip(table["top_cm"], table["bottom_cm"], strict=True)
        ]
    for name in table.filter(["unacceptable", "above_background"]):
        words[name] = table[name].map({1: tr("yes"), 0: tr("no")}).fillna(label("not_assessed"))
    if "ucl_method" in table:
        words["ucl_method"] = table["ucl_method"].map(lambda method: label(f"ucl_{method}"))
    units = [] if (table["exposure_unit"] == WHOLE_SITE).all() else ["exposure_unit"]
    shown = table.assign(**words).filter([*units, "pollutant", "depth_cm", *columns]).dropna(axis=1, how="all")
    return worded(shown.rename(columns={"unacceptable": "over_risk"}))


def exposure_section(findings: Findings) -> list[Block]:
    tables = findings.tables
    if "exposure_concentrations" not in tables:
        return []
    table = tables["exposure_concentrations"]
    is_absent = ((table["ucl_method"] == "not_detected") | (table["samples"] == 0)).groupby(table["pollutant"]).all()
    absent = is_absent.index[is_absent]
    text = tr(
        "People move about, so their risk follows the mean. Each sample counts by the area of its Thiessen polygon, "
        "and non-detects by Kaplan and Meier's method. The limit is that of a lognormal distribution, or of a gamma "
        "if that fits clearly better, or Chebyshev's if neither fits. It cannot allow for a spill that no sample "
        "touched, and an acceptable mean does not clear a hot spot."
    )
    blocks: list[Block] = [Heading(tr("Exposure concentrations"), 2), Paragraph(text)]
    if len(absent):
        blocks.append(
            Paragraph(tr("Never detected, and not listed: {names}.", names=listed(map(display_name, absent), 90)))
        )
    listings = {
        "exposure_concentrations": (
            tr("Means and their 95% upper confidence limits (mg/kg)"),
            ["places", "non_detect_share", "mean", "exposure_mg_kg", "ucl_method", "screening"],
        ),
        "exposure_risks": (
            tr("Health risk at those limits, of all depths together"),
            ["cr", "hq", "foetal_lead_ug_dl", "unacceptable"],
        ),
        "background_comparison": (
            tr("Against the background samples (mg/kg)"),
            ["background_mean", "background_highest", "places_over", "gehan_p", "slippage_p", "above_background"],
        ),
    }
    for name, (caption, columns) in listings.items():
        if name in tables and len(rows := tables[name][~tables[name]["pollutant"].isin(absent)]):
            blocks.append(
                Listing(caption, _shown(rows, columns).rename(columns={"cr": "cancer_risk", "hq": "hazard_quotient"}))
            )
    return [*blocks, Cautions(Topic.EXPOSURE)]
