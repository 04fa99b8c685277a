"""Why a parcel has its zone, or a site of an ecology study its verdict. It needs only what results store."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import text_of
from soilgrid.messages import InputError, listed, tr
from soilgrid.models.evidence import HIGH_DEVIATION, LINES, comparable_lines, is_severe, normalise_lines
from soilgrid.models.normalise import min_max
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.reports.document import figure_text
from soilgrid.runs.explain.cells import NAME_COLUMN, TERM_COLUMNS, Explanation
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.ecology.compute.severe import evidence_label, severe_by_site
from soilgrid.studies.sites.compute.net_benefit import times_counted
from soilgrid.studies.sites.inputs import INDICATORS

Tables = Mapping[str, pd.DataFrame]


def site_named(wanted: str | int, names: list[str]) -> str:
    """Its own spelling; else the one name that differs only in case or spacing."""
    text = text_of(wanted)
    alike = [text] if text in names else [name for name in names if name_key(name) == name_key(text)]
    if len(alike) == 1:
        return alike[0]
    known = listed(dict.fromkeys([*alike, *get_close_matches(text, names), *names]))
    raise InputError(tr("No scored site or parcel is named {text}. Choose from {known}.", text=text, known=known))


def explain_site(summary: Mapping[str, Any], tables: Tables, name: str, x: float, y: float) -> Explanation:
    sites = tables["sites"].set_index(NAME_COLUMN[summary["kind"]])
    row = sites.loc[[name]].to_dict("records")[0]
    values = {str(column): float(row[column]) for column in sites.select_dtypes("number") if column not in ("x", "y")}
    texts = {str(column): text for column, text in row.items() if isinstance(text, str) and text}
    if summary["kind"] == "sites":
        plans = tables["plans"][tables["plans"]["name"] == name].drop(columns="name")
        details = {
            "benefits": _benefits(values, summary["parameters"]["ranking"]),
            "plans": plans.sort_values("net_benefit_cny", ascending=False, kind="stable", ignore_index=True),
        }
        terms, remarks = _risk_terms(values, summary["ranges"]), _parcel_remarks(values, texts, summary["thresholds"])
    else:
        evidence = tables["evidence"][tables["evidence"]["site"] == name].reset_index(drop=True)
        evidence = evidence.assign(severe=is_severe(evidence).astype(int))  # older results lack the column
        details = {"evidence": evidence.drop(columns="site")}
        terms = _index_terms(sites, name)
        remarks = _site_remarks(values, texts, terms, evidence)
    no_factories = pd.DataFrame(columns=["factory", "name", "diffusion"])
    return Explanation(None, x, y, values, terms, no_factories, name, texts=texts, tables=details, remarks=remarks)


def _risk_terms(values: Mapping[str, float], ranges: Mapping[str, Any]) -> pd.DataFrame:
    """Risk is source strength times vulnerability, so each is credited with half of it."""
    rows = []
    for (group, indicators), partner in zip(INDICATORS.items(), reversed(INDICATORS), strict=True):
        used = [indicator for indicator in indicators if indicator in ranges]
        for indicator in used:
            normalised = float(min_max([values[indicator]], limits=tuple(ranges[indicator])).clip(0, 1)[0])
            contribution = normalised / len(used) * values[partner] / 2
            share = contribution / (values["risk"] or np.nan)
            rows.append((group, indicator, values[indicator], normalised, 1 / len(used), contribution, share))
    return pd.DataFrame(rows, columns=TERM_COLUMNS)


def _benefits(values: Mapping[str, float], ranking: Mapping[str, Any]) -> pd.DataFrame:
    """`counted_cny` adds up to the net benefit."""
    times = times_counted(ranking["horizon_years"], ranking["discount_rate"]) | {"control_cost": -1.0}
    rows = [
        (f"{name}_cny", values[f"{name}_cny"], factor, values[f"{name}_cny"] * factor) for name, factor in times.items()
    ]
    return pd.DataFrame(rows, columns=["benefit", "amount", "times", "counted_cny"])


def _parcel_remarks(values: Mapping[str, float], texts: Mapping[str, str], thresholds: Mapping[str, Any]) -> list[str]:
    remarks = []
    for name, threshold in thresholds.items():
        if threshold is None or np.isnan(values[name]):
            remarks.append(tr("{name} could not be classed.", name=label(name)))
            continue
        side = tr("above") if values[name] > threshold else tr("not above")
        value, limit = figure_text(values[name]), figure_text(threshold)
        remarks.append(
            tr(
                "{name} is {value}, {side} the threshold of {limit}.",
                name=label(name),
                value=value,
                side=side,
                limit=limit,
            )
        )
    if values.get("risk_zero_by_scaling"):
        remarks.append(tr("The risk of 0 comes from the scaling, and does not mean safe."))
    for column, gap in (("missing", tr("No data for")), ("incomplete", tr("Partial data for"))):
        if names := listed(label(f"{name}_cny") for name in texts.get(column, "").split()):
            remarks.append(tr("{gap} {names}.", gap=gap, names=names))
    return remarks


def _index_terms(sites: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each line that the site has. One that is not in its integrated index has only a value."""
    lines = [line for line in LINES if f"{line}_hq" in sites]
    hq = sites[[f"{line}_hq" for line in lines]].set_axis(lines, axis=1)
    terms = pd.DataFrame({"role": lines, "layer": [f"{line}_hq" for line in lines]}, lines)
    terms["value"] = hq.loc[name]
    index = sites["integrated_hq"][name]
    if not np.isnan(index):
        normalised = normalise_lines(comparable_lines(hq))
        weights = pd.Series({line: sites[f"{line}_weight"][name] for line in normalised})
        terms["normalised"], terms["weight"] = normalised.loc[name], weights / weights.sum()
        terms["contribution"] = terms["normalised"] * terms["weight"]
        terms["share"] = terms["contribution"] / (index or np.nan)
    return terms.dropna(subset="value").reindex(columns=TERM_COLUMNS).reset_index(drop=True)


def _site_remarks(
    values: Mapping[str, float], texts: Mapping[str, str], terms: pd.DataFrame, evidence: pd.DataFrame
) -> list[str]:
    remarks = [tr("Severe by itself: {text}.", text=text) for text in severe_by_site(evidence).values()]
    if dropped := listed(map(evidence_label, evidence[evidence["kept"] == 0].itertuples()), 100):
        remarks.append(tr("Screened out, and not in the scores: {dropped}.", dropped=dropped))
    if np.isnan(values["integrated_hq"]):
        remarks.append(
            tr(
                "There is no integrated index or verdict. They need every line of the study at this site, and two "
                "lines that can be compared at two sites."
            )
        )
        return remarks
    remarks.append(tr("The index only compares this site with the others."))
    if flat := listed(label(f"line_{line}") for line in terms["role"][terms["normalised"].isna()]):
        remarks.append(tr("The same at all sites, and not in the index: {flat}.", flat=flat))
    if round(values["deviation"], 10) >= HIGH_DEVIATION:
        remarks.append(tr("The lines disagree (D ≥ 0.4). More data would settle it."))
    if "land_use" not in texts:
        remarks.append(tr("There is no verdict without a land use."))
    return remarks
