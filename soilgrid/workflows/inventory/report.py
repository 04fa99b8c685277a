"""The report of an inventory, in the five parts of the guideline's outline."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import display_name
from soilgrid.workflows.appendix import lead


def inventory_report(found: Findings) -> list[Block]:
    releases, facilities = found.tables["releases"], found.vectors["facilities"]
    shown = releases[["facility", "pathway", "pollutant", "input_kg_a", "accident_kg", "outside_kg", "method"]]
    shown = worded(shown.assign(pathway=("pathway_" + shown["pathway"]).map(label), method=shown["method"].map(label)))
    hectares, range_m, sources = (
        figure_text(found.summary["site_m2"] / 1e4, 3),
        found.summary["range_m"],
        ("input", "accident"),
    )
    return [
        lead(_headline(found), found),
        Heading(tr("The site", "场地基础信息概况")),
        Paragraph(
            tr(
                f"The site covers {hectares} ha. The modelled area reaches {range_m:g} m beyond it.",
                f"场地面积 {hectares} 公顷，模拟范围向厂界外延伸 {range_m:g} 米。",
            )
        ),
        Listing(tr("Facilities", "重点场所与设施"), pd.DataFrame(facilities[["name", "type"]]).drop_duplicates()),
        Heading(tr("Source inventory", "土壤污染源清单")),
        Listing(tr("What reaches the soil", "土壤污染物输入量"), shown),
        *(Figure(name) for name in found.mapped if name.startswith(sources)),
        *_accumulation(found),
        *(Figure(name) for name in found.mapped if not name.startswith(sources)),
        *_doubt(found),
        *_results(found),
        Explorer(),
    ]


def _named(ranking: pd.DataFrame) -> pd.DataFrame:
    words: dict[str, Callable[[str], str]] = {
        "pollutant": display_name,
        "facility": str,
        "pathway": lambda name: label(f"pathway_{name}"),
    }
    return ranking.assign(name=[words[kind](name) for kind, name in zip(ranking["kind"], ranking["name"], strict=True)])


def _headline(found: Findings) -> str:
    pollutant, facility, pathway = _named(found.tables["ranking"].query("rank == 1"))["name"]
    text = tr(
        f"The pollutant of most concern is {pollutant}, the leading facility is {facility}, "
        f"and the leading pathway is {pathway}. ",
        f"重点关注污染物为{pollutant}，重点场所为{facility}，重点排放途径为{pathway}。",
    )
    for short, name in found.pollutants.items():
        if (passed := found.values.get(f"exceedance_year_{short}", np.zeros(1))).any():
            first, area = passed[passed > 0].min(), (passed > 0).sum() * found.cells.grid.cell_size**2
            text += tr(
                f"Soil passes the screening value of {name} in {first:.0f}, and in the end over {area:,.0f} m². ",
                f"{name}于 {first:.0f} 年开始超过筛选值，累计超标面积 {area:,.0f} m²。",
            )
    return text


def _accumulation(found: Findings) -> list[Block]:
    blocks: list[Block] = [Heading(tr("Accumulation inventory", "土壤污染累积清单"))]
    if not found.cubes:
        return [
            *blocks,
            Paragraph(
                tr(
                    "The study has no [accumulation], so the soil was not simulated.",
                    "研究中没有 [accumulation]，未模拟土壤累积。",
                )
            ),
        ]
    blocks += [
        Paragraph(
            tr(
                "Each cell is a column down to the water table. Concentrations are what the plant adds, "
                "averaged over the cell; under a small leak they are higher.",
                "每个网格为一根直至潜水面的土柱。浓度为企业排放的增量，并按网格平均；小范围泄漏点正下方的实际浓度更高。",
            )
        ),
        Listing(
            tr("Where the input has gone by the last year", "至模拟末年的物料平衡"),
            worded(found.tables["balance"].drop(columns="year")),
        ),
        *(Figure(name) for name in found.charts if name.startswith(("slices", "sections"))),
    ]
    if found.summary["parameters"]["aquifer"]:
        text = tr(
            "The plume is a screening estimate: a uniform, endless aquifer with steady flow, "
            "mixed over its thickness, with no decay, pumping or background.",
            "地下水污染羽为筛查性估算：假定含水层均质、无限延伸、稳定流且垂向充分混合，不计衰减、抽水和背景值。",
        )
        blocks.append(Paragraph(text))
    if (wells := found.tables.get("wells")) is not None:
        peaks = wells.loc[wells.groupby(["name", "pollutant"])["mg_l"].idxmax(), ["name", "pollutant", "mg_l", "year"]]
        blocks.append(Listing(tr("The highest concentration at each well", "各监测井的最高浓度"), worded(peaks)))
    return blocks


def _doubt(found: Findings) -> list[Block]:
    blocks: list[Block] = [Figure(name) for name in found.charts if name.startswith("monitoring")]
    if (spread := found.tables.get("uncertainty")) is not None:
        leading = found.tables["sensitivity"].groupby(["pollutant", "result"]).head(1)
        table = spread.merge(leading, how="left").fillna({"parameter": ""})
        blocks.append(
            Listing(
                tr(
                    "Percentiles over the ranges, and the parameter that matters most", "参数范围下的分位数及最敏感参数"
                ),
                worded(table.assign(result=table["result"].map(label))),
            )
        )
    return [Heading(tr("Uncertainty and monitoring", "不确定性与监测对比"), 2), *blocks] * bool(blocks)


def _results(found: Findings) -> list[Block]:
    ranking = _named(found.tables["ranking"])
    first = listed(ranking.query("kind == 'facility'")["name"].head(3))
    return [
        Heading(tr("Results and advice", "清单编制结果与管控建议")),
        Paragraph(
            tr(
                f"Inspect and monitor these first: {first}. "
                "The order is by the tonnes of clean soil that a year's input would bring to its screening value; "
                "accidents are listed but not weighed.",
                f"建议优先排查和监测：{first}。排序依据为一年的输入量可使多少吨清洁土壤达到筛选值；事故排放单列，不参与排序。",
            )
        ),
        Listing(
            tr("Ranked pollutants, facilities and pathways", "污染物、场所与途径排序"),
            ranking.assign(kind=ranking["kind"].map(label)),
        ),
    ]
