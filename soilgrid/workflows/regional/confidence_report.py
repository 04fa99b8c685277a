"""What the report says of how sure the zones are."""

import numpy as np

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Figure, Heading, Listing, Paragraph
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.regional.confidence import CONFIDENCE, DOUBT

RANGE_COLUMNS = ("area_km2_p05", "area_km2_p95", "confidence")
SURE = 0.8


def confidence_section(found: Findings) -> list[Block]:
    if "confidence" not in found.summary:
        return []
    zones, inputs = found.tables["zones"].query("risk_class > 0"), found.tables["sensitivity"]
    names = [found.title(name) if name in found.values else label(name) for name in inputs["input"]]
    blocks: list[Block] = [
        Heading(tr("How sure the zones are", "分区的置信度"), 2),
        Paragraph(_summary(found, names[0] if inputs["changed_km2"].iloc[0] > 0 else tr("none", "无"))),
        Listing(
            tr("Area as mapped, its 5–95% range, and mean confidence", "图上面积、5%–95% 范围及平均置信度"),
            zones[["zone", "area_km2", *RANGE_COLUMNS]],
        ),
        Figure(CONFIDENCE),
        Figure(f"risk_class_probability_{len(zones)}"),
        Listing(
            tr("The area expected to change zone when one input varies", "单项输入变动时预计改变分区的面积"),
            inputs.assign(input=names),
        ),
        *[Figure(DOUBT)] * (DOUBT in found.values),
    ]
    if "next_samples" in found.tables:
        caption = tr("Where further samples would most reduce doubt about the zones", "最有助于确定分区的补充采样点")
        blocks.append(Listing(caption, found.tables["next_samples"].head(30)))
    return blocks


def _summary(found: Findings, leading: str) -> str:
    confidence, area_km2 = found.values[CONFIDENCE], found.cells.area_km2
    sure = area_km2[confidence >= SURE].sum() / area_km2[~np.isnan(confidence)].sum()
    members, held = (found.summary["confidence"][name] for name in ("members", "held"))
    text = tr(
        f"The zoning was repeated {members} times, with the same breaks but other plausible inputs. A cell's "
        f"confidence is the share of those in which it keeps its zone; it is {SURE:.0%} or more on {sure:.0%} of "
        f"the area. The input that matters most: {leading}. The real ground is patchier than an interpolated map, so a "
        "mapped area can lie outside its range. "
        "Errors in the other layers, and in the method itself, are not counted.",
        f"保持分级断点不变，用其他同样合理的输入重复分区 {members} 次。网格的置信度是其分区保持不变的比例；"
        f"置信度达到 {SURE:.0%} 的面积占 {sure:.0%}。影响最大的输入：{leading}。"
        "实际分布比插值图更破碎，因此图上面积可能落在范围之外。其他图层及方法本身的误差未计入。",
    )
    if found.summary["diagnostics"]["reasons"] or found.values["protected_exceeding"].any():
        text = (
            tr(
                "Here confidence is no assurance about the soil: "
                "a cell can be sure of its zone and still be polluted. ",
                "此处的置信度不能说明土壤状况：分区确定的网格仍可能受到污染。",
            )
            + text
        )
    if held := listed(map(found.title, held), 30):
        text += tr(f" Nor is the error of: {held}.", f"{held}的误差也未计入。")
    return text
