"""The empty document that a report is written into: soilgrid's own, or the user's with its text taken out."""

import io
import zipfile
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import docx
from docx.document import Document
from docx.enum.section import WD_SECTION
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import CONTENT_TYPE
from docx.opc.oxml import serialize_part_xml
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.section import Section
from docx.shared import Mm

from soilgrid.messages import InputError, tr
from soilgrid.outputs.reports.word.markup import TWIPS, add_field, element, remove
from soilgrid.outputs.reports.word.measure import Span
from soilgrid.outputs.reports.word.numbering import definitions
from soilgrid.outputs.reports.word.styles import Style, built_in_styles, complete_styles

A4 = {"page_width": Mm(210), "page_height": Mm(297), "header_distance": Mm(13), "footer_distance": Mm(13)}
A4 |= {f"{side}_margin": Mm(23) for side in ("left", "right", "top", "bottom")}
SMALLEST_TEXT_MM = 100
SPARE_PT = 6  # at the foot of a page, for rules and rounding
DOTX = "application/vnd.openxmlformats-officedocument.wordprocessingml.template.main+xml"
# By the ends of their types. Everything else belongs to the template's text: pictures, comments, embedded files.
KEPT_PARTS = ("styles", "settings", "theme", "fontTable", "numbering", "footnotes", "endnotes", "officeDocument")
UNWANTED_SETTINGS = [
    "trackRevisions",
    "documentProtection",
    "writeProtection",
    "mailMerge",
    "attachedTemplate",
    "docVars",
    "updateFields",
]


@dataclass(frozen=True, eq=False)
class Stationery:
    document: Document
    styles: dict[str, Style]
    width_pt: float  # of the text
    height: Span
    grid_pt: float

    def paragraph(self, style: str) -> Any:
        paragraph = self.document.add_paragraph()
        paragraph._p.style = self.styles[style].id
        return paragraph


def stationery(template: bytes | None) -> Stationery:
    """Does all that depends on the template, so that calling it is also the check of one."""
    if template is None:
        return _prepared(_emptied(_blank()), has_template=False)
    try:
        return _prepared(_emptied(_opened(template)), has_template=True)
    except InputError:
        raise
    except Exception:  # a damaged file fails in the zip, in the XML or in python-docx
        raise InputError(
            tr(
                "it cannot be read as a Word document. Open it in Word or WPS, and save it as .docx without a "
                "password or macros."
            )
        ) from None


def _blank() -> Document:
    document = docx.Document()
    document.styles.element[:] = built_in_styles(has_template=False).xpath("w:docDefaults")
    definitions(document)[:] = []
    for name, length in A4.items():
        setattr(document.sections[0], name, length)
    (compatibility,) = document.settings.element.xpath("w:compat")
    word = "http://schemas.microsoft.com/office/word"
    compatibility[:] = [element("compatSetting", name="compatibilityMode", uri=word, val=15)]
    return document


def _opened(template: bytes) -> Document:
    """python-docx refuses a .dotx, which differs only in its stated type."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(template)) as given, zipfile.ZipFile(stream, "w") as copy:
        for name in given.namelist():
            content = given.read(name)
            if name == "[Content_Types].xml":
                content = content.replace(DOTX.encode(), CONTENT_TYPE.WML_DOCUMENT_MAIN.encode())
            copy.writestr(name, content)
    return docx.Document(stream)


def _body_section(document: Document) -> Any:
    """The last upright one, with the headers and footers that it inherits: covers and wide tables have others."""
    sections = list(document.sections)
    if not sections:
        return element("sectPr")
    upright = [index for index, page in enumerate(sections) if (page.page_width or 0) <= (page.page_height or 0)]
    last = upright[-1] if upright else len(sections) - 1
    references = {
        (reference.tag, reference.get(qn("w:type"))): deepcopy(reference)
        for section in sections[: last + 1]
        for reference in section._sectPr.xpath("w:headerReference | w:footerReference")
    }
    settings = deepcopy(sections[last]._sectPr)
    remove(settings, "w:headerReference | w:footerReference | w:printerSettings | w:sectPrChange")
    remove(settings, "w:cols | w:pgNumType | w:vAlign")
    settings[:0] = references.values()
    return settings


def _emptied(document: Document) -> Document:
    section = _body_section(document)
    document.element.body[:] = [section]
    remove(document.settings.element, " | ".join(f"w:{name}" for name in UNWANTED_SETTINGS))
    _drop_links(document.part.package.rels, [])
    _drop_links(document.part.rels, document.element.xpath("//@r:id"))
    return document


def _drop_links(links: Any, used: list[str]) -> None:
    """A part that nothing links to is not saved."""
    for key, link in list(links.items()):
        kind = link.reltype.rpartition("/")[2]
        if kind not in KEPT_PARTS and key not in used:
            del links[key]
        elif kind in ("footnotes", "endnotes"):
            _keep_only_separators(link.target_part)
        elif kind == "settings":
            link.target_part.rels.clear()


def _keep_only_separators(part: Any) -> None:
    notes = parse_xml(part.blob)
    notes[:] = [note for note in notes if note.get(qn("w:type"), "normal") != "normal"]
    part._blob = serialize_part_xml(notes)
    part.rels.clear()


def _prepared(document: Document, *, has_template: bool) -> Stationery:
    styles, page = complete_styles(document, has_template=has_template), document.sections[0]
    for name, length in A4.items():
        if getattr(page, name) is None:
            setattr(page, name, length)
    page.gutter, page.start_type = page.gutter or Mm(0), WD_SECTION.NEW_PAGE
    _number_pages(document, styles["footer"])
    size_pt = {name: abs(getattr(page, name).pt) for name in [*A4, "gutter"]}
    width_pt = size_pt["page_width"] - size_pt["left_margin"] - size_pt["right_margin"] - size_pt["gutter"]
    pitches = page._sectPr.xpath("w:docGrid[@w:type and @w:type != 'default']/@w:linePitch")
    grid_pt = float(pitches[0]) / TWIPS if pitches else 0
    line_pt = styles["Normal"].line(grid_pt).most
    top_pt = max(size_pt["top_margin"], size_pt["header_distance"] + _height_pt(page.header, line_pt))
    bottom_pt = max(size_pt["bottom_margin"], size_pt["footer_distance"] + _height_pt(page.footer, line_pt))
    height = Span(
        size_pt["page_height"] - top_pt - bottom_pt - SPARE_PT - 2 * grid_pt,  # a grid leaves out part lines
        size_pt["page_height"] - size_pt["top_margin"] - size_pt["bottom_margin"],
    )
    if min(width_pt, height.least) < Mm(SMALLEST_TEXT_MM).pt:
        raise InputError(
            tr("its page leaves under {least} mm for the text. Use A4, or narrower margins.", least=SMALLEST_TEXT_MM)
        )
    paper = Stationery(document, styles, width_pt, height, grid_pt)
    for style in styles.values():
        style.height("", width_pt, paper.grid_pt)  # fails now if a length cannot be read
    return paper


def _height_pt(header: Any, line_pt: float) -> float:
    if header.is_linked_to_previous:  # there is none
        return 0
    pictures_emu = sum(map(int, header._element.xpath(".//wp:inline/wp:extent/@cy")))
    return line_pt * len(header._element.xpath("w:p | w:tbl/w:tr | w:sdt//w:p")) + pictures_emu / 12_700


def _number_pages(document: Document, style: Style) -> None:
    page: Section = document.sections[0]
    sides = [(page.header, page.footer)]
    if document.settings.odd_and_even_pages_header_footer:
        sides.append((page.even_page_header, page.even_page_footer))
    for header, footer in sides:
        codes = [
            code
            for part in (header, footer)
            if not part.is_linked_to_previous
            for code in part._element.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr")
        ]
        if "PAGE" not in " ".join(codes).upper().split():
            is_empty = footer.paragraphs and not footer.paragraphs[-1]._p.xpath(".//w:r")
            paragraph = footer.paragraphs[-1] if is_empty else footer.add_paragraph()
            paragraph._p.style, paragraph.alignment = style.id, WD_ALIGN_PARAGRAPH.CENTER
            add_field(paragraph, "PAGE", 1)
    numbers = element("pgNumType", fmt="decimal", start=1)
    page._sectPr.xpath("w:pgMar | w:paperSrc | w:pgBorders | w:lnNumType")[-1].addnext(numbers)
