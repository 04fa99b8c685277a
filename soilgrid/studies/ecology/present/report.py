"""What the report of an ecology study says."""

from collections.abc import Iterator

import pandas as pd

from soilgrid.messages import Topic, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Explorer, Figure, Heading, Listing
from soilgrid.studies.ecology.present.tiers import severe_sentence
from soilgrid.studies.shared.present.appendix import lead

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
        if len(table) > SHOWN:
            caption += tr(": the first {shown} of {count:,}", shown=SHOWN, count=len(table))
        yield Listing(caption, in_words(table.head(SHOWN)))


def _headline(findings: Findings) -> str:
    last, sites = findings.tables["tiers"].iloc[-1], findings.tables.get("sites")
    text = tr("After {tier}: {next_step}", tier=last["tier"], next_step=last["next_step"])
    if last["tier"] == "T4":  # a lethal bioassay is not outdated by the field survey
        evidence = findings.tables["evidence"]
        if severe := severe_sentence(evidence[evidence["line"] == "ecotoxicology"]):
            text += tr(" In T3: {severe}", severe=severe)
    if sites is not None and (judged := int((sites["verdict"] != "").sum())):
        bad = int((sites["verdict"] == "unacceptable").sum())
        text += tr(
            " The risk is unacceptable at {bad} of the {judged} sites that have a verdict.", bad=bad, judged=judged
        )
        if despite := listed(sites["site"][(sites["verdict"] == "acceptable") & (sites["severe_evidence"] != "")]):
            text += tr(
                " It is acceptable at {despite} only by the index: single results there are severe.", despite=despite
            )
    return text


def ecology_report(findings: Findings) -> list[Block]:
    tables, sites = findings.tables, findings.tables.get("sites")
    levels = verdicts = None
    if sites is not None:
        sites = sites.sort_values(["integrated_hq", *sites.filter(like="_score")], ascending=False)
        levels = sites.filter(regex="^site$|_level$|_score$")
        verdicts = sites[["site", "land_use", "integrated_hq", "deviation", "verdict", "severe_evidence"]]
        verdicts = verdicts.dropna(subset="integrated_hq")
    return [
        Heading(tr("Findings")),
        lead(_headline(findings), findings),
        *_listing(tr("Whether to go on"), tables["tiers"]),
        *map(Figure, findings.mapped[:1]),
        Cautions(Topic.MAPS),
        *_listing(tr("Integrated risk, relative to the other sites"), verdicts),
        Cautions(Topic.VERDICTS),
        Heading(tr("Evidence")),
        *_listing(tr("Pollutants against their backgrounds (mg/kg)"), tables.get("pollutants")),
        *map(Figure, findings.charts),
        *_listing(tr("Scores and levels"), levels),
        Cautions(Topic.EVIDENCE),
        *_listing(tr("Screening of effects"), tables.get("screening")),
        Cautions(Topic.SCREENING),
        *map(Figure, findings.mapped[1:]),
        Heading(tr("Planning the work")),
        *_listing(tr("Samples for bioassay"), tables.get("bioassays")),
        *_listing(tr("Receptors and end points"), tables["receptors"].fillna("")),
        *([Explorer()] if findings.mapped else []),
    ]
