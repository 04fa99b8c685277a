"""Column names from two header rows, a row of units, and a row of detection limits."""

import re

from soilgrid.inputs.numbers import is_value
from soilgrid.inputs.tables.samples import pollutant_of
from soilgrid.inputs.units import BARE, is_unit, split_header, unit_key
from soilgrid.messages import problem
from soilgrid.standards.pollutants import is_known

GENERAL_GROUP = re.compile(
    r"(?:土壤|土样|表土|重?金属|类金属|元素|污染物|无机物?|半?挥发性|有机物|[总全]量|含量|浓度|检测|分析|测定|监测|结果|项目|指标|因子|值|和|及|\s"
    r"|实测|测试|化验|实验室|样品|数据|参数|化学|理化|性质|基本|信息|主要|常规|微量|的|与|[、,&/]"
    r"|values?|data|measured|measurements?|analytes?|analys[ie]s|analytical|parameters?|variables?|lab(?:oratory)?"
    r"|tests?|samples?|(?:geo)?chemi(?:stry|cals?)|contaminants?|trace|major|metalloids?|(?:in)?organics?|levels?"
    r"|properties|details|topsoil|s?vocs?|pahs?|and|of|in"
    r"|soil|heavy|metals?|elements?|pollutants?|total|contents?|concentrations?|results?)*",
    re.IGNORECASE,
)
PART_OF_RESULT = re.compile(
    r"(?i)(?P<result>result|value|conc\.?|(?:检测)?结果)|q|qual(?:ifier)?|flag|rl|mdl|lod|标识|检出限"
)
KEYED = re.compile(r"(?i)_(?:k?g|t|l|d|a|h|[km]?m|m[23])$")  # a name that ends in its unit


def with_unit(name: str, unit: str | None, place: str) -> str:
    header_unit = split_header(name)[1]
    if header_unit and unit and unit_key(header_unit) != unit_key(unit):
        raise problem(place, "the column {name} is also said to be in {unit}. Keep one unit.", name=name, unit=unit)
    return f"{name} ({unit})" if name and unit and not header_unit else name


def with_units_row(names: list[str], texts: list[str], place: str) -> list[str]:
    named = []
    for name, text in zip(names, texts, strict=True):
        unit = text.strip("()[] ")
        # Under flow_m3_h, a mere h says nothing new. Under mass_kg, t does.
        only_repeats = (BARE.fullmatch(unit) or unit in ("h", "a")) and name.lower().endswith(f"_{unit.lower()}")
        is_stated = is_unit(text) or (KEYED.search(name) and BARE.fullmatch(unit))
        named.append(with_unit(name, unit if is_stated and not only_repeats else None, place))
    return named


def merge_headers(upper: list[str], lower: list[str], place: str) -> tuple[list[str], list[str]]:
    """The lower of two header rows names a column; the upper may span several. Also, units whose span is in doubt."""
    names, ambiguous_units, group, unit = [], [], "", None
    for above, name in zip(upper, lower, strict=True):
        if above:
            group, unit = split_header(above)
        elif name and unit and not GENERAL_GROUP.fullmatch(group) and not split_header(name)[1]:
            ambiguous_units.append(unit)
            unit = None
        if is_known(pollutant_of(group)) and (part := PART_OF_RESULT.fullmatch(name)):
            names.append(
                with_unit(group if part["result"] else f"{group} {name}", unit if part["result"] else None, place)
            )
            continue
        if name in ("分", "秒"):
            name = group + name
        elif is_unit(name):
            name = with_unit(above, name.strip("()[] "), place)
        elif (
            is_known(pollutant := pollutant_of(name))
            and pollutant != pollutant_of(group)
            and not GENERAL_GROUP.fullmatch(group)
        ):
            name = f"{group} {name}"  # available cadmium, or cadmium in rice, is not cadmium in soil
        names.append(with_unit(name, None if split_header(name)[1] else unit, place) or above)
        if not name or is_known(pollutant_of(group)):
            group, unit = "", None
    return names, ambiguous_units


def detection_limits(rows: list[list[str]], names: list[str]) -> dict[str, str]:
    """Only a limit that is beyond doubt: the same in every row, and in the unit of its column."""
    limits = {}
    for col, name in enumerate(names):
        units = {unit_key(split_header(text)[1] or "") for text in (name, *(next(filter(None, row)) for row in rows))}
        stated = {row[col] for row in rows}
        if len(stated) == 1 and is_value(*stated) and len(units - {""} if split_header(name)[1] else units) == 1:
            limits[name] = stated.pop()
    return limits
