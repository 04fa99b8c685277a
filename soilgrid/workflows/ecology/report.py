"""What the report of an ecology study says."""

from collections.abc import Iterator

import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.document import Block, Explorer, Figure, Heading, Listing
from soilgrid.outputs.findings import Findings
from soilgrid.workflows.appendix import lead
from soilgrid.workflows.ecology.tiers import severe_sentence

SHOWN = 60
PREFIXES = {"line": "line_", "land": "land_", "land_use": "land_", "verdict": "", "stress": ""}


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    prefixes = {name: "level_" if name.endswith("_level") else PREFIXES.get(name) for name in table}
    return table.drop(columns=["go_on", "kept"], errors="ignore").assign(
        **{
            name: [text and label(prefix + text) for text in table[name]]
            for name, prefix in prefixes.items()
            if prefix is not None
        }
    )


def _listing(caption: str, table: pd.DataFrame | None) -> Iterator[Block]:
    if table is not None and len(table):
        some = tr(f": the first {SHOWN} of {len(table):,}", f"：共 {len(table):,} 行，列出前 {SHOWN} 行") * (
            len(table) > SHOWN
        )
        yield Listing(caption + some, in_words(table.head(SHOWN)))


def _headline(found: Findings) -> str:
    last, sites = found.tables["tiers"].iloc[-1], found.tables.get("sites")
    text = tr(f"After {last['tier']}: {last['next_step']}", f"{last['tier']} 之后：{last['next_step']}")
    if last["tier"] == "T4":  # a lethal bioassay is not outdated by the field survey
        evidence = found.tables["evidence"]
        if severe := severe_sentence(evidence[evidence["line"] == "ecotoxicology"]):
            text += tr(f" In T3: {severe}", f"T3 中，{severe}")
    if sites is not None and (judged := int((sites["verdict"] != "").sum())):
        bad = int((sites["verdict"] == "unacceptable").sum())
        text += tr(
            f" The risk is unacceptable at {bad} of the {judged} sites that have a verdict.",
            f"有评估结论的 {judged} 个点位中，{bad} 个风险不可接受。",
        )
        if despite := listed(sites["site"][(sites["verdict"] == "acceptable") & (sites["severe_evidence"] != "")]):
            text += tr(
                f" It is acceptable at {despite} only by the index: single results there are severe.",
                f"{despite} 仅按综合指数为可接受，其单项指标已达到严重。",
            )
    return text


def ecology_report(found: Findings) -> list[Block]:
    tables, sites = found.tables, found.tables.get("sites")
    levels = verdicts = None
    if sites is not None:
        sites = sites.sort_values(["integrated_hq", *sites.filter(like="_score")], ascending=False)
        levels = sites.filter(regex="^site$|_level$|_score$")
        verdicts = sites[["site", "land_use", "integrated_hq", "deviation", "verdict", "severe_evidence"]]
        verdicts = verdicts.dropna(subset="integrated_hq")
    return [
        Heading(tr("Findings", "主要结论")),
        lead(_headline(found), found),
        *_listing(tr("Whether to go on", "各阶段的结论"), tables["tiers"]),
        *map(Figure, found.mapped[:1]),
        *_listing(tr("Integrated risk, relative to the other sites", "综合生态风险（点位间的相对值）"), verdicts),
        Heading(tr("Evidence", "证据链")),
        *_listing(
            tr("Pollutants against their backgrounds (mg/kg)", "污染物与背景值（mg/kg）"), tables.get("pollutants")
        ),
        *map(Figure, found.charts),
        *_listing(tr("Scores and levels", "风险积分与等级"), levels),
        *_listing(tr("Screening of effects", "效应指标筛选"), tables.get("screening")),
        *map(Figure, found.mapped[1:]),
        Heading(tr("Planning the work", "工作安排")),
        *_listing(tr("Samples for bioassay", "生物测试清单"), tables.get("bioassays")),
        *_listing(tr("Receptors and end points", "生态受体与测定终点"), tables["receptors"].fillna("")),
        *[Explorer()] * bool(found.mapped),
    ]
