"""A laboratory's table, long or wide, as one row for each measurement."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import NON_DETECT, is_value
from soilgrid.inputs.samples import censored_numbers, pollutant_of, read_concentrations
from soilgrid.inputs.table import Table
from soilgrid.inputs.tables import ID_NAME, load_table
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.standards.pollutants import is_known, name_key
from soilgrid.workflows.ecology.schema import Effects, Evidence, Named

SITE = ("site", "点位", "样点", "点位编号", "name", "名称")
INDICATOR = ("evidence", "indicator", "endpoint", "pollutant", "parameter", "指标", "项目", "检测项目", "污染物")
VALUE = ("value", "result", "数值", "结果", "检测结果", "测定值")
FORM = ("form", "fraction", "形态")
AVAILABLE = re.compile(
    r"[\s_-]*\(?(?:DTPA|avail(?:able)?|extractable|有效态?|提取态|可利用态)\)?[\s_-]*", re.IGNORECASE
)
BOOKKEEPING = re.compile(
    r"rep(?:licate)?s?|(?:重复|平行).*|序号|no\.?|n|plot|sample|样方|样品|.*(?:date|日期|时间)|time|year|年份|notes?|remarks?|备注"
)
CONTEXT = re.compile(
    r"[xy]|lon(?:gitude)?|lat(?:itude)?|(?:east|north)ing|[经纬]度|habitat|生境|landuse|用地类型|depth|.*深度|.*标准[差误]"
)
SCATTER = re.compile(r"(?:^|[\s_(-])(?:sd|se|sem|std)\)?$", re.IGNORECASE)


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
    table.refuse((names == "").to_numpy(), column, "names no site. Fill it in.", "不是点位名称。请补充。")
    return names


def evidence_name(header: str, source: Evidence) -> str:
    if isinstance(source, Effects):
        return split_header(header)[0]
    return pollutant_of(AVAILABLE.sub(" ", header).strip().removeprefix("T-"))


def refuse_twins(names: Iterable[str], place: object) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise problem(
                place,
                f"{other} and {name} differ only in case. Spell them alike.",
                f"{other} 与 {name} 仅大小写不同。请统一写法。",
            )


def _long_columns(table: Table) -> tuple[str, str] | None:
    value = table.find(VALUE, "value")
    return (indicator, value) if value and (indicator := table.find(INDICATOR, "evidence")) else None


def _parts(table: Table, source: Evidence) -> Iterator[Part]:
    if not (long := _long_columns(table)):
        site = site_column(table, source)
        yield from (Part(column, table, column, None) for column in table.columns if column != site)
        return
    names, unit, form = table.texts(long[0]), table.find(("unit", "单位"), "unit"), table.find(FORM, "form")
    table.refuse((names == "").to_numpy(), long[0], "names no evidence. Fill it in.", "不是指标名称。请补充。")
    if form and not isinstance(source, Effects):
        names = names.mask(table.texts(form).map(AVAILABLE.search).notna(), "DTPA " + names)
    units = table.texts(unit) if unit else names.str[:0]
    for name, own in dict.fromkeys(zip(names, units, strict=True)):
        yield Part(
            name, table.take(((names == name) & (units == own)).to_numpy()), long[1], own or split_header(name)[1]
        )


def _is_bookkeeping(header: str) -> bool:
    return bool(BOOKKEEPING.fullmatch(name_key(header)) or ID_NAME.fullmatch(name_key(header)))


def _is_evidence(header: str, source: Evidence) -> bool:
    name = evidence_name(header, source)
    if source.evidence:
        return name_key(name) in {name_key(evidence_name(wanted, source)) for wanted in source.evidence}
    if isinstance(source, Effects):
        return not (_is_bookkeeping(name) or CONTEXT.fullmatch(name_key(name)) or SCATTER.search(name))
    return is_known(name)


def load_laboratory(source: Evidence) -> Table:
    return load_table(
        source, lambda table: bool(_long_columns(table)) or any(_is_evidence(name, source) for name in table.columns)
    )


def _of_one_form(parts: list[Part], source: Evidence, section: str, shared: bool) -> list[Part]:
    """Total and available metals may share a table. In one of its own, available metals need no mark."""
    marked = [part for part in parts if AVAILABLE.search(part.header)]
    if section == "available":
        names = {evidence_name(part.header, source) for part in marked}
        return marked + [part for part in parts if not shared and evidence_name(part.header, source) not in names]
    if any(map(AVAILABLE.search, source.evidence or ())):
        raise problem(
            "[chemical]",
            "it is for totals. Put available metals under [available].",
            "此节用于总量。有效态请填入 [available]。",
        )
    return [part for part in parts if part not in marked]


def _check_replicates(part: Part, source: Evidence) -> None:
    """Pooling two species or tissues would add scatter, and so lower the risk."""
    rows = part.rows
    if not (sites := site_names(rows, source)).duplicated().any():
        return
    for column in rows.columns:
        texts = rows.texts(column)
        is_word = ~(rows.is_missing(texts) | texts.str.fullmatch(NON_DETECT) | texts.map(is_value))
        if (
            column != part.column
            and not _is_bookkeeping(column)
            and (texts[is_word].groupby(sites).nunique() > 1).any()
        ):
            raise problem(
                source,
                f"rows of one site differ in {column}, so they are not replicates. Name their evidence apart, "
                "choose with where, or call that column replicate.",
                f"同一点位各行的 {column} 不同，不是重复。请为指标分别命名、用 where 筛选，或将该列改名为“重复”。",
            )
    if (rows.rows.notna().idxmax(axis=1).groupby(sites).nunique() > 1).any():
        warn(
            about(
                source,
                f"{part.header} is in several sheets, whose rows are pooled as replicates. "
                "If they are different things, name them apart.",
                f"{part.header} 出现在多个工作表中，已按重复合并。若含义不同，请分别命名。",
            )
        )


def _values(part: Part, source: Evidence) -> np.ndarray:
    if not isinstance(source, Effects):
        return read_concentrations(
            part.rows, part.column, unit=part.unit, default_unit=source.unit, rule=source.non_detects
        ).mg_kg
    values = censored_numbers(part.rows, part.column, source.non_detects)[0]
    if (blank := np.isnan(values)).any():
        rows = part.rows.row_numbers(blank)
        warn(about(source, f"rows {rows} have no {part.header}.", f"第 {rows} 行没有 {part.header} 的数值。"))
    return values


def read_measurements(source: Evidence, section: str, *, shared: bool = False) -> pd.DataFrame:
    """Columns site, evidence and value, sorted. `shared` if the table also serves for the totals."""
    table, is_effect = load_laboratory(source), isinstance(source, Effects)
    every = list(_parts(table, source))
    parts = [part for part in every if _is_evidence(part.header, source)]
    unused = (part.header for part in every if part not in parts and not (is_effect or source.evidence))
    if doubtful := listed(name for name in unused if any(map(is_known, re.split(r"[\W_]+|态", split_header(name)[0])))):
        warn(
            about(
                source,
                f"{doubtful} is not used. Name it as Cd or DTPA-Cd if it should be.",
                f"未采用 {doubtful}。如需采用，请写成“镉”或“有效态镉”的形式。",
            )
        )
    if section in ("chemical", "available"):
        parts = _of_one_form(parts, source, section, shared)
    frames, seen = [], dict[str, tuple[str, str]]()
    for part in parts:
        name, form = evidence_name(part.header, source), (part.column, unit_key(part.unit or "") * is_effect)
        if seen.setdefault(name, form) != form:
            raise problem(source, f"{name} is in two columns or units. Keep one.", f"{name} 有两列或两种单位。请统一。")
        _check_replicates(part, source)
        frame = pd.DataFrame({"site": site_names(part.rows, source), "evidence": name, "value": _values(part, source)})
        frames.append(frame.dropna())
    found = list(dict.fromkeys(name for frame in frames for name in frame["evidence"]))
    refuse_twins(found, source)
    keys, named = (
        set(map(name_key, found)),
        [*(source.evidence or ()), *source.weights, *source.scores, *source.reference],
    )
    if (lacking := listed(name for name in named if name_key(evidence_name(name, source)) not in keys)) or not found:
        raise problem(
            source,
            f"there are no values of {lacking or section}. Check evidence; "
            f"the columns are {listed(table.columns, 30)}.",
            f"没有 {lacking or section} 的数值。请核对 evidence；现有列：{listed(table.columns, 30)}。",
        )
    say = warn if is_effect and not (source.evidence or _long_columns(table)) else note
    say(
        about(
            f"[{section}]",
            f"the evidence is {listed(found, 50)}; evidence chooses.",
            f"采用的指标：{listed(found, 50)}；可用 evidence 指定。",
        )
    )
    return pd.concat(frames).sort_values(["site", "evidence", "value"], ignore_index=True)
