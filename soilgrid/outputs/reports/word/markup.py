"""The parts of Word's format that python-docx has no calls for."""

import re
from typing import Any

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph

from soilgrid.outputs.templating import NOT_IN_XML

TWIPS = 20  # in a point
MINUS = re.compile(r"(?<![\w.%])-(?=\d)|(?<=\de)-(?=\d)")


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def remove(parent: Any, path: str) -> None:
    for child in parent.xpath(path):
        child.getparent().remove(child)


def clean(text: str) -> str:
    """On one line, and without what XML forbids."""
    return re.sub(r"\s*[\r\n\t]\s*", " ", NOT_IN_XML.sub(" ", text))


def between_minuses(text: str) -> list[str]:
    """Word would end a line after a minus sign, so each is written as a hyphen that does not break.

    >>> between_minuses("HJ 25.3-2019: -4 or 1e-06")
    ['HJ 25.3-2019: ', '4 or 1e', '06']
    """
    return MINUS.split(text)


def add_text(paragraph: Paragraph, text: str) -> Any:
    run = paragraph.add_run()
    for index, part in enumerate(between_minuses(clean(text))):
        if index:
            run.element.append(element("noBreakHyphen"))
        run.add_text(part)
    return run


def leave_grid(paragraph: Paragraph) -> None:
    settings = paragraph._p.get_or_add_pPr()
    settings.insert_element_before(element("snapToGrid", val=0), "w:spacing", "w:ind", "w:jc")


def begin_field(paragraph: Paragraph, instruction: str) -> None:
    code = element("instrText")
    code.text = f" {instruction} "
    code.set(qn("xml:space"), "preserve")
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run().element.append(part)


def end_field(paragraph: Paragraph) -> None:
    paragraph.add_run().element.append(element("fldChar", fldCharType="end"))


def add_field(paragraph: Paragraph, instruction: str, shown: object) -> None:
    begin_field(paragraph, instruction)
    paragraph.add_run(str(shown))
    end_field(paragraph)
