"""Units in headers and keys, and their factors to the units used inside."""

import re
import unicodedata
from collections.abc import Mapping

from soilgrid.messages import listed, problem

Units = Mapping[str, float]

MG_KG: Units = {
    **{"mg/kg": 1, "μg/g": 1, "ppm": 1, "g/t": 1, "μg/kg": 1e-3, "ng/g": 1e-3, "ppb": 1e-3},
    **{"ng/kg": 1e-6, "pg/g": 1e-6, "g/kg": 1e3, "mg/g": 1e3, "%": 1e4, "10-6": 1, "10-9": 1e-3, "10-2": 1e4},
}
MG_L: Units = {"mg/l": 1, "μg/l": 1e-3, "ng/l": 1e-6, "g/l": 1e3, "μg/ml": 1, "ng/ml": 1e-3, "ppm": 1, "ppb": 1e-3}
PERCENT: Units = {"%": 1, "g/100g": 1, "g/kg": 0.1, "mg/g": 0.1, "‰": 0.1, "dg/kg": 0.01, "fraction": 100}
METRES: Units = {"m": 1, "km": 1000, "cm": 0.01, "ft": 0.3048}
M_S: Units = {"m/s": 1, "0.1m/s": 0.1, "km/h": 1 / 3.6, "kn": 1852 / 3600, "mph": 0.44704}
WORDS = {"毫克": "mg", "微克": "μg", "纳克": "ng", "千克": "kg", "公斤": "kg", "克": "g", "千米": "km", "公里": "km"}
WORDS |= {"毫米": "mm", "厘米": "cm", "米": "m", "秒": "s", "每": "/", "mcg": "μg", "ug": "μg", "knots": "kn"}

_MASS = r"(?:[mμunpdk?\ufffd]?g|mcg|[毫微纳千]?克|公斤)"
_PER = rf"(?:[/每]\s*(?:{_MASS}|100\s?g|t|m?l|m[23])|[\s·.*•⋅]*(?:{_MASS}|l)\s*\^?-1|_(?:per_)?(?:k?g|l)|kg)"
_RATIO = rf"{_MASS}\s*{_PER}"
_BASIS = r"(?:[\s,_-]*(?:dw|dm|\bts|d\.w\.|dry(?: weight| wt\.?| soil)?|干重|干基|干土))?"
_OTHER = r"pp[mbt]|%|‰|[×x]?10\^?-[269]|(?:0\.1\s?)?m[/_]s|m[·\s]?s-1|km[/_]h"
IN_TEXT = re.compile(rf"(?<![a-z])(?:{_RATIO}|pp[mb]|(?<![\d\-.])10\^?-[69](?![\d日]))(?![a-z])", re.IGNORECASE)
TRAILING = re.compile(rf"(?:(?<![a-zμ])|^)(?P<unit>{_RATIO}|{_OTHER}){_BASIS}[\s)\]]*$", re.IGNORECASE)
BRACKETED = re.compile(r"[(\[]\s*(?P<unit>[^()\[\]]*)[)\]]\s*$")
COUNTING_WORDS = "种类项家处所座名"
PLAIN = re.compile(
    rf"[{COUNTING_WORDS}]|"
    r".*[/%每].*|万?人次?|[万亿]?元|cny|万?m[23]|[hk]m2|ha|公顷|亩|[平立]方米|h|min|小时|分钟|个|次|"
    r"(?:0\.1 ?)?(?:[kcm]?m|ft|[千厘毫]?米|公里)|°.?|度|deg(?:rees?)?|kn|knots|mph|mw|a|年|级|无量纲",
    re.IGNORECASE,
)
NOT_IN_A_UNIT = re.compile(r"[:,]|(?![万元亩米公里顷斤人平方立千厘毫微纳克吨升年天秒度级每个次种家处])[\u4e00-\u9fff]")
# Units only in a row of units: in a header, Cr(t) is total chromium.
BARE = re.compile(r"[mμuk]?g|t|m?[lL]|d|s|万?吨|[千毫]?克|公斤|毫?升|天")
NONE = {"-", "--", "/", "—", "无量纲"}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("【", "[").replace("】", "]").strip()


def split_header(header: str) -> tuple[str, str | None]:
    """
    >>> [split_header(header) for header in ("镉（μg/kg）", "Cd/(mg·kg⁻¹)", "Pb_ppm", "Cr(VI)", "x(m)")]
    [('镉', 'μg/kg'), ('Cd', 'mg·kg-1'), ('Pb', 'ppm'), ('Cr(VI)', None), ('x', 'm')]
    """
    text = _plain(header)
    match = BRACKETED.search(text)
    if not match or not PLAIN.fullmatch(match["unit"].strip()) or TRAILING.fullmatch(match["unit"]):
        match = TRAILING.search(text) or IN_TEXT.search(text)
    if not match:
        return text, None
    name = text[: match.start()].rstrip(" _/,:([\n") + text[match.end() :].lstrip(")]")
    return name, (match["unit"] if "unit" in match.groupdict() else match[0]).strip()


def is_unit(text: str) -> bool:
    """
    >>> [is_unit(text) for text in ("(mg/kg)", "cmol/kg", "°", "Cd (ng/g)", "Cd/ppm", "-")]
    [True, True, True, False, False, False]
    """
    text = _plain(text).strip("()[] ")
    if text in NONE or TRAILING.fullmatch(text):
        return text not in NONE
    is_plain = PLAIN.fullmatch(text) and len(text) < 12 and not NOT_IN_A_UNIT.search(text)
    return bool(is_plain) and split_header(f"{text})" if "(" in text else text)[1] is None


def units_in(text: str) -> list[str]:
    return IN_TEXT.findall(_plain(text))


def mentions(text: str, units: Units) -> list[str]:
    """Those of the units that a title or note names. One as short as m counts only after the word unit."""
    text = _plain(text).lower().replace(" ", "")
    for word, symbol in WORDS.items():
        text = text.replace(word, symbol)

    def is_named(unit: str) -> bool:
        prefix = r"(?:单位|units?)[:为是]?" if len(unit) < 3 and unit.isascii() else ""
        return bool(re.search(f"{prefix}(?<![万]){re.escape(unit)}(?![a-z/])", text))

    return list(filter(is_named, units))


def unit_key(unit: str) -> str:
    """
    >>> {unit_key(unit) for unit in ("ug/kg", "µg kg-1", "μg·kg⁻¹", "ug_kg", "微克/千克", "ugkg")}
    {'μg/kg'}
    """
    text = re.sub(_BASIS + "$", "", _plain(unit).lower().strip("()[] "), count=1)
    text = re.sub(r"^(?:单位|units?)\s*:?\s*", "", text)
    for word, symbol in WORDS.items():
        text = text.replace(word, symbol)
    text = re.sub(r"(?<=[gm])[\s·.*•⋅]*(k?g|l|s|h)\s*\^?-1$", r"/\1", text)
    text = re.sub(r"_(?:per_)?|(?<=g)(?=kg$)", "/", text)
    return re.sub(r"[\s^]|^[×x]", "", text).replace("²", "2")


def factor(unit: str, units: Units, place: object) -> float:
    if unit_key(unit) not in units:
        raise problem(
            place, "the unit {unit} cannot be used here. Give the values in {units}.", unit=unit, units=listed(units, 9)
        )
    return units[unit_key(unit)]
