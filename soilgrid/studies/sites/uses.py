"""Land uses, as plans and records of sales name them."""

import re
from collections.abc import Collection

from soilgrid.messages import Words, tr
from soilgrid.standards.pollutants import name_key

# The letters are the codes of GB 50137. Numeric codes are not read: the national schemes disagree on them.
USE_PATTERNS = {
    "residential": r"住宅|居住|住房|商品房|商住|residen|housing|^r\d*$",
    "commercial": r"商业|商服|商务|商住|商办|办公|金融|零售|批发|餐饮|旅馆|commerc|retail|office|business|^b\d*$",
    "industrial": r"工业|工矿|仓储|物流|industr|warehous|^[mw]\d*$",
}
PLAN_PATTERNS = USE_PATTERNS | {"park": r"公园|绿地|park(?!ing)|greenspace|^g1?$"}
PLAN_WORDS = {
    "住宅": "residential",
    "居住": "residential",
    "商业": "commercial",
    "工业": "industrial",
    "公园": "park",
    "绿地": "park",
    "公园绿地": "park",
}
NEGATED = re.compile("非|non")
USE_WORDS = {"residential": Words("residential"), "commercial": Words("commercial"), "industrial": Words("industrial")}
ANY_USE = "any"


def use_words(use: str) -> str:
    return tr("any use") if use in ("", ANY_USE) else str(USE_WORDS.get(use, use))


def _sole_use(key: str, patterns: dict[str, str]) -> str | None:
    uses = [use for use, pattern in patterns.items() if re.search(pattern, key)]
    return uses[0] if len(uses) == 1 and not NEGATED.match(key) else None


def use_of(text: str) -> str:
    """A built-in use. Any other, or a mix of them, is a use of its own.

    >>> use_of("二类居住用地"), use_of("M1"), use_of("商住用地"), use_of("非住宅")
    ('residential', 'industrial', '商住', '非住宅')
    """
    key = name_key(text)
    return _sole_use(key, USE_PATTERNS) or key.removesuffix("用地")


def plan_of(text: str, described: Collection[str]) -> str | None:
    """A built-in plan, or one of those `described` in the study. Blank for no plan, and None for an unknown one.

    >>> plan_of("商服用地", []), plan_of("R2", ["住宅"]), plan_of("商住用地", ["商住"]), plan_of("工业遗址公园", [])
    ('commercial', '住宅', '商住', None)
    """
    key, plans = name_key(text), {name_key(name): name for name in described}
    if not key:
        return ""
    if plan := plans.get(key) or plans.get(key.removesuffix("用地")):
        return plan
    use = _sole_use(key, PLAN_PATTERNS)
    return next((name for name in described if use and PLAN_WORDS.get(name, name) == use), use)
