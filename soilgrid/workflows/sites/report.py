"""What the report of a study of sites says."""

import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing, Paragraph, figure_text
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.appendix import lead
from soilgrid.workflows.sites.advice import ADVICE
from soilgrid.workflows.sites.land import use_words

SHOWN = 40


def _in_ten_thousands(table: pd.DataFrame) -> pd.DataFrame:
    """The guideline's unit of money."""
    money = [name for name in table if name.endswith("_cny")]
    titles = {name: label(name).rpartition(tr(" (", "（"))[0] for name in money}
    return table.assign(**{name: table[name] / 1e4 for name in money}).rename(columns=titles).dropna(axis=1, how="all")


def sites_report(found: Findings) -> list[Block]:
    sites, plans = found.tables["sites"], found.tables["plans"]
    top, unit = sites.head(SHOWN), tr(" (money in 10,000 CNY)", "（金额单位：万元）")
    some = tr(f": the first {SHOWN} of {len(sites):,}", f"：共 {len(sites):,} 个，列出前 {SHOWN} 个") * (
        len(sites) > SHOWN
    )
    compared = plans[plans["name"].isin(top["name"])]
    charts = [Figure(name) for name in ("quadrants",) if name in found.charts]
    return [
        Heading(tr("Findings", "主要结论")),
        lead(_headline(found), found),
        Listing(
            tr("The four zones", "四类分区") + unit,
            _in_ten_thousands(found.tables["zones"].drop(columns=["zone_class", "area_m2"])),
        ),
        Figure(found.mapped[0]),
        *charts,
        Heading(tr("Ranking", "地块排序"), 2),
        Listing(
            tr("Parcels in the order of action", "地块的管控顺序") + some + unit,
            _in_ten_thousands(top.filter(["rank", "name", "unit", "plan", "risk", "net_benefit_cny", "zone"])),
        ),
        *_own_advice(top),
        Listing(
            tr("What their risk is made of", "风险构成"),
            top[["name", *found.summary["ranges"], "source_strength", "vulnerability"]],
        ),
        Heading(tr("Benefits, plan by plan", "各方案的效益"), 2),
        Paragraph(
            tr(
                "A dash means no data, and 0 that the benefit does not apply. A parcel is ranked by its best plan.",
                "“–”表示没有数据，0 表示该方案不涉及此项效益。每个地块按净效益最高的方案排序。",
            )
        ),
        Listing(
            tr("Benefits and cost", "效益与成本") + unit,
            _in_ten_thousands(_without_empty_basis(compared.drop(columns=["area_m2", "missing", "incomplete"]))),
        ),
        *[Figure("breakdown")] * len(charts),
        Explorer(),
        Heading(tr("Maps", "图件")),
        *map(Figure, found.mapped[1:]),
        *_method(found),
    ]


def _headline(found: Findings) -> str:
    sites = found.tables["sites"]
    first = sites[sites["zone_class"] == 1]
    text = tr(
        f"{len(first):,} of {len(sites):,} parcels have both a high risk and a high benefit. ",
        f"{len(sites):,} 个地块中有 {len(first):,} 个属于高风险-高效益。",
    )
    if sites["zone_class"].isna().all():
        text = tr("The parcels cannot be zoned, and are ranked by risk alone. ", "无法分区，地块仅按风险排序。")
    text += tr(
        f"The ranking begins with {listed(sites['name'].head(3))}. ", f"排在最前的是：{listed(sites['name'].head(3))}。"
    )
    return text + _losses(sites) + _doubts(found)


def _losses(sites: pd.DataFrame) -> str:
    losing = sites[sites["net_benefit_cny"] < 0]
    if losing.empty:
        return ""
    text = tr(
        f"Redevelopment loses money on {len(losing):,} of the {len(sites):,}; a loss never counts as a high benefit. ",
        f"{len(losing):,} 个地块的再开发为净亏损，均不计为高效益。",
    )
    if risky := listed(losing["name"][losing["zone_class"] == 3], 3):
        text += tr(f"The risk of {risky} is high, and needs control even so. ", f"其中 {risky} 风险高，仍须管控。")
    return text


def _doubts(found: Findings) -> str:
    """What a reader who goes no further must know before acting on the zones."""
    sites, text = found.tables["sites"], ""
    for name, parcel in found.summary["splits_set_by"].items():
        threshold = found.summary["thresholds"][name]
        subject = tr("risk", "风险") if name == "risk" else tr("benefit", "效益")
        money = tr(f"{threshold:,.0f} CNY", f"{figure_text(threshold / 1e4)} 万元")
        limit = figure_text(threshold) if name == "risk" else money
        text += tr(
            f"One parcel, {parcel}, sets the split between high and low {subject}, so that up to {limit} counts as "
            "low: set a threshold before relying on the zones. ",
            f"{subject}的高低分界由 {parcel} 一个地块决定，不超过 {limit} 即算低{subject}；"
            "请先设定分界值，再使用分区结果。",
        )
    flagged = sites[sites["risk_zero_by_scaling"] == 1].sort_values(
        ["source_strength", "vulnerability"], ascending=False
    )
    if names := listed(flagged["name"], 6):
        text += tr(
            f"The risk of {names} is 0 only because no parcel has less source strength, or less vulnerability; "
            "it does not mean safe. ",
            f"{names} 的风险为 0，只因其污染强度或受体脆弱性在各地块中最小，并不表示安全。",
        )
    if sites["control_cost_cny"].isna().all():
        text += tr(
            "No cost of control is given, so a benefit may hide a loss. ", "未提供管控成本，有效益的地块实际可能亏损。"
        )
    unzoned = sites["zone_class"].isna()
    if unzoned.any() and not unzoned.all():
        names = listed(sites["name"][unzoned], 6)
        text += tr(f"For want of data, {names} could not be zoned. ", f"{names} 因缺少数据未能分区。")
    return text


def _own_advice(top: pd.DataFrame) -> list[Block]:
    own = top[~top["advice"].isin(["", *map(str, ADVICE)])]
    caption = tr("Parcels that need more than their zone's advice", "需单独说明管控建议的地块")
    return [Listing(caption, own[["rank", "name", "advice"]])] if len(own) else []


def _without_empty_basis(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["land_price_basis"].any() else table.drop(columns="land_price_basis")


def _method(found: Findings) -> list[Block]:
    summary, options = found.summary, found.summary["parameters"]["ranking"]
    years, rate = options["horizon_years"], options["discount_rate"]
    risk, benefit = (figure_text(value) for value in summary["thresholds"].values())
    scaling = {
        "min_max": tr(
            "runs from 0 at the least of the parcels to 1 at the greatest", "以各地块的最小值为 0、最大值为 1"
        ),
        "max": tr("is divided by the greatest of the parcels", "除以各地块中的最大值"),
    }[options["scale"]]
    blocks: list[Block] = [
        Heading(tr("Method", "方法")),
        Paragraph(
            tr(
                f"Risk is source strength times vulnerability, each the mean of its normalised indicators within "
                f"{options['buffer_m']:g} m. An indicator without a reference range {scaling}, "
                "so risk compares these parcels only. "
                "Net benefit is the benefits less the cost of "
                "control. Jobs, recreation and ecosystem services are yearly, "
                f"and count for {years} year(s) at a discount "
                f"rate of {rate:.1%}. Risk is high above {risk}, and net benefit above {benefit} CNY.",
                f"风险为污染强度与受体脆弱性之积，两者均为 {options['buffer_m']:g} 米范围内各归一化指标的平均值，"
                f"未给参考范围的指标{scaling}，因此只用于这些地块之间的比较。"
                f"净效益为各项效益减去管控成本；就业、休憩和生态服务为年度效益，计 {years} 年，折现率 {rate:.1%}。"
                f"风险高于 {risk} 为高风险，净效益高于 {benefit} 元为高效益。",
            )
        ),
    ]
    captions = {
        "hedonic": tr("The hedonic model, with robust errors", "特征价格模型（稳健标准误）"),
        "visit_demand": tr("The demand for visits", "游览需求模型"),
    }
    blocks += [Listing(caption, found.tables[name]) for name, caption in captions.items() if name in found.tables]
    if visit := summary.get("recreation"):
        cost, surplus = figure_text(visit["mean_travel_cost_cny"]), figure_text(visit["consumer_surplus_cny"])
        blocks.append(
            Paragraph(
                tr(
                    f"A visit costs {cost} CNY on average, and has a consumer surplus of {surplus} CNY.",
                    f"每人次平均旅行费用 {cost} 元，消费者剩余 {surplus} 元。",
                )
            )
        )
    for use, model in summary.get("land_value_by_use", {}).items():
        error, baseline = figure_text(model["rmse_log"], 3), figure_text(model["baseline_rmse_log"], 3)
        blocks.append(
            Paragraph(
                tr(
                    f"The land-value model's error in ln(price) ({use_words(use)}) is {error}; "
                    f"the mean's is {baseline}.",
                    f"土地价值模型（{use_words(use)}）ln(价格) 的均方根误差为 {error}；直接取均值为 {baseline}。",
                )
            )
        )
    return blocks
