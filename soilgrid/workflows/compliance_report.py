"""What maps, tables and reports say of the soil against the standards."""

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.messages import Words, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.scales import Scale
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.limits import is_excused_by_background
from soilgrid.standards.pollutants import display_name
from soilgrid.workflows.compliance import Compliance, class_table, samples_table, use_table

SHOWN_SAMPLES = 25
NOTABLE_SHARE = 0.005
FAR_SHARE = 0.1  # of the area, for extrapolation to belong in the verdict
COLOURS = ("#d3e8e4", "#fdb863", "#a50f15")
CLASS_NAMES: tuple[Words, ...] = (
    Words("Up to the screening values", "不超过筛选值"),
    Words("Over a screening value", "超过筛选值"),
    Words("Over an intervention value", "超过管制值"),
)
FARM_CATEGORIES = (
    Words("priority protection", "优先保护类"),
    Words("safe use", "安全利用类"),
    Words("strict control", "严格管控类"),
)


def area_text(km2: float, found: Findings) -> str:
    return f"{km2 * 1e6:,.0f} m²" if _is_site(found) else f"{figure_text(km2, 3)} km²"


def _is_site(found: Findings) -> bool:
    return bool(found.cells.area_km2.sum() < 2)


def _class_name(level: int) -> str:
    return str(CLASS_NAMES[level - 1]) if level else label("not_assessed")


def add_compliance(found: Findings, compliance: Compliance) -> None:
    """The layer `standard_class`, its tables, the samples over a value, and the outlines of the flags."""
    cells, names = found.cells, CLASS_NAMES
    if compliance.shares.filter(FARM_USES).any(axis=None):
        names = tuple(
            Words(f"{name.english} (farmland: {farm.english})", f"{name.chinese}（农用地：{farm.chinese}）")
            for name, farm in zip(CLASS_NAMES, FARM_CATEGORIES, strict=True)
        )
    found.values["standard_class"] = compliance.levels
    found.scales["standard_class"] = Scale((1, 2, 3), COLOURS, names, categorical=True)
    classes, uses = class_table(compliance, cells, found.values.get("people_inside")), use_table(compliance, cells)
    classes.insert(1, "category", classes["standard_class"].map(_class_name))
    categories = [
        str(FARM_CATEGORIES[level - 1]) if level and use in FARM_USES else _class_name(level)
        for use, level in zip(uses["land_use"], uses["standard_class"], strict=True)
    ]
    uses.insert(3, "category", categories)
    over = samples_table(compliance, cells)
    found.tables |= {"standard_classes": classes, "standard_classes_by_use": uses, "samples_over": over}
    found.vectors.pop("samples_over", None)
    if len(over):
        found.vectors["samples_over"] = gpd.GeoDataFrame(
            over, geometry=gpd.points_from_xy(over["x"], over["y"]), crs=cells.crs
        )


def compliance_verdict(found: Findings, compliance: Compliance) -> list[str]:
    """The sentences that a report and the console lead with."""
    levels, over = compliance.levels, compliance.samples_over
    if np.isnan(levels).all():
        return [
            tr(
                "The soil is not assessed against the standards: "
                "no pollutant has both a value there and a usable result.",
                "未对照标准评价：没有任何污染物同时具备标准值和可用的检测结果。",
            )
        ]
    samples = compliance.samples["row"].nunique()
    if (levels > 1).any():
        sentences = [_area_over(found, compliance), *_samples_over(over, samples)]
    elif len(over):
        mapped = tr(
            "No cell's mean is over a screening value, but some soil is.",
            "各网格的平均值均未超过筛选值，但局部土壤超标。",
        )
        sentences = [mapped, *_samples_over(over, samples)]
    else:
        opening = tr("No soil exceeds", "未发现土壤超过")
        if compliance.by_pollutant.isna().any(axis=None):
            opening = tr("As far as it is assessed, no soil exceeds", "在已评价的范围内，未发现土壤超过")
        evidence = tr(f"none of the {samples:,} samples, and ", f"{samples:,} 个样品及") if samples else ""
        sentences = [
            tr(f"{opening} any screening value: {evidence}no cell.", f"{opening}筛选值：{evidence}所有网格均未超标。")
        ]
    return sentences + _basis(found, compliance)


def _area_over(found: Findings, compliance: Compliance) -> str:
    classes, uses = (
        found.tables["standard_classes"].set_index("standard_class"),
        found.tables["standard_classes_by_use"],
    )
    exceeding = classes.loc[[2, 3]].sum(numeric_only=True)
    causes = (found.cells.area_km2 @ (compliance.by_pollutant > 1)).sort_values(ascending=False, kind="stable")
    names, share = listed(map(display_name, causes.index[causes > 0])), f"{exceeding['area_share']:.1%}"
    area, worst = (area_text(km2, found) for km2 in (exceeding["area_km2"], classes.at[3, "area_km2"]))
    text = tr(
        f"Soil is over a screening value ({names}) on {area}, {share} of the area",
        f"{area}（占 {share}）的土壤超过筛选值（{names}）",
    )
    if classes.at[3, "cells"]:
        text += tr(f", and over an intervention value on {worst}.", f"，其中 {worst} 超过管制值。")
    else:
        text += tr("; no cell's mean is over an intervention value.", "；各网格平均值均未超过管制值。")
    farmland = uses[uses["land_use"].isin(FARM_USES)].groupby("standard_class")["area_km2"].sum()
    if farmland.index.max() > 1:
        safe, strict = (area_text(farmland.get(level, 0), found) for level in (2, 3))
        text += tr(
            f" Of the farmland, {safe} is for safe use and {strict} for strict control (GB 15618).",
            f"农用地中，安全利用类 {safe}，严格管控类 {strict}（GB 15618）。",
        )
    if exceeding.get("people", 0) >= 1:
        people = f"{exceeding['people']:,.0f}"
        text += tr(f" About {people} people live in the cells that exceed.", f"超标网格内约有 {people} 人。")
    return text


def _samples_over(over: pd.DataFrame, samples: int) -> list[str]:
    if over.empty:
        return [tr("No sample is over a screening value.", "没有样品超过筛选值。")] * bool(samples)
    count, severe = over["row"].nunique(), over.loc[over["standard_class"] == 3, "row"].nunique()
    worst = over.loc[over["times_screening"].idxmax()]
    name, mg_kg, times = (
        display_name(worst["pollutant"]),
        figure_text(worst["mg_kg"], 3),
        figure_text(worst["times_screening"], 2),
    )
    return [
        tr(
            f"Of {samples:,} samples, {count:,} {'is' if count == 1 else 'are'} over a screening value and "
            f"{severe:,} over an intervention value. "
            f"The worst has {mg_kg} mg/kg of {name}, {times} times its screening value.",
            f"{samples:,} 个样品中，{count:,} 个超过筛选值，{severe:,} 个超过管制值。"
            f"最严重的样品{name}含量为 {mg_kg} mg/kg，是筛选值的 {times} 倍。",
        )
    ]


def _basis(found: Findings, compliance: Compliance) -> list[str]:
    """What was assumed, and what was left out."""
    standards, levels, sentences = compliance.standards, compliance.by_pollutant, []
    shares = found.cells.area_km2 @ compliance.shares / found.cells.area_km2.sum()
    if compliance.over_outside:
        sentences.append(
            tr(
                f"Samples outside the study area that are over a screening value: {compliance.over_outside}.",
                f"研究区外另有 {compliance.over_outside} 个样品超过筛选值。",
            )
        )
    if (unknown := shares.get("unknown", 0)) > NOTABLE_SHARE:
        land = (
            tr("all land", "全部土地") if unknown > 0.999 else tr(f"{unknown:.1%} of the land", f"{unknown:.1%} 的土地")
        )
        sentences.append(
            tr(
                f"With no land cover, {land} is held against class {standards.land_class} of GB 36600; "
                "the values for farmland are far stricter.",
                f"因没有土地覆盖数据，{land}按 GB 36600 第{'一二'[standards.land_class - 1]}类用地评价；"
                "农用地的标准值严格得多。",
            )
        )
    if (other := shares.get("other", 0)) > NOTABLE_SHARE:
        sentences.append(
            tr(
                f"No standard covers the {other:.0%} that is neither farmed nor built on; "
                "it is held against class 2 of "
                "GB 36600, as a reference only.",
                f"{other:.0%} 的土地既非农用地也非建设用地，没有适用标准，仅参照 GB 36600 第二类用地评价。",
            )
        )
    flags = [values == 1 for name, values in found.values.items() if name.startswith("extrapolated")]
    far_share = max((found.cells.area_km2[own].sum() for own in flags), default=0) / found.cells.area_km2.sum()
    if far_share > FAR_SHARE:
        sentences.append(
            tr(
                f"Little is known of the {far_share:.0%} of the area that is far from the samples, and hatched.",
                f"{far_share:.0%} 的面积远离样点（图中斜线区），其结果属于外推。",
            )
        )
    if compliance.lacks_ph.any():
        sentences.append(
            tr(
                "Farmland without a pH counts only if it exceeds at every pH, so more may exceed.",
                "缺少 pH 的农用地只统计在任何 pH 下都超标的情形，实际超标范围可能更大。",
            )
        )
    exceeding = [name for name in levels if (levels[name] > 1).any()]
    if natural := listed(
        name for name in exceeding if is_excused_by_background(name) and not standards.backgrounds.get(name)
    ):
        sentences.append(
            tr(
                f"GB 36600 excuses {natural} up to its background, which was not given.",
                f"GB 36600 规定{natural}不高于背景值时不纳入污染地块管理，但未给出背景值。",
            )
        )
    blank_km2 = found.cells.area_km2 @ levels.isna()
    parts = {
        name: "" if levels[name].isna().all() else f" ({area_text(km2, found)})"
        for name, km2 in blank_km2.items()
        if km2
    }
    if lacking := listed(display_name(name) + part for name, part in parts.items()):
        sentences.append(tr(f"Not assessed against the standards: {lacking}.", f"未对照标准评价：{lacking}。"))
    return sentences


def compliance_section(found: Findings) -> list[Block]:
    classes, uses, over = (
        found.tables[name] for name in ("standard_classes", "standard_classes_by_use", "samples_over")
    )

    def shown(table: pd.DataFrame) -> pd.DataFrame:
        table = table.drop(columns="standard_class")
        if _is_site(found):
            table = table.assign(area_km2=table["area_km2"] * 1e6).rename(columns={"area_km2": "area_m2"})
        return table

    uses = uses.assign(land_use=uses["land_use"].map(use_label), standard=uses["standard"].map(label))
    blocks: list[Block] = [
        Heading(tr("Against the standards", "对照标准的评价"), 2),
        Paragraph(
            tr(
                "A cell's mean is held against the values of each land use in it, "
                "and the worst pollutant and use decide. "
                "A mean can hide a hot sample, so the samples over a value are listed and drawn too.",
                "以网格平均值对照网格内各类用地的标准值，取最差的污染物和用地类型。平均值可能掩盖高值样品，"
                "因此另行列出并标绘超标样品。",
            )
        ),
        Listing(tr("Cells by class", "各等级的网格"), shown(classes)),
        Listing(tr("Area by land use and class", "各用地类型的分级面积"), shown(uses)),
        Figure("standard_class"),
    ]
    if over.empty:
        return blocks
    caption = tr("Samples over a value, the worst first (mg/kg)", "超标样品，由重到轻（mg/kg）")
    if len(over) > SHOWN_SAMPLES:
        caption += tr(
            f": {SHOWN_SAMPLES} of {len(over):,} results; the table samples_over has all",
            f"：共 {len(over):,} 项，列出前 {SHOWN_SAMPLES} 项，其余见 samples_over 表",
        )
    place = ["longitude", "latitude"] if "longitude" in over and not _is_site(found) else ["x", "y"]
    columns = ["sample", *place, "top_cm", "bottom_cm", "pollutant", "mg_kg", "screening", "intervention", "land_use"]
    first = over.head(SHOWN_SAMPLES).filter(columns)
    return [*blocks, Listing(caption, worded(first.assign(land_use=first["land_use"].map(use_label))))]


def use_label(use: str) -> str:
    return label(f"use_{use}")
