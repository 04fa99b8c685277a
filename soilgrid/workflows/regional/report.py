"""What the report of a regional study says."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.appendix import interpolation_section, verdict
from soilgrid.workflows.compliance_report import compliance_section
from soilgrid.workflows.regional.confidence_report import RANGE_COLUMNS, confidence_section

SHOWN_AREAS = 10
SHOWN_UNITS = 60


def regional_report(found: Findings) -> list[Block]:
    zones = found.tables["zones"].drop(columns=["risk_class", *RANGE_COLUMNS], errors="ignore")
    blocks: list[Block] = [Heading(tr("Findings", "主要结论")), *verdict(found), Figure("risk_class")]
    blocks += [Listing(tr("Area and people by zone", "各分区的面积与人口"), zones), *compliance_section(found)]
    blocks += [*_priority_areas(found), *_scales(found), *confidence_section(found), *_by_unit(found)]
    others = [Figure(name) for name in found.mapped if Figure(name) not in blocks]
    blocks += [Explorer(), Heading(tr("Maps", "图件")), *others]
    blocks += [Heading(tr("Validation", "验证")), *interpolation_section(found), *_land_value(found), *_sources(found)]
    return blocks + _method(found)


def zones_verdict(found: Findings) -> list[str]:
    zones = found.tables["zones"].set_index("risk_class")
    top = zones.loc[zones.index.max()]
    if zones.index.max() == 1:
        return [tr("Risk is the same in every cell, so no zones can be drawn.", "所有网格的风险相同，无法分区。")]
    area, whole = figure_text(top["area_km2"]), figure_text(zones["area_km2"].sum())
    text = tr(
        f"Priority control covers {area} km², {top['area_share']:.1%} of the {whole} km² studied. ",
        f"研究区面积 {whole} km²，其中优先管控区 {area} km²，占 {top['area_share']:.1%}。",
    )
    if top.get("people", 0) > 0:
        text += tr(
            f"About {top['people']:,.0f} people live there, {top['people_share']:.1%} of all. ",
            f"区内约有 {top['people']:,.0f} 人，占总人口的 {top['people_share']:.1%}。",
        )
    if "confidence" in top:
        low, high = figure_text(top["area_km2_p05"], 3), figure_text(top["area_km2_p95"], 3)
        text += tr(
            f"Given the doubt in the inputs, the zone may cover {low} to {high} km². ",
            f"考虑输入的不确定性，该区面积可能在 {low} 至 {high} km² 之间。",
        )
    return [text.strip()]


def _scales(found: Findings) -> list[Block]:
    if "scales" not in found.tables:
        return []
    table = found.tables["scales"]
    return [
        Heading(tr("How much the zones owe to the scale", "归一化方式对分区的影响"), 2),
        Paragraph(
            tr(
                "The first row is this run's. The others show the area that would change zone with another [risk] "
                "scale, "
                "and if all the soil were alike.",
                "第一行为本次结果；其余各行是改用其他 [risk] scale，或假定各处土壤浓度相同时，改变分区的面积。",
            )
        ),
        Listing(
            tr("The zones under each scale", "各归一化方式下的分区"),
            table.assign(scale=[label(f"scale_{name}") for name in table["scale"]]),
        ),
    ]


def _priority_areas(found: Findings) -> list[Block]:
    if "priority_areas" not in found.tables:
        return []
    areas, drivers = found.tables["priority_areas"], found.tables["drivers"]
    place = ["longitude", "latitude"] if "longitude" in areas else ["x", "y"]
    shown = areas.head(SHOWN_AREAS).filter(
        ["rank", "name", *place, "area_km2", "people", "irc_max", "priority", "confidence"]
    )
    shown["drivers"] = [
        tr("; ", "；").join(map(found.title, names.split())) for names in areas["drivers"].head(SHOWN_AREAS)
    ]
    terms = drivers.assign(
        role=drivers["role"].map(lambda role: label(f"role_{role}")),
        layer=[found.title(name) if isinstance(name, str) else "" for name in drivers["layer"]],
    )
    return [
        Heading(tr("Priority areas", "优先管控片区"), 2),
        Paragraph(
            tr(
                f"The control zone falls into {len(areas)} separate areas, ranked here by risk times area. "
                "The coordinates are those of the cell of highest risk.",
                f"优先管控区由 {len(areas)} 个互不相连的片区组成，按风险与面积之积排序；坐标为片区内风险最高的网格。",
            )
        ),
        Listing(tr("The leading priority areas", "主要优先管控片区"), shown),
        Heading(tr("What drives the risk", "风险成因"), 2),
        Paragraph(
            tr(
                "Risk is hazard times vulnerability. Half of it is put down to each, and shared among their terms, "
                "so that each column adds up to 100%. Losses count against the risk.",
                "风险等于污染危害与受体脆弱性之积。两者各计一半，再分摊到各项，因此每列之和为 100%。损失项为负贡献。",
            )
        ),
        Listing(tr("The terms used, and their share of the risk", "所用各项及其对风险的贡献率"), terms),
    ]


def _by_unit(found: Findings) -> list[Block]:
    if "zones_by_unit" not in found.tables:
        return []
    rows, zones = found.tables["zones_by_unit"], found.tables["zones"].sort_values("risk_class", ascending=False)
    wide = rows.pivot_table("area_km2", ["unit", "name"], "risk_class", "sum", 0).reindex(
        columns=zones["risk_class"], fill_value=0
    )
    wide = wide.sort_values(list(wide.columns), ascending=False).set_axis(
        [f"{zone} (km²)" for zone in zones["zone"]], axis=1
    )
    caption = tr("Zones by administrative unit", "各行政区的分区面积")
    if len(wide) > SHOWN_UNITS:
        caption += tr(f" (the first {SHOWN_UNITS} of {len(wide)})", f"（共 {len(wide)} 个，列出前 {SHOWN_UNITS} 个）")
    table = wide.head(SHOWN_UNITS).reset_index().drop(columns="unit")
    return [Heading(tr("Administrative units", "行政区统计"), 2), Listing(caption, table)]


def _land_value(found: Findings) -> list[Block]:
    if not (model := found.summary.get("land_value")):
        return []
    text = tr(
        f"The model was fitted to {model['sales']:,} sales and tested on spatial blocks that it had not seen. "
        "Its error "
        f"in ln(price) is {model['rmse_log']:.3f} (RMSE); predicting the mean gives {model['baseline_rmse_log']:.3f}. ",
        f"模型依据 {model['sales']:,} 条交易记录拟合，并在未参与拟合的空间分块上检验。ln(价格) 的均方根误差为 "
        f"{model['rmse_log']:.3f}；直接取均值为 {model['baseline_rmse_log']:.3f}。",
    )
    if effect := model["hazard_effect"]:
        fall = -np.expm1(effect / 10)
        text += tr(
            f"Prices fall by {fall:.1%} for each 0.1 of hazard. After control, cells of the control zone have the "
            "median hazard of the protection zone.",
            f"污染危害每增加 0.1，价格下降 {fall:.1%}。管控情景下，优先管控区的污染危害取优先保护区的中位数。",
        )
    else:
        text += tr(
            "The sales show no effect of contamination, so the control zone gains the guideline's 8.18%.",
            "交易记录未显示污染的影响，优先管控区按指南推荐值增值 8.18%。",
        )
    return [Heading(tr("Land value", "土地价值"), 2), Paragraph(text), Figure("validation_land_value")]


def _sources(found: Findings) -> list[Block]:
    if "source_hints" not in found.tables:
        return []
    hints = found.tables["source_hints"]
    return [
        Heading(tr("Source apportionment", "源解析"), 2),
        Paragraph(
            tr(
                "The factors are patterns in the samples; which source each is remains the analyst's judgement. Their "
                "order can change when the samples do, so check the names against the profiles after every change.",
                "因子只是样品中的统计模式，对应何种污染源需由分析人员判断。样品变化后因子顺序可能改变，"
                "每次都应对照成分谱核对命名。",
            )
        ),
        Figure("source_profiles"),
        Listing(
            tr("Rank correlation of each factor with the source layers", "各因子与污染源图层的秩相关系数"),
            hints.assign(named=hints["named"].map(label)),
        ),
        Figure("source_fit"),
    ]


def _scale(scale: dict[str, Any], name: str) -> str:
    if other := scale.get("reference") or listed(scale.get("pooled", ()), 30):
        return tr(
            f"Ranges and breaks are those of {other}, so the zones can be compared with the zones there. "
            "They do not say that a standard is exceeded.",
            f"归一化范围和分级断点取自 {other}，分区可与之比较，但不表示是否超标。",
        )
    if name == "standard":
        return tr(
            "Concentration is scaled against its screening value, and every other term between its 2nd and 98th "
            "percentiles. The zones rank places within the study; standard_class says where a standard is exceeded.",
            "浓度以筛选值衡量，其余各项按第 2 至第 98 百分位数归一化。分区只表示研究区内部的相对高低；"
            "是否超标见 standard_class。",
        )
    return tr(
        "Every term is scaled from 0 to 1 over this study's cells, so the zones rank places within the study: "
        "they do not say that a standard is exceeded, and cannot be compared with another study's.",
        "各项均在本研究的网格范围内归一化到 0 至 1，因此分区只表示研究区内部的相对高低："
        "既不表示是否超标，也不能与其他研究直接比较。",
    )


def _method(found: Findings) -> list[Block]:
    summary = found.summary
    used = {
        role: [found.title(term["layer"]) for term in summary["terms"] if term["role"] == role]
        for role in ("receptor", "source", "loss")
    }
    receptors, sources, losses = (listed(names, 60) or tr("none", "无") for names in used.values())
    weights = pd.DataFrame([{"pollutant": name, **own} for name, own in summary["pollutants"].items()])
    return [
        Heading(tr("Method", "方法")),
        Paragraph(
            tr(
                "The integrated risk coefficient (IRC) of a cell is its hazard times its vulnerability, "
                "after the draft "
                "T/ACEF guideline for sustainable risk zoning of contaminated sites. Hazard joins concentration and "
                "load, which is sources less losses. ",
                "依据 T/ACEF《污染场地可持续风险管控区划技术指南》（草案），"
                "网格的综合风险系数（IRC）为污染危害与受体脆弱性之积。"
                "污染危害由浓度和污染负荷（源强减损失）构成。",
            )
            + _scale(summary["scale"], summary["parameters"]["risk"]["scale"])
        ),
        Paragraph(
            tr(
                f"Receptors: {receptors}. Sources: {sources}. Losses: {losses}.",
                f"受体：{receptors}。污染源：{sources}。损失：{losses}。",
            )
        ),
        Listing(tr("Values used for each pollutant", "各污染物采用的参数"), worded(weights)),
        Paragraph(
            ("" if summary["scale"] else tr("The zones are exact natural breaks. ", "分区采用精确的自然断点法。"))
            + tr(
                f"The breaks explain {summary['breaks']['irc']['gvf']:.0%} of the variance of IRC.",
                f"断点可解释 IRC 方差的 {summary['breaks']['irc']['gvf']:.0%}。",
            )
        ),
        Figure("histogram_irc"),
        *[Figure("wind_rose")] * ("wind_rose" in found.charts),
    ]
