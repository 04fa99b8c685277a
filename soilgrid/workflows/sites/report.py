"""What the report of a study of sites says."""

import pandas as pd

from soilgrid.messages import Words, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing, Paragraph, figure_text
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.appendix import lead

SHOWN = 40
ZONES = (
    Words("High risk, high benefit", "高风险-高效益"),
    Words("Low risk, high benefit", "低风险-高效益"),
    Words("High risk, low benefit", "高风险-低效益"),
    Words("Low risk, low benefit", "低风险-低效益"),
)
FIRST = Words("Control and redevelop first", "优先管控和开发利用")
ADVICE = (
    FIRST,
    FIRST,
    Words(
        "Restrict development; remove the risk, and seek a use that pays better",
        "限制开发；消除现存风险，探索收益更高的管控模式",
    ),
    Words("Do not develop yet; monitor, and contain if need be", "暂不开发；以环境监测为主，必要时工程阻隔"),
)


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
            _in_ten_thousands(compared.drop(columns=["area_m2", "missing"])),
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
    return text


def _method(found: Findings) -> list[Block]:
    summary, options = found.summary, found.summary["parameters"]["ranking"]
    years, rate = options["horizon_years"], options["discount_rate"]
    risk, benefit = (figure_text(value) for value in summary["thresholds"].values())
    blocks: list[Block] = [
        Heading(tr("Method", "方法")),
        Paragraph(
            tr(
                f"Risk is source strength times vulnerability, each the mean of its normalised indicators within "
                f"{options['buffer_m']:g} m. It compares these parcels only. "
                "Net benefit is the benefits less the cost of "
                "control. Jobs, recreation and ecosystem services are yearly, "
                f"and count for {years} year(s) at a discount "
                f"rate of {rate:.1%}. Risk is high above {risk}, and net benefit above {benefit} CNY.",
                f"风险为污染强度与受体脆弱性之积，两者均为 {options['buffer_m']:g} 米范围内各归一化指标的平均值，"
                "只用于这些地块之间的比较。"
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
    if model := summary.get("land_value"):
        error, baseline = figure_text(model["rmse_log"], 3), figure_text(model["baseline_rmse_log"], 3)
        blocks.append(
            Paragraph(
                tr(
                    f"The land-value model's error in ln(price) is {error}; the mean's is {baseline}.",
                    f"土地价值模型 ln(价格) 的均方根误差为 {error}；直接取均值为 {baseline}。",
                )
            )
        )
    return blocks
