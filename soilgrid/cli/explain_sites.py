"""What explain prints for a site of an ecology study, and for a parcel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.cli.app import say
from soilgrid.cli.printing import print_table
from soilgrid.messages import placed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.reports.document import figure_text
from soilgrid.runs.explain.cells import Explanation
from soilgrid.studies.ecology.compute.severe import evidence_label

SPECIAL_CASES = ("protected_target", "special_requirement", "sealed")


def _print_heading(explanation: Explanation, noun: str, facts: Mapping[str, str]) -> None:
    place = "" if np.isnan(explanation.x) or explanation.cell_id else f" ({explanation.x:.10g}, {explanation.y:.10g})"
    if explanation.distance_m and explanation.distance_m >= 0.5:
        away = f"{explanation.distance_m:,.0f}"
        place += tr(", the nearest: {away} m from the point", away=away)
    say(place, lead=f"{noun} {explanation.site}", colour="bold")
    for name, text in facts.items():
        say("  " + placed(label(name), text))
    for remark in explanation.remarks:
        say(remark)


def _with_total(table: pd.DataFrame, totals: Mapping[str, Any]) -> pd.DataFrame:
    blanks = dict.fromkeys(table.select_dtypes(exclude="number").columns, "")
    whole = pd.DataFrame([*table.to_dict("records"), {**blanks, **totals}], columns=table.columns)
    return whole.rename(columns={"contribution": "part"})  # whose own label speaks of IRC


def print_site(explanation: Explanation, summary: Mapping[str, Any]) -> None:
    values, texts, terms = explanation.values, explanation.texts, explanation.terms
    facts = {"verdict": label(texts["verdict"])} if "verdict" in texts else {}
    if "land_use" in texts:
        cases = [label(name) for name in SPECIAL_CASES if values[name]]
        facts["land_use"] = ", ".join([label(f"land_{texts['land_use']}"), *cases])
    for name in ("integrated_hq", "deviation", *(name for name in values if name.endswith("_surface"))):
        if not np.isnan(values[name]):
            facts[name] = figure_text(values[name])
    _print_heading(explanation, tr("Site"), facts)
    lines = pd.DataFrame(
        {
            "line": [label(f"line_{line}") for line in terms["role"]],
            "level": [label("level_" + texts[f"{line}_level"]) for line in terms["role"]],
            "score": [values[f"{line}_score"] for line in terms["role"]],
            "HQ": terms["value"],
        }
    )
    if not np.isnan(values["integrated_hq"]):
        lines = lines.join(terms[["normalised", "weight", "contribution", "share"]])
        lines = _with_total(lines, {"line": label("total"), **terms[["contribution", "share"]].sum(min_count=1)})
    if len(lines):
        print_table(lines)
    print_table(_evidence_shown(explanation.tables["evidence"]))


def _evidence_shown(evidence: pd.DataFrame) -> pd.DataFrame:
    shown = evidence.filter(["condition", "replicates", "mean", "control", "rtr", "p", "z", "weight", "rtr_weighted"])
    shown.insert(0, "evidence", list(map(evidence_label, evidence.itertuples())))
    marks = []
    for result in evidence.itertuples():
        words = [tr("severe")] if result.severe else []
        if not result.kept:
            words.append(tr("screened out"))
        marks.append(", ".join(words))
    shown[""] = marks
    return shown.loc[:, (shown.notna() & (shown != "")).any()]


def print_parcel(explanation: Explanation, summary: Mapping[str, Any]) -> None:
    values, terms, benefits = explanation.values, explanation.terms, explanation.tables["benefits"]
    facts = {"rank": f"{values['rank']:.0f}"}
    facts |= {name: explanation.texts[name] for name in ("unit", "plan", "zone", "advice") if name in explanation.texts}
    facts |= {name: figure_text(values[name]) for name in ("source_strength", "vulnerability")}
    _print_heading(explanation, tr("Parcel"), facts)
    terms = terms.assign(role=terms["role"].map(label), layer=terms["layer"].map(label))
    print_table(_with_total(terms, {"role": label("risk"), **terms[["contribution", "share"]].sum(skipna=False)}))
    benefits = benefits.assign(benefit=benefits["benefit"].map(label))
    print_table(_with_total(benefits, {"benefit": label("net_benefit_cny"), "counted_cny": values["net_benefit_cny"]}))
    if len(explanation.tables["plans"]) > 1:
        print_table(explanation.tables["plans"][["plan", "net_benefit_cny"]])
