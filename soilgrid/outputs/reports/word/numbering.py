"""The numbers of headings, and bullets."""

import re
from collections.abc import Sequence
from typing import Any

from docx.document import Document
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.parts.numbering import NumberingPart

from soilgrid.outputs.reports.word.markup import element

CHINESE_DIGITS = "〇一二三四五六七八九"
ROMAN_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")


def definitions(document: Document) -> Any:
    """A file that never had a list lacks this part."""
    try:
        return document.part.part_related_by(RELATIONSHIP_TYPE.NUMBERING).element  # type: ignore[attr-defined]
    except KeyError:
        root, name = parse_xml(f"<w:numbering {nsdecls('w')}/>"), PackURI("/word/numbering.xml")
        part = NumberingPart(name, CONTENT_TYPE.WML_NUMBERING, root, document.part.package)
        document.part.relate_to(part, RELATIONSHIP_TYPE.NUMBERING)
        return root


def add_list(document: Document, form: str, levels: Sequence[tuple[Any, str]]) -> None:
    """Number styles by a new list. A level is a style's element and its pattern, such as %1.%2."""
    root = definitions(document)
    abstract_id = max(map(int, root.xpath("w:abstractNum/@w:abstractNumId")), default=0) + 1
    number_id = max(map(int, root.xpath("w:num/@w:numId")), default=0) + 1
    abstract, number = element("abstractNum", abstractNumId=abstract_id), element("num", numId=number_id)
    number.append(element("abstractNumId", val=abstract_id))
    for index, (style, pattern) in enumerate(levels):
        level, suffix = element("lvl", ilvl=index), "tab" if form == "bullet" else "space"
        settings = {"start": 1, "numFmt": form, "pStyle": style.styleId, "suff": suffix, "lvlText": pattern}
        level.extend(element(tag, val=value) for tag, value in settings.items())
        abstract.append(level)
        reference = style.get_or_add_pPr().get_or_add_numPr()
        reference.get_or_add_ilvl().val, reference.get_or_add_numId().val = index, number_id
    # Word wants the abstract lists before the others.
    position = len(root.xpath("w:numPicBullet | w:abstractNum"))
    root.insert(position, abstract)
    root.insert(position + 1 + len(root.xpath("w:num")), number)


def numeral(number: int, form: str) -> str:
    """
    >>> [numeral(14, form) for form in ("decimal", "chineseCounting", "upperRoman", "lowerLetter")]
    ['14', '十四', 'XIV', 'n']
    """
    tens, units = divmod(number, 10)
    if form.startswith(("chinese", "japanese", "taiwanese", "ideograph")) and tens < 10:
        leading = {0: "", 1: "十"}.get(tens, CHINESE_DIGITS[tens] + "十")
        return leading + (CHINESE_DIGITS[units] if units else "")
    if form.endswith(("Roman", "Letter")):
        text = "X" * tens + ROMAN_UNITS[units] if form.endswith("Roman") else chr(ord("A") + (number - 1) % 26)
        return text.lower() if form.startswith("lower") else text
    return f"{number:02}" if form == "decimalZero" else str(number)


def heading_number(document: Document, number_id: int, counts: Sequence[int]) -> str:
    """What Word puts before a heading, for the contents. `counts` are the headings so far at each level down to it."""
    root = definitions(document)
    abstract = f"w:abstractNum[@w:abstractNumId = ../w:num[@w:numId={number_id}]/w:abstractNumId/@w:val]"

    def setting(level: int, tag: str, default: str) -> str:
        return next(iter(root.xpath(f"{abstract}/w:lvl[@w:ilvl={level}]/w:{tag}/@w:val")), default)

    own_level = len(counts) - 1
    is_arabic = bool(root.xpath(f"{abstract}/w:lvl[@w:ilvl={own_level}]/w:isLgl"))

    def filled(match: re.Match[str]) -> str:
        level = min(int(match[1]) - 1, own_level)
        count = max(counts[level], 1) + int(setting(level, "start", "1")) - 1
        return numeral(count, "decimal" if is_arabic else setting(level, "numFmt", "decimal"))

    return re.sub(r"%([1-9])", filled, setting(own_level, "lvlText", ""))
