"""A laboratory's table, long or wide, as one row for each measurement."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from soilgrid.inputs.samples import censored_numbers, pollutant_of, read_concentrations
from soilgrid.inputs.table import Table
from soilgrid.inputs.tables import ID_NAME, load_table
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.messages import about, listed, note, problem
from soilgrid.standards.pollutants import is_known, name_key
from soilgrid.workflows.ecology.schema import Effects, Evidence, Named

SITE = ("site", "点位", "样点", "点位编号", "name", "名称")
INDICATOR = ("evidence", "indicator", "endpoint", "pollutant", "parameter", "指标", "项目", "检测项目", "污染物")
VALUE = ("value", "result", "数值", "结果", "检测结果", "测定值")
AVAILABLE = re.compile(r"[\s_-]*\(?(?:DTPA|available|有效态?|提取态)\)?[\s_-]*", re.IGNORECASE)
NOT_EVIDENCE = re.compile(
    r"rep(?:licate)?|重复|平行|[xy]|lon(?:gitude)?|lat(?:itude)?|[经纬]度|habitat|生境|date|日期|year|年份"
)


def site_column(table: Table, source: Named) -> str:
    return table.column(
        source.site, "site", [*SITE, *(name for name in table.columns if ID_NAME.fullmatch(name_key(name)))]
    )


def site_names(table: Table, source: Named) -> pd.Series:
    names = table.texts(column := site_column(table, source))
    table.refuse((names == "").to_numpy(), column, "names no site. Fill it in.", "不是点位名称。请补充。")
    return names


def evidence_name(header: str, source: Evidence) -> str:
    return split_header(header)[0] if isinstance(source, Effects) else pollutant_of(AVAILABLE.sub(" ", header).strip())


def _parts(table: Table, source: Evidence) -> Iterator[tuple[str, Table, str, str | None]]:
    """What is measured, its rows, the column of its values, and its unit if a row states one."""
    if (value := table.find(VALUE, "value")) and (indicator := table.find(INDICATOR, "evidence")):
        names, unit = table.texts(indicator), table.find(("unit", "单位"), "unit")
        table.refuse((names == "").to_numpy(), indicator, "names no evidence. Fill it in.", "不是指标名称。请补充。")
        units = table.texts(unit) if unit else names.str[:0]
        for name, own in dict.fromkeys(zip(names, units, strict=True)):
            yield name, table.take(((names == name) & (units == own)).to_numpy()), value, own or split_header(name)[1]
    else:
        site = site_column(table, source)
        yield from ((column, table, column, None) for column in table.columns if column != site)


def _is_evidence(name: str, source: Evidence) -> bool:
    if source.evidence:
        return name_key(name) in {name_key(evidence_name(wanted, source)) for wanted in source.evidence}
    if isinstance(source, Effects):
        return not (NOT_EVIDENCE.fullmatch(name_key(name)) or ID_NAME.fullmatch(name_key(name)))
    return is_known(name)


def read_measurements(source: Evidence, section: str) -> pd.DataFrame:
    """Columns site, evidence and value, sorted. Rows of one site are replicates."""
    table = load_table(
        source, lambda table: any(_is_evidence(evidence_name(name, source), source) for name in table.columns)
    )
    parts = [part for part in _parts(table, source) if _is_evidence(evidence_name(part[0], source), source)]
    if section in ("chemical", "available"):  # one table may hold both
        own = [part for part in parts if bool(AVAILABLE.search(part[0])) == (section == "available")]
        parts = own or parts * (section == "available")
    frames, seen = [], dict[str, tuple[str, str]]()
    for header, rows, column, unit in parts:
        name = evidence_name(header, source)
        form = column, unit_key(unit or "") * isinstance(source, Effects)
        if seen.setdefault(name, form) != form:
            raise problem(source, f"{name} is in two columns or units. Keep one.", f"{name} 有两列或两种单位。请统一。")
        if isinstance(source, Effects):
            values = censored_numbers(rows, column, source.non_detects)[0]
        else:
            values = read_concentrations(
                rows, column, unit=unit, default_unit=source.unit, rule=source.non_detects
            ).mg_kg
        frames.append(
            pd.DataFrame({"site": site_names(rows, source), "evidence": name, "value": values})[~np.isnan(values)]
        )
    found = list(dict.fromkeys(name for frame in frames for name in frame["evidence"]))
    keys = set(map(name_key, found))
    named = [*(source.evidence or ()), *source.weights, *source.scores, *source.reference]
    if (lacking := listed(name for name in named if name_key(evidence_name(name, source)) not in keys)) or not found:
        raise problem(
            source,
            f"there are no values of {lacking or 'any evidence'}. Set evidence; "
            f"the columns are {listed(table.columns, 30)}.",
            f"没有 {lacking or '任何指标'} 的数值。请设置 evidence；现有列：{listed(table.columns, 30)}。",
        )
    note(about(f"[{section}]", f"the evidence is {listed(found, 50)}.", f"采用的指标：{listed(found, 50)}。"))
    return pd.concat(frames).sort_values(["site", "evidence", "value"], ignore_index=True)
