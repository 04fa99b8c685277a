"""Concentrations from a laboratory's table: the column, its unit and its non-detects."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from typing import Literal

import numpy as np
import pandas as pd

from soilgrid.inputs.numbers import BARE_NUMBER, NON_DETECT, NOT_MEASURED, QUALIFIED, readings
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import MG_KG, factor, split_header, unit_key, units_in
from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.standards.concentrations import Concentrations
from soilgrid.standards.pollutants import canonical, is_known, name_key

Rule = Literal["half", "zero", "limit", "sqrt2"]

SHARE_OF_LIMIT = {"half": 0.5, "zero": 0.0, "limit": 1.0, "sqrt2": 2**-0.5}
FILLER = re.compile(
    r"含量|浓度|总量|全量|土壤|元素|^[ωw](?=\()|(?<![a-z])(?:content|conc(?:entration)?\.?|soil|total)(?![a-z])", re.I
)
HARMLESS = re.compile(  # where a sample is from, or how it was measured
    r"(?i)(?<![a-z])(?:shallow|deep|top(?:soil|\d+)?|sub(?:soil|surface)|surface|sediment|tot|recoverable|result|dw|dry"
    r"|icp[-_ ]?(?:ms|oes|aes|\d+)?|p?xrf|aas|afs)(?![a-z])|表层|深层|\(\s*\)"
)
SENTINELS = (999, 9999, 99999, 999999)
MANY_NON_DETECTS = 0.15


@cache
def pollutant_of(header: str) -> str:
    """
    >>> [pollutant_of(header) for header in ("Hg_Shallow_mgkg", "ARSENIC, TOTAL", "Chromium, hexavalent", "Cd_rice")]
    ['Hg', 'As', 'Cr(VI)', 'Cd_rice']
    >>> [pollutant_of(header) for header in ("镉含量(mg/kg)", "铅 Pb", "ω(Hg)/10-9", "铬(六价)", "有效态镉")]
    ['Cd', 'Pb', 'Hg', 'Cr(VI)', '有效态镉']
    """
    name = split_header(header)[0]
    if is_known(plain := _plainly(name)):
        return plain
    noun, comma, adjective = name.rpartition(",")
    spellings = (
        f"{adjective} {noun}" if comma else name,
        HARMLESS.sub(" ", name).strip(" _,-"),
        re.sub(r"\(as \w+\)|(?i:\W+total)", "", name),
    )
    return next(filter(is_known, map(_plainly, spellings)), name)


def _plainly(name: str) -> str:
    if is_known(name):
        return canonical(name)
    bare = FILLER.sub(" ", name).strip(" _,")
    if is_known(bare):
        return canonical(bare)
    symbols = {canonical(word) for word in re.findall(r"[A-Za-z0-9+]+|[^\x00-\x7f]+", bare)}
    return symbols.pop() if len(symbols) == 1 and is_known(*symbols) else name


def among_species(names: Sequence[str], species: Sequence[str], place: str) -> list[str]:
    """Each name as it is spelt in `species`."""
    spellings = {name_key(pollutant_of(name)): name for name in species}
    keys = [name_key(pollutant_of(name)) for name in names]
    if unknown := listed(name for name, spelling in zip(names, keys, strict=True) if spelling not in spellings):
        raise problem(
            place, "{unknown} is not a species. Choose from {species}.", unknown=unknown, species=listed(species, 30)
        )
    return [spellings[spelling] for spelling in keys]


def pollutants_in(table: Table) -> list[str]:
    return list(dict.fromkeys(name for name in map(pollutant_of, table.columns) if is_known(name)))


def warn_of_unknown_concentrations(table: Table, named: Collection[str] = ()) -> None:
    """Columns in the units of a trace substance that are of no known pollutant, and that nothing has used or named."""
    used = {*named, *(column for account in table.accounts for column in account.used)}
    traces = (name for name in table.columns if MG_KG.get(unit_key(split_header(name)[1] or ""), 1e3) <= 1)
    unknown = (split_header(name)[0] for name in traces if name not in used and not is_known(pollutant_of(name)))
    if names := listed((name for name in unknown if name not in named), 20):
        warn(
            about(
                table.place,
                "these are not known pollutants, and are not used: {names}. To use one, list it under pollutants.",
                names=names,
            )
        )


def pollutant_column(table: Table, pollutant: str, given: str | None, key: str) -> str:
    if not given:
        wanted = name_key(canonical(pollutant))
        for reading in (lambda header: _plainly(split_header(header)[0]), pollutant_of):
            if column := table.matching(lambda header: name_key(reading(header)) == wanted, key):  # noqa: B023
                return column
    return table.column(given or pollutant, key)


def concentration_unit(table: Table, column: str, stated: str | None, default: str | None) -> str:
    header_unit = split_header(column)[1]
    if stated and header_unit and unit_key(stated) != unit_key(header_unit):
        warn(about(table.place, "{column} is read in {stated}, as the study says.", column=column, stated=stated))
    if unit := stated or header_unit or default:
        return unit
    titles, remarks = table.around(column)
    around = units_in(f"{titles}\n{remarks}")
    factors = {MG_KG.get(unit_key(unit)) for unit in around}
    if factors <= {1}:
        if not around:
            note(about(table.place, "{column} has no unit; mg/kg is assumed.", column=column))
        return "mg/kg"
    words = re.findall(r"[A-Z][a-z]|[\u4e00-\u9fff]", titles)
    if len(factors) == 1 and units_in(titles) and not any(map(is_known, words)):
        return around[0]
    raise table.unclear_unit(column, around)


def read_concentrations(
    table: Table,
    column: str,
    *,
    unit: str | None = None,
    default_unit: str | None = None,
    rule: Rule | None = "half",
    detection_limit: float | None = None,
    negative_is_non_detect: bool = False,
) -> Concentrations:
    """`unit` overrides the header's, and `default_unit` stands in for it. `detection_limit` is in mg/kg."""
    unit = concentration_unit(table, column, unit, default_unit)
    scale = factor(unit, MG_KG, f"{table.place}, {column}")
    if scale != 1:
        note(about(table.place, "{column} is converted from {unit} to mg/kg.", column=column, unit=unit))
    values, limits = censored_numbers(
        table, column, rule, detection_limit and detection_limit / scale, negative_is_non_detect
    )
    table.refuse(
        values < 0,
        column,
        tr("is negative. If it means below that limit, set negative_is_non_detect = true; if no data, set nodata."),
    )
    table.refuse(values * scale > 1e6, column, tr("is more than the whole sample. Check the unit."))
    if np.isnan(values).all():
        raise problem(table.place, "the column {column} has no values. Fill it in.", column=column)
    for odd, fault in (
        (np.isnan(values), tr("have no value and are left out")),
        ((values == 0) & np.isnan(limits), tr("are 0; write non-detects as <limit")),
        (np.isin(values, SENTINELS[1:]), tr("are all nines; if that means no data, set nodata")),
    ):
        if odd.any():
            rows = table.row_numbers(odd)
            warn(
                about(
                    table.place,
                    "in {column}, {odd_count} of {count} rows {fault} (rows {rows}).",
                    column=column,
                    odd_count=odd.sum(),
                    count=len(odd),
                    fault=fault,
                    rows=rows,
                )
            )
    return Concentrations(column, values * scale, limits * scale)


def _without_qualifiers(table: Table, column: str, texts: pd.Series, below: np.ndarray) -> pd.Series:
    """0.5 J is 0.5, and 0.5 R is rejected. Other text is refused, without advice that would drop a clean sample."""
    parts = texts.str.extract(f"^{QUALIFIED.pattern}$")
    is_rejected = (parts["code"].fillna("").str.contains("R") | (texts == "R")).to_numpy(bool)
    if is_rejected.any():
        warn(
            about(
                table.place,
                "{count} rejected results of {column} are left out.",
                count=is_rejected.sum(),
                column=column,
            )
        )
    texts = parts["number"].fillna(texts).astype(object).mask(is_rejected | texts.str.fullmatch(NOT_MEASURED), "")
    table.refuse(
        ~(below | table.is_missing(texts) | texts.map(readings).astype(bool).to_numpy()),
        column,
        tr(
            "is not a number. If nothing was detected, write it as <0.01; if nothing was measured, empty it or list it "
            "under nodata."
        ),
    )
    return texts


def censored_numbers(
    table: Table,
    column: str,
    rule: Rule | None = "half",
    limit: float | None = None,
    negative_is_non_detect: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of a column with its non-detects replaced by the rule, and their limits; in the column's unit.

    Without a rule they stay at their limits, which are 0 if none is stated.
    """
    texts = table.texts(column)
    is_bare = np.array([bool(BARE_NUMBER.fullmatch(text)) for text in texts.tolist()], bool)  # nearly every cell
    matches = [None if bare else NON_DETECT.fullmatch(text) for text, bare in zip(texts.tolist(), is_bare, strict=True)]
    below = np.array([match is not None for match in matches], bool)
    if (dropped := below & table.is_missing(texts)).any():
        warn(
            about(
                table.place,
                "nodata drops {count} non-detects of {column}. They are the cleanest samples: take them off it.",
                count=dropped.sum(),
                column=column,
            )
        )
    below &= ~dropped
    if not is_bare.all():
        texts = texts.copy()
        texts[~is_bare] = _without_qualifiers(table.take(~is_bare), column, texts[~is_bare], below[~is_bare]).to_numpy()
    unstated = "" if limit else table.limits.get(column, "").lstrip("<")
    stated = [match[match.lastgroup] if match and match.lastgroup else unstated for match in matches]
    table.refuse(
        below & np.array([bool(text) and not readings(text) for text in stated], bool),
        column,
        tr("is a non-detect whose limit cannot be read. Write it as <0.01."),
    )
    values = table.numbers(column, pd.Series(np.where(below, stated, texts), dtype=object))
    if negative_is_non_detect:
        table.refuse(np.isin(-values, SENTINELS), column, tr("looks like no data. Set nodata."))
        below, values = below | (values < 0), np.abs(values)
    if limit:
        values[below & np.isnan(values)] = limit
    table.refuse(
        below & ~(values > 0) & (rule not in ("zero", None)),
        column,
        tr(
            "is a non-detect without its limit. Write it as <0.01, or set a pollutant's detection_limit if the study "
            "has that key."
        ),
    )
    limits = np.where(below, np.nan_to_num(values), np.nan)
    if rule is None:
        return np.where(below, limits, values), limits
    if below.any():
        share = below.sum() / (below | ~np.isnan(values)).sum()
        taken = {
            "half": tr("half the limit"),
            "zero": "0",
            "limit": tr("the limit"),
            "sqrt2": tr("the limit over √2"),
        }[rule]
        (warn if share > MANY_NON_DETECTS else note)(
            about(
                table.place,
                "{count} values of {column} ({share:.1%}) are non-detects, taken as {taken}.",
                count=below.sum(),
                column=column,
                share=share,
                taken=taken,
            )
        )
    return np.where(below, limits * SHARE_OF_LIMIT[rule], values), limits
