"""The cost curves: their table, charts and section of the report."""

from functools import partial

import pandas as pd

from soilgrid.messages import Topic, Words, as_paragraph, tr
from soilgrid.outputs.catalogue import label, pollutant_words
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures.cost_charts import cost_curve
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Figure, Heading, Listing, Paragraph, worded
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.capacity.inputs import Costs
from soilgrid.studies.capacity.present.boreholes import open_ended_caveat

COSTS = ("cost_cny", "cost_cny_low", "cost_cny_high")


def cost_part(costs: Costs | None, curves: pd.DataFrame | None) -> Contents:
    if costs is None or curves is None:
        return Contents()
    charts = {}
    for name, curve in curves.dropna(subset="target").groupby("pollutant", sort=False):
        named = curve[curve["basis"] != ""].sort_values("basis", key=lambda basis: basis != "in_use", kind="stable")
        title = Words("Soil to treat against the clean-up level of {name}", name=pollutant_words(name))
        marks = dict(zip(named["basis"], named["target"], strict=True))
        charts[f"cost_curve_{layer_suffix(name)}"] = Chart(title, partial(cost_curve, curve, marks))
    unit = "CNY/t" if costs.is_per_tonne else "CNY/m³"
    prices = {"low": costs.low_cny, "high": costs.high_cny, "unit": unit, "fixed_cny": costs.fixed_cny}
    return Contents(tables={"cost_curve": curves}, charts=charts, summary={"prices": prices})


def cost_section(findings: Findings) -> list[Block]:
    if "cost_curve" not in findings.tables:
        return []
    curves = findings.tables["cost_curve"]
    method = tr(
        "Each curve changes the target of one pollutant, and keeps those of the others. Its volume is the whole "
        "site's, at all depths, so it levels off where another pollutant decides. The band is the 5–95% range."
    )
    blocks: list[Block] = [Heading(tr("Cost against clean-up level"), 2), Paragraph(method)]
    if "cost_cny" in curves:
        blocks.append(Paragraph(_prices_text(**findings.summary["prices"])))
    if "excavation" in findings.tables:
        text = tr("Clean soil that must be moved to reach the rest is not counted, nor soil below the deepest sample.")
        blocks.append(Paragraph(as_paragraph([text, *open_ended_caveat(findings)])))
    if (curves["unassessed_m3"] > 0).any():
        text = tr(
            "At some levels, part of the soil cannot be judged, as where a detection limit is above the level. "
            "The volume and the cost there may be higher, by up to the volume that is not assessed."
        )
        blocks.append(Paragraph(text))
    caption = tr("Volume and cost at the named levels") + (tr(" (money in 10,000 CNY)") if "cost_cny" in curves else "")
    charts = [Figure(name) for name in findings.charts if name.startswith("cost_curve_")]
    return [*blocks, *charts, Listing(caption, _named_levels(curves)), Cautions(Topic.COSTS)]


def _prices_text(low: float, high: float, unit: str, fixed_cny: float) -> str:
    return tr(
        "The price is {price} {unit}, with a fixed cost of {fixed:,.0f} CNY, and is taken to be the same at every "
        "level. The low cost has the low price and the low volume, and the high cost both high.",
        price="–".join(dict.fromkeys(f"{end:,.10g}" for end in (low, high))),
        unit=unit.replace("CNY", tr("CNY")),
        fixed=fixed_cny,
    )


def _named_levels(curves: pd.DataFrame) -> pd.DataFrame:
    rows = curves[curves["basis"] != ""].drop(columns=["outline_m3", "thiessen_m3"])
    if not rows["unassessed_m3"].any():
        rows = rows.drop(columns="unassessed_m3")
    money = {f"{name}_10k": rows[name] / 1e4 for name in COSTS if name in rows}
    rows = rows.assign(basis=rows["basis"].map(label), **rows.filter(like="m3").round(), **money)
    return worded(rows.drop(columns=list(COSTS), errors="ignore"))
