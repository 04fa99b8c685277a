"""What the report of a capacity study says."""

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.appendix import interpolation_section, lead
from soilgrid.workflows.capacity.volumes import ANY


def capacity_report(found: Findings) -> list[Block]:
    tables, treat_to = found.tables, found.summary["parameters"]["capacity"]["treat_to"]
    volumes = tables["volumes"][tables["volumes"]["scenario"] == treat_to]
    amounts = ["area_m2", "volume_m3", "range", "soil_t", "pollutant_kg"]
    return [
        Heading(tr("Findings", "主要结论")),
        lead(_headline(found, treat_to), found),
        Figure("treatment_class"),
        Heading(tr("Targets", "修复目标值"), 2),
        Paragraph(
            tr(
                "Targets from carrying capacity are a research method, and are usually well above the legal values "
                "beside them. They do not replace those values or a risk assessment. All are in mg/kg.",
                "基于承载力的目标值属于研究性方法，通常明显高于并列的法定标准值，不能代替标准值或风险评估。"
                "单位均为 mg/kg。",
            )
        ),
        Listing(
            tr("Targets beside the legal and health-based values", "目标值与标准值、风险控制值对照"),
            worded(tables["targets"].drop(columns="standard")),
        ),
        Heading(tr("Ground to treat", "修复范围与土方量"), 2),
        Paragraph(
            tr(
                "Areas and volumes are read off the kriged map, which is smoother than the ground: it misses hot spots "
                "between samples and hides clean patches. "
                "The range is from simulated fields that are as rough as the samples, so the map's "
                "figure may lie outside it. Plan with the range.",
                "面积和土方量按克里金图统计；插值图比实际平滑，会遗漏样点之间的热点。区间来自保留了空间变异的条件模拟，因此图上数值可能落在区间之外。规划时请以区间为准。",
            )
        ),
        Listing(
            tr("To treat, by scenario", "各情景的修复量"), _shown(_notable(tables["treatment"]), ["scenario", *amounts])
        ),
        Listing(
            tr("By removal class", "按清除比率分级") + f" ({label(treat_to)})",
            _shown(_notable(volumes), ["removal_class", *amounts]),
        ),
        *_next_samples(found),
        Heading(tr("Carrying capacity", "环境承载力"), 2),
        Listing(
            tr("Capacity of the open ground; below 0, it is overloaded", "裸露土地的承载力（小于 0 为超载）"),
            _shown(
                tables["capacities"].dropna(axis=1, how="all"),
                ["scenario", "capacity_min", "capacity_max", "capacity_kg", "overloaded_share", "years"],
            ),
        ),
        *_health(found),
        *_samples(found),
        Explorer(),
        Heading(tr("Maps", "图件")),
        *map(Figure, found.mapped[1:]),
        Heading(tr("Validation", "验证")),
        *interpolation_section(found),
        *_method(found),
    ]


def _range(low: float, high: float) -> str:
    return "–" if np.isnan(low) else f"{figure_text(low, 3)} – {figure_text(high, 3)}"


def _notable(table: pd.DataFrame) -> pd.DataFrame:
    rows = table[(table[["volume_m3", "volume_m3_p95"]].max(axis=1) > 0) | (table["pollutant"] == ANY)]
    return rows.assign(range=list(map(_range, rows["volume_m3_p05"], rows["volume_m3_p95"])))


def _shown(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    depth = [f"{top:g}–{bottom:g}" for top, bottom in zip(table["top_cm"], table["bottom_cm"], strict=True)]
    return worded(table.assign(depth_cm=depth).filter(["pollutant", *["depth_cm"] * (len(set(depth)) > 1), *columns]))


def _headline(found: Findings, treat_to: str) -> str:
    totals = found.tables["treatment"]

    def sentence(scenario: str) -> str:
        rows = totals[(totals["scenario"] == scenario) & (totals["pollutant"] == ANY)]
        mapped, low, middle, high = rows.filter(regex="^volume_m3").sum(skipna=False)
        value, span = label(f"value_{scenario}"), _range(low, high)
        if np.isnan(low):
            return tr(
                f"On the map, {mapped:,.0f} m³ of soil is over {value}. ",
                f"按插值图统计，超过{value}的土方量为 {mapped:,.0f} m³。",
            )
        return tr(
            f"About {middle:,.0f} m³ of soil is over {value} (5–95%: {span}; on the kriged map: {mapped:,.0f}). ",
            f"超过{value}的土方量约为 {middle:,.0f} m³（5–95% 区间 {span}；按克里金图统计为 {mapped:,.0f}）。",
        )

    over = totals[(totals["scenario"] == treat_to) & (totals["pollutant"] != ANY) & (totals["volume_m3"] > 0)]
    text = sentence(treat_to)
    if names := listed(worded(over.sort_values("volume_m3", ascending=False))["pollutant"].unique()):
        text += tr(f"On the map, the cause is {names}. ", f"超标污染物：{names}。")
    text += sentence("screening") if treat_to != "screening" else ""
    return text


def _next_samples(found: Findings) -> list[Block]:
    if "next_samples" not in found.tables:
        return []
    caption = tr("Where further samples would most reduce doubt about the outline", "最有助于确定修复边界的补充采样点")
    return [Listing(caption, found.tables["next_samples"].head(30))]


def _health(found: Findings) -> list[Block]:
    table, blocks = found.tables["health"], list[Block]([Heading(tr("Health risk", "健康风险"), 2)])
    if unassessed := listed(name for name in found.summary["pollutants"] if name not in set(table["pollutant"])):
        blocks.append(
            Paragraph(
                tr(
                    f"Not assessed, for want of toxicity values: {unassessed}.",
                    f"因缺少毒性参数而未评估：{unassessed}。",
                )
            )
        )
    if table.empty:
        return blocks
    shown = table[
        ["pollutant", "effect", "control_value", "without_vapour", "oral_share", "dermal_share", "particles_share"]
    ]
    shown = shown.assign(vapour_share=table.filter(regex="^vapour").sum(axis=1, min_count=1))
    return [
        *blocks,
        Listing(
            tr(
                "Risk control values (mg/kg), and each pathway's share of the risk",
                "风险控制值（mg/kg）及各暴露途径的贡献率",
            ),
            worded(shown),
        ),
    ]


def _samples(found: Findings) -> list[Block]:
    if "statistics" not in found.tables:
        return []
    table, results, indices = (found.tables[name] for name in ("statistics", "sample_results", "sample_indices"))
    means = results.groupby(["pollutant", "top_cm", "bottom_cm"], sort=False, as_index=False).agg(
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
        Heading(tr("Samples", "样品统计"), 2),
        Listing(
            tr("Statistics (mg/kg)", "统计特征（mg/kg）"),
            _shown(table, ["samples", "min", "max", "mean", "sd", "cv", "skewness", "kurtosis", "ks_p"]),
        ),
        Listing(
            tr("Shares over the standard, mean indices and highest risks", "超标率、平均污染指数与最大风险"),
            _shown(table.merge(means), ["over_screening_share", "over_intervention_share", *means.columns[3:]]),
        ),
        Paragraph(
            tr(
                f"Median and highest of the samples: Nemerow index {nemerow}; Hakanson RI {risk}.",
                f"各样品的中位数/最大值：内梅罗指数 {nemerow}；Hakanson 综合指数 RI {risk}。",
            )
        ),
    ]


def _method(found: Findings) -> list[Block]:
    used = pd.DataFrame(found.summary["pollutants"]).T.rename_axis("pollutant").reset_index()
    return [
        Heading(tr("Method", "方法")),
        Paragraph(
            tr(
                "Capacity is EQS × (2 − F1) − C × (1 − F2), where the standard value EQS is the screening value in the "
                "general scenario and the intervention value in the optimistic one. The target is the capacity at the "
                "background, and the removal ratio is 1 − target / C. A probability is that of a single sample taken "
                "in the cell. Health risk follows HJ 25.3-2019.",
                "承载力 = EQS × (2 − F1) − C × (1 − F2)；一般情景的 EQS 取筛选值，乐观情景取管制值。"
                "修复目标值为 C 取背景值时的承载力，"
                "清除比率 = 1 − 目标值 / C。超标概率指在该网格内采一个样品的超标概率。健康风险按 HJ 25.3-2019 计算。",
            )
        ),
        Listing(
            tr("Values used for each pollutant", "各污染物采用的参数"),
            worded(used.assign(buffer_coefficient=found.summary["buffer_coefficient"])),
        ),
    ]
