"""The report of an inventory, in the outline of the guideline's appendix E."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Bullets, Explorer, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import display_name
from soilgrid.workflows.appendix import verdict
from soilgrid.workflows.inventory.compute import Results
from soilgrid.workflows.inventory.inputs import Inputs
from soilgrid.workflows.inventory.schema import InventoryStudy, ReportText

SOURCE_MAPS = ("input", "accident")


def inventory_report(study: InventoryStudy, inputs: Inputs, results: Results, found: Findings) -> list[Block]:
    return [
        *verdict(found),
        *_site(study.report, inputs),
        *_sources(inputs, results, found),
        *_accumulation(study, inputs, found),
        *_advice(study.report, results),
        Heading(tr("Attachments", "相关附件")),
        Bullets(
            [
                tr("Maps, in maps/ and in the QGIS project map.qgz.", "技术图件：maps/ 文件夹及 QGIS 工程 map.qgz。"),
                tr(
                    "Model files: the grids in grid.nc and rasters/, the tables in tables/, and all parameters in "
                    "summary.json.",
                    "模型文件：网格见 grid.nc 和 rasters/，表格见 tables/，全部参数见 summary.json。",
                ),
                *study.report.attachments,
            ]
        ),
        Explorer(),
    ]


def verdict_of(results: Results) -> list[str]:
    pollutant, facility, pathway = _named(results.ranking.query("rank == 1"))["name"]
    sentences = [
        tr(
            f"The pollutant of most concern is {pollutant}, the leading facility is {facility}, "
            f"and the leading pathway is {pathway}.",
            f"重点关注污染物为{pollutant}，重点场所为{facility}，重点排放途径为{pathway}。",
        )
    ]
    if results.subsurface is None:
        return sentences
    peaks = results.subsurface.peaks
    for row in peaks.dropna(subset="exceedance_year").itertuples():
        name, peak, area = display_name(row.pollutant), figure_text(row.peak_mg_kg, 3), figure_text(row.exceeded_m2, 3)
        sentences.append(
            tr(
                f"Soil passes the screening value of {name} ({row.screening:g} mg/kg) in {row.exceedance_year:.0f}. "
                f"In all {area} m² exceed it at some time, and the plant adds up to {peak} mg/kg.",
                f"{name}于 {row.exceedance_year:.0f} 年开始超过筛选值（{row.screening:g} mg/kg），"
                f"累计超标面积 {area} m²，最大增量 {peak} mg/kg。",
            )
        )
    if clean := listed(map(display_name, peaks.query("exceeded_m2 == 0")["pollutant"])):
        sentences.append(
            tr(
                f"Soil stays under the screening value of {clean} throughout the simulated years.",
                f"模拟期内土壤中的 {clean} 始终未超过筛选值。",
            )
        )
    return sentences


def _paragraphs(text: str | None) -> list[Block]:
    text = (text or "").replace("\\n", "\n")  # a study file keeps its backslashes, for the sake of Windows paths
    return [Paragraph(part.strip()) for part in re.split(r"\n\s*\n", text) if part.strip()]


def _section(title: str, texts: ReportText, key: str) -> list[Block]:
    """One that only the author can write."""
    missing = tr(
        f"Not given. Write it in the study file, as [report] {key}.", f"未提供。请在研究文件的 [report] {key} 中填写。"
    )
    return [Heading(title, 2), *(_paragraphs(getattr(texts, key)) or [Paragraph(missing)])]


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    return worded(table.assign(pathway=("pathway_" + table["pathway"]).map(label)))


def _site(texts: ReportText, inputs: Inputs) -> list[Block]:
    hectares = figure_text(inputs.site.area / 1e4, 3)
    return [
        Heading(tr("The site", "场地基础信息概况")),
        *_section(tr("Basic facts", "场地基本信息"), texts, "site"),
        Paragraph(tr(f"The site covers {hectares} ha.", f"场地面积 {hectares} 公顷。")),
        *_section(tr("Physical geography", "自然地理信息"), texts, "geography"),
        *_section(tr("Sources of pollution", "污染源"), texts, "sources"),
        *_section(tr("Migration pathways", "迁移途径"), texts, "migration"),
        *_section(tr("Sensitive receptors", "敏感受体"), texts, "receptors"),
        *_section(tr("Earlier surveys and monitoring", "历史调查监测情况"), texts, "history"),
    ]


def _sources(inputs: Inputs, results: Results, found: Findings) -> list[Block]:
    releases = results.releases
    pollutants = releases.groupby("pollutant", as_index=False, sort=False)[["input_kg_a", "accident_kg"]].sum()
    pollutants["screening"] = pollutants["pollutant"].map(inputs.screening_mg_kg)
    shown = releases[["facility", "pathway", "pollutant", "input_kg_a", "accident_kg", "outside_kg", "method"]]
    return [
        Heading(tr("Source inventory", "场地土壤污染源清单编制")),
        Heading(tr("Characteristic pollutants", "场地特征污染物"), 2),
        Listing(tr("Inputs, and screening values in mg/kg", "输入量及筛选值（mg/kg）"), worded(pollutants)),
        Heading(tr("Key facilities", "场地重点场所"), 2),
        Listing(
            tr("Facilities", "重点场所与设施"), pd.DataFrame(inputs.facilities[["name", "type"]]).drop_duplicates()
        ),
        Heading(tr("Pathways and inputs of each facility", "单个重点场所污染物排放途径识别及土壤输入量核算"), 2),
        Listing(
            tr("What reaches the soil", "土壤污染物输入量"), _in_words(shown.assign(method=shown["method"].map(label)))
        ),
        Heading(tr("Gridded inventory", "场地网格化污染源清单"), 2),
        *(Figure(name) for name in found.mapped if name.startswith(SOURCE_MAPS)),
    ]


def _accumulation(study: InventoryStudy, inputs: Inputs, found: Findings) -> list[Block]:
    size = inputs.cells.grid.cell_size
    reach = "–".join(f"{end:g}" for end in np.unique([inputs.reach_m.min(), inputs.reach_m.max()]))
    extent = tr(
        f"The modelled area reaches {reach} m beyond the boundary, in cells of {size:g} m.",
        f"模拟范围向厂界外延伸 {reach} 米，网格边长 {size:g} 米。",
    )
    blocks: list[Block] = [
        Heading(tr("Accumulation inventory", "场地土壤污染累积清单编制")),
        Heading(tr("Extent of the model", "模拟预测范围"), 2),
        Paragraph(extent),
        Heading(tr("Conceptual site model", "场地概念模型"), 2),
        *_paragraphs(study.report.conceptual_model),
    ]
    if inputs.vadose is None:
        text = tr(
            "The study has no [accumulation], so the soil was not simulated.",
            "研究中没有 [accumulation]，未模拟土壤累积。",
        )
        return [*blocks, Paragraph(text), *_uncertainty(found)]
    first, last, deepest_m = inputs.vadose.years[0], inputs.vadose.years[-1], inputs.vadose.edges_cm[-1] / 100
    text = tr(
        f"The soil is simulated from {first} to {last}, as columns down to the water table, at most {deepest_m:g} m. "
        "The ground under a pool or a heap gets its seepage, and no rain or evaporation. Other leaks add to the water "
        "of open ground. Sorption and decay are linear.",
        f"模拟期为 {first} 至 {last} 年，以直至潜水面（最深 {deepest_m:g} 米）的土柱模拟。"
        "池体和堆场下方只接受其渗漏水，不计降雨和蒸发；其他渗漏叠加在裸露地面的入渗之上。吸附和衰减按线性处理。",
    )
    blocks.append(Paragraph(text))
    if "leaks" in found.tables:
        caption = tr("Leaked water, in a year or in the accident", "渗漏水量（每年或每次事故）")
        blocks.append(Listing(caption, _in_words(found.tables["leaks"])))
    if inputs.saturated:
        text = tr(
            "The plume is a screening estimate: a uniform, endless aquifer with steady flow, "
            "mixed over its thickness and with the leachate, with no decay, pumping or background.",
            "地下水污染羽为筛查性估算：假定含水层均质、无限延伸、稳定流，垂向及与淋滤液充分混合，不计衰减、抽水和背景值。",
        )
        blocks.append(Paragraph(text))
    return [*blocks, *_distribution(found), *_uncertainty(found)]


def _distribution(found: Findings) -> list[Block]:
    text = tr(
        "Concentrations are what the plant adds. Peaks and exceedances are those of the ground under a source, at any "
        "time. The other figures are means over a cell, at the end of a year.",
        "浓度为企业排放的增量。峰值和超标情况按污染源正下方的土壤、在整个模拟期内判定；其余为各年末的网格平均值。",
    )
    blocks: list[Block] = [
        Heading(tr("The soil in space and time", "土壤污染时空分布模拟"), 2),
        Paragraph(text),
        Listing(tr("Peaks over the whole time", "模拟期内的峰值"), worded(found.tables["peaks"])),
        Listing(
            tr("Where the input has gone by the last year", "至模拟末年的物料平衡"),
            worded(found.tables["balance"].drop(columns="year")),
        ),
        *(Figure(name) for name in found.charts if name.startswith(("slices", "sections"))),
    ]
    if (wells := found.tables.get("wells")) is not None:
        peaks = wells.loc[wells.groupby(["name", "pollutant"])["mg_l"].idxmax(), ["name", "pollutant", "mg_l", "year"]]
        blocks.append(Listing(tr("The highest concentration at each well", "各监测井的最高浓度"), worded(peaks)))
    return [*blocks, *(Figure(name) for name in found.mapped if not name.startswith(SOURCE_MAPS))]


def _uncertainty(found: Findings) -> list[Block]:
    blocks: list[Block] = [Figure(name) for name in found.charts if name.startswith("monitoring")]
    if (spread := found.tables.get("uncertainty")) is not None:
        leading = found.tables["sensitivity"].groupby(["pollutant", "result"]).head(1)
        table = spread.merge(leading, how="left").fillna({"parameter": ""})
        caption = tr(
            "Percentiles over the ranges, and the parameter that matters most", "参数范围下的分位数及最敏感参数"
        )
        blocks.append(Listing(caption, worded(table.assign(result=table["result"].map(label)))))
    return [Heading(tr("Uncertainty and monitoring", "不确定性与监测对比"), 2), *blocks] if blocks else []


def _named(ranking: pd.DataFrame) -> pd.DataFrame:
    words: dict[str, Callable[[str], str]] = {
        "pollutant": display_name,
        "facility": str,
        "pathway": lambda name: label(f"pathway_{name}"),
    }
    return ranking.assign(name=[words[kind](name) for kind, name in zip(ranking["kind"], ranking["name"], strict=True)])


def _advice(texts: ReportText, results: Results) -> list[Block]:
    ranking = _named(results.ranking)
    first = listed(ranking.query("kind == 'facility'")["name"].head(3))
    order = tr(
        "The order is by the tonnes of clean soil that a year's input would bring to its screening value; "
        "accidents are listed but not weighed.",
        "排序依据为一年的输入量可使多少吨清洁土壤达到筛选值；事故排放单列，不参与排序。",
    )
    blocks: list[Block] = [
        Heading(tr("Results and advice", "清单编制结果与场地污染管控建议")),
        Heading(tr("Pollutants, facilities and pathways of concern", "重点关注污染物、场所及途径分析"), 2),
        Paragraph(order),
        Listing(
            tr("Ranked pollutants, facilities and pathways", "污染物、场所与途径排序"),
            ranking.assign(kind=ranking["kind"].map(label)),
        ),
        Heading(tr("Advice on control", "管控建议"), 2),
        Paragraph(tr(f"Inspect and monitor these first: {first}.", f"建议优先排查和监测：{first}。")),
    ]
    if spilt := listed(results.releases.query("accident_kg > 0")["facility"].unique()):
        blocks.append(
            Paragraph(tr(f"Sample the soil where accidents happened: {spilt}.", f"建议在事故发生处采样：{spilt}。"))
        )
    return [*blocks, *_paragraphs(texts.advice)]
