"""How far an industry's airborne deposition reaches (source inventory guideline, appendix B.1)."""

import math
import operator
import re
from dataclasses import dataclass, field
from typing import Any

from soilgrid.messages import Bilingual, InputError, listed, tr, warn
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import document, table

INDUSTRIES = tuple(document("deposition_ranges"))
SIZE_WORDS = {"小型": "small", "中型": "medium", "中小型": "medium", "大型": "large"}
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class DepositionRange:
    range_m: float
    limit_m: float
    stack_heights: float | None  # on rising ground, the range extends to this many stack heights above the foot
    unknown: list[str] = field(default_factory=list)  # factors that the table uses and that were not given


def deposition_range(
    industry: str,
    *,
    age_years: float | None = None,
    size: float | str | None = None,
    wind_m_s: float | None = None,
    rain_mm: float | None = None,
    prevailing_wind: bool = False,
) -> DepositionRange:
    """The table's base range plus its adjustments, within its limits. A factor that is None adjusts nothing.

    >>> deposition_range("coking", age_years=12, size=500, wind_m_s=1.5, rain_mm=900).range_m
    1500.0
    """
    rules = _rules(industry)
    given = {"age_years": age_years, "size": size, "wind_m_s": wind_m_s, "rain_mm": rain_mm}
    used = {factor: value for factor, value in given.items() if factor in rules}
    range_km = rules["base"] + (rules.get("downwind", 0) if prevailing_wind else 0)
    range_km += sum(_adjustment(rules, factor, value) for factor, value in used.items() if value is not None)
    least_km, most_km = rules.get("limits", (range_km, range_km))
    return DepositionRange(
        float(round(1000 * min(max(range_km, least_km), most_km))),
        1000.0 * most_km,
        rules.get("stack_heights"),
        [factor for factor, value in used.items() if value is None],
    )


def has_table(industry: str) -> bool:
    """
    >>> [has_table(industry) for industry in ("coking", "焦化", "C3212", "810", "4411", "火力发电")]
    [True, True, True, True, False, False]
    """
    return bool(_named_table(industry) or _table_of_class(industry))


def _named_table(industry: str) -> str | None:
    for key, rules in document("deposition_ranges").items():
        if name_key(industry).removesuffix("业") in map(name_key, [key, *rules["names"]]):
            return key
    return None


def _table_of_class(industry: str) -> str | None:
    """For a class of GB/T 4754, by its name or its code. A number has lost its leading zero."""
    classes = table("gbt4754_industries").dropna(subset="industry")
    code = re.fullmatch(r"[A-Ta-t]?\W?(\d{3,4})(?:\.0)?(?:\W*[^\W\d].*)?", industry.strip())
    if code is None:
        return next(iter(classes["industry"][classes["name_zh"] == industry.strip()]), None)
    for edition in ("code", "code_2011"):
        if len(rows := classes[classes[edition].astype(float) == int(code[1])]):
            return rows["industry"].iloc[0]
    return None


def _rules(industry: str) -> dict[str, Any]:
    tables = document("deposition_ranges")
    key = _named_table(industry)
    if key is None and (key := _table_of_class(industry)):
        warn(
            tr(
                "GB/T 4754 class {industry} takes the table of {table}. That pairing is model-labelled, not official; "
                "name another industry, or give radius_m, if the plant differs.",
                industry=industry,
                table=Bilingual(key, tables[key]["names"][0]),
            )
        )
    if key is None:
        raise InputError(
            tr(
                'the industry "{industry}" has no table. Give this source a radius_m, from its environmental impact '
                "assessment or a dispersion model, as a power plant needs; or use one of {known}, or its four-digit "
                "GB/T 4754 code.",
                industry=industry,
                known=listed((Bilingual(key, rules["names"][0]) for key, rules in tables.items()), 30),
            )
        )
    return tables.get(tables[key].get("like"), {}) | tables[key]


def _adjustment(rules: dict[str, Any], factor: str, value: float | str) -> float:
    bands = rules[factor]
    if isinstance(value, str) and (word := SIZE_WORDS.get(value, value.lower())) in bands:
        return bands[word]
    if not isinstance(value, str) and 0 <= value < math.inf:
        for condition, adjustment in bands.items():
            if (match := re.fullmatch(r"([<>]=?)(.+)", condition)) and COMPARISONS[match[1]](value, float(match[2])):
                return adjustment
    unit = rules.get("size_unit", "") if factor == "size" else ""
    wanted = tr("small, medium or large") if "large" in bands else tr("a number ") + unit
    raise InputError(
        tr("{factor} is {value}; this industry needs {wanted}.", factor=factor, value=value, wanted=wanted)
    )
