"""A laboratory's table, long or wide, as one row for each measurement."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import NON_DETECT, is_value
from soilgrid.inputs.tables.files import ID_NAME, load_table
from soilgrid.inputs.tables.samples import censored_numbers, read_concentrations
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.standards.pollutants import is_known, name_key
from soilgrid.studies.ecology.read.conditions import read_conditions, warn_of_factor
from soilgrid.studies.ecology.read.headers import AVAILABLE, evidence_name, is_bookkeeping, is_evidence
from soilgrid.studies.ecology.schema import Effects, Evidence, Named

SITE = ("site", "点位", "样点", "点位编号", "name", "名称")
INDICATOR = ("evidence", "indicator", "endpoint", "pollutant", "parameter", "指标", "项目", "检测项目", "污染物")
VALUE = ("value", "result", "数值", "结果", "检测结果", "测定值")
FORM = ("form", "fraction", "形态")


@dataclass(frozen=True, eq=False)
class Part:
    """One evidence as a table holds it."""

    header: str
    rows: Table
    column: str
    unit: str | None  # if its rows state one


def site_column(table: Table, source: Named) -> str:
    return table.column(
        source.site, "site", [*SITE, *(name for name in table.columns if ID_NAME.fullmatch(name_key(name)))]
    )


def site_names(table: Table, source: Named) -> pd.Series:
    names = table.texts(column := site_column(table, source))
    table.refuse((names == "").to_numpy(), column, tr("names no site. Fill it in."))
    return names


def refuse_twins(names: Iterable[str], place: object) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise problem(place, "{other} and {name} differ only in case. Spell them alike.", other=other, name=name)


def _long_columns(table: Table) -> tuple[str, str] | None:
    value = table.find(VALUE, "value")
    return (indicator, value) if value and (indicator := table.find(INDICATOR, "evidence")) else None


def _parts(table: Table, source: Evidence) -> Iterator[Part]:
    if not (long := _long_columns(table)):
        site = site_column(table, source)
        yield from (Part(column, table, column, None) for column in table.columns if column != site)
        return
    names, unit, form = table.texts(long[0]), table.find(("unit", "单位"), "unit"), table.find(FORM, "form")
    table.refuse((names == "").to_numpy(), long[0], tr("names no evidence. Fill it in."))
    if form and not isinstance(source, Effects):
        names = names.mask(table.texts(form).map(AVAILABLE.search).notna(), "DTPA " + names)
    units = table.texts(unit) if unit else names.str[:0]
    for name, stated in dict.fromkeys(zip(names, units, strict=True)):
        yield Part(
            name, table.take(((names == name) & (units == stated)).to_numpy()), long[1], stated or split_header(name)[1]
        )


@regarding(Topic.EVIDENCE)
def load_laboratory(source: Evidence) -> Table:
    return load_table(
        source, lambda table: bool(_long_columns(table)) or any(is_evidence(name, source) for name in table.columns)
    )


def _of_one_form(parts: list[Part], source: Evidence, section: str, shared: bool) -> list[Part]:
    """Total and available metals may share a table. In one of its own, available metals need no mark."""
    marked = [part for part in parts if AVAILABLE.search(part.header)]
    if section == "available":
        names = {evidence_name(part.header, source) for part in marked}
        return marked + [part for part in parts if not shared and evidence_name(part.header, source) not in names]
    if any(map(AVAILABLE.search, source.evidence or ())):
        raise problem("[chemical]", "it is for totals. Put available metals under [available].")
    return [part for part in parts if part not in marked]


def _check_replicates(part: Part, source: Evidence, sites: pd.Series, conditions: Collection[str]) -> None:
    """Pooling two species or tissues would add scatter, and so lower the risk. `sites` has the depth and time too."""
    rows = part.rows
    if not sites.duplicated().any():
        return
    for column in rows.columns:
        if column == part.column or is_bookkeeping(column):
            continue
        if not is_evidence(column, source) or _long_columns(rows):
            warn_of_factor(rows, column, sites)
        texts = rows.texts(column)
        is_word = ~(rows.is_missing(texts) | texts.str.fullmatch(NON_DETECT) | texts.map(is_value))
        if column not in conditions and (texts[is_word].groupby(sites).nunique() > 1).any():
            raise problem(
                source,
                "rows of one site differ in {column}, so they are not replicates. "
                "Name their evidence apart, choose with where, or call that column replicate.",
                column=column,
            )
    if (rows.rows.notna().idxmax(axis=1).groupby(sites).nunique() > 1).any():
        warn(
            about(
                source,
                "{header} is in several sheets, whose rows are pooled as replicates. "
                "If they are different things, name them apart.",
                header=part.header,
            )
        )


def _limits_by_evidence(source: Evidence) -> dict[str, float]:
    return source.detection_limit if isinstance(source.detection_limit, dict) else {}


def _section_limit(part: Part, source: Evidence) -> float | None:
    if not isinstance(source.detection_limit, dict):
        return source.detection_limit
    limits = {name_key(evidence_name(name, source)): limit for name, limit in source.detection_limit.items()}
    return limits.get(name_key(evidence_name(part.header, source)))


def _values(part: Part, source: Evidence, section: str, limits_mg_kg: Mapping[str, float]) -> np.ndarray:
    limit = _section_limit(part, source)
    if not isinstance(source, Effects):
        name = evidence_name(part.header, source)
        in_soil = None if limit else limits_mg_kg.get(name)
        if in_soil and section != "chemical" and part.column in part.rows.limits:
            in_soil = None  # the table's own row of limits is for this method
        measured = read_concentrations(
            part.rows,
            part.column,
            unit=part.unit,
            default_unit=source.unit,
            rule=source.non_detects,
            detection_limit=limit or in_soil,
        )
        if in_soil and section != "chemical" and np.isclose(measured.limit_mg_kg, in_soil, atol=0).any():
            warn(
                about(
                    f"[{section}]",
                    "non-detects of {name} take the limit of [pollutant.{name}]. "
                    "If this method has another, set detection_limit here.",
                    name=name,
                )
            )
        return measured.mg_kg
    values = censored_numbers(part.rows, part.column, source.non_detects, limit)[0]
    if (blank := np.isnan(values)).any():
        rows = part.rows.row_numbers(blank)
        warn(about(source, "rows {rows} have no {header}.", rows=rows, header=part.header))
    return values


@regarding(Topic.EVIDENCE)
def read_measurements(
    source: Evidence, section: str, limits_mg_kg: Mapping[str, float], *, shared: bool = False
) -> pd.DataFrame:
    """Columns site, evidence, value and unit, and those of `Conditions`, sorted.

    `limits_mg_kg` are the pollutants' detection limits. `shared` if the table also serves for the totals.
    """
    table, is_effect = load_laboratory(source), isinstance(source, Effects)
    every = list(_parts(table, source))
    parts = [part for part in every if is_evidence(part.header, source)]
    unused = (part.header for part in every if part not in parts and not (is_effect or source.evidence))
    if doubtful := listed(name for name in unused if any(map(is_known, re.split(r"[\W_]+|态", split_header(name)[0])))):
        warn(about(source, "{doubtful} is not used. Name it as Cd or DTPA-Cd if it should be.", doubtful=doubtful))
    if section in ("chemical", "available"):
        parts = _of_one_form(parts, source, section, shared)
    taken = {site_column(table, source), *(part.column for part in parts)}
    frames, seen = [], dict[str, tuple[str, str]]()
    for part in parts:
        name, form = evidence_name(part.header, source), (part.column, unit_key(part.unit or "") if is_effect else "")
        if seen.setdefault(name, form) != form:
            raise problem(source, "{name} is in two columns or units. Keep one.", name=name)
        sites = site_names(part.rows, source)
        conditions = read_conditions(part.rows, sites, taken)
        _check_replicates(
            part, source, sites + "|" + conditions.rows["depth"] + conditions.rows["time"], conditions.columns
        )
        values = _values(part, source, section, limits_mg_kg)
        unit = part.unit or split_header(part.header)[1] or source.unit or ""
        frames.append(conditions.rows.assign(site=sites, evidence=name, value=values, unit=unit).dropna())
    evidence = list(dict.fromkeys(name for frame in frames for name in frame["evidence"]))
    refuse_twins(evidence, source)
    keys = set(map(name_key, evidence))
    named = [*(source.evidence or ()), *source.weights, *source.scores, *source.reference, *_limits_by_evidence(source)]
    if (lacking := listed(name for name in named if name_key(evidence_name(name, source)) not in keys)) or not evidence:
        raise problem(
            source,
            "there are no values of {lacking}. Check evidence; the columns are {columns}.",
            lacking=lacking or section,
            columns=listed(table.columns, 30),
        )
    say = warn if is_effect and not (source.evidence or _long_columns(table)) else note
    say(about(f"[{section}]", "the evidence is {found}; evidence chooses.", found=listed(evidence, 50)))
    return pd.concat(frames).sort_values(["site", "evidence", "top_cm", "depth", "time", "value"], ignore_index=True)
