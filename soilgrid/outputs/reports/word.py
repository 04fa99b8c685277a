"""report.docx: real headings, tables and numbered captions, so that it can be edited."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from soilgrid.messages import tr
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Bullets, Figure, Heading, Listing, Paragraph
from soilgrid.outputs.templating import NOT_IN_XML

TEXT_WIDTH_IN = 6.5
TALLEST_IN = 5.6, 4.3  # of the first figure, and of the rest, which fit two to a page


def _clean(text: str) -> str:
    return NOT_IN_XML.sub(" ", text)


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


class _Writer:
    def __init__(self) -> None:
        self.document, self.counts = docx.Document(), Counter[str]()
        page, styles = self.document.sections[0], self.document.styles
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(22)
        page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(page.footer.paragraphs[0], "PAGE", "1")
        self.cell_style = styles.add_style("Table Text", styles["Normal"].type)
        self.cell_style.paragraph_format.space_before = self.cell_style.paragraph_format.space_after = Pt(1.5)
        self.cell_style.paragraph_format.line_spacing = 1
        for name, points in {
            "Normal": 10.5,
            "Title": 22,
            "Heading 1": 15,
            "Heading 2": 12,
            "Caption": 9,
            "Table Text": 8.5,
        }.items():
            style = styles[name]
            style.font.size = Pt(points)
            fonts = style.element.get_or_add_rPr().get_or_add_rFonts()
            fonts.attrib.clear()  # the theme's fonts would win
            style.font.name = "Calibri"
            fonts.set(qn("w:eastAsia"), "SimSun" if name in ("Normal", "Table Text") else "SimHei")
            if name not in ("Normal", "Table Text"):
                style.font.color.rgb = RGBColor(0x1F, 0x4E, 0x79)
        language = OxmlElement("w:lang", {qn("w:val"): "en-GB", qn("w:eastAsia"): "zh-CN"})
        styles["Normal"].element.rPr.append(language)

    def caption(self, kind: str, text: str) -> Any:
        self.counts[kind] += 1
        paragraph = self.document.add_paragraph(f"{kind} ", "Caption")
        _field(paragraph, f"SEQ {kind} \\* ARABIC", str(self.counts[kind]))
        paragraph.add_run(f"  {_clean(text)}")
        return paragraph

    def listing(self, block: Listing) -> None:
        self.caption(tr("Table"), block.caption).paragraph_format.keep_with_next = True
        rows, numeric = [block.headers, *block.rows], block.numeric
        table = self.document.add_table(len(rows), len(numeric), "Light List Accent 1")
        table.autofit = False
        widths = [_width(column) for column in zip(*rows, strict=True)]
        inches = [Inches(TEXT_WIDTH_IN * width / sum(widths)) for width in widths]
        for column, width in zip(table.columns, inches, strict=True):
            column.width = width
        table._tbl.tblPr.find(qn("w:tblLook")).attrib.update({qn("w:firstColumn"): "0", qn("w:val"): "0420"})
        for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
            row._tr.get_or_add_trPr().extend(
                [OxmlElement("w:cantSplit"), *[OxmlElement("w:tblHeader")] * (number == 0)]
            )
            for cell, text, is_number, width in zip(row.cells, texts, numeric, inches, strict=True):
                cell.width, paragraph = width, cell.paragraphs[0]
                paragraph._p.style = self.cell_style.style_id
                paragraph.add_run(_clean(text))
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
                paragraph.paragraph_format.keep_with_next = len(rows) < 14 and number < len(rows) - 1
        self.document.add_paragraph(style=self.cell_style)

    def figure(self, picture: Picture, title: str) -> None:
        tallest_in = TALLEST_IN[self.counts[tr("Figure")] > 0]
        scale = min(TEXT_WIDTH_IN / picture.width_in, tallest_in / picture.height_in, 0.9)
        paragraph = self.document.add_paragraph()
        shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), Inches(scale * picture.width_in))
        shape._inline.docPr.set("descr", _clean(title))
        paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_after = True, Pt(2)
        paragraph.alignment = self.caption(tr("Figure"), title).alignment = WD_ALIGN_PARAGRAPH.CENTER


def _width(column: Sequence[str]) -> float:
    """In letters: enough for the header's longest word, and for most cells."""
    header, *cells = (text.encode("gb18030", "replace") for text in column)
    word = min(max(map(len, header.split()), default=0), 12 if header.isascii() else 8)
    return 3 + max(word, min(max(map(len, cells), default=0), 32))


def write_word(
    findings: Findings, blocks: Sequence[Block], pictures: Mapping[str, Picture], byline: str, path: Path
) -> None:
    writer = _Writer()
    document = writer.document
    properties = document.core_properties
    properties.title, properties.author, properties.comments = _clean(findings.name)[:255], "soilgrid", ""
    document.add_heading(_clean(findings.name), 0)
    document.add_paragraph(byline)
    for block in blocks:
        match block:
            case Heading(text, level):
                document.add_heading(_clean(text), level)
            case Paragraph(text, lead):
                document.add_paragraph().add_run(_clean(text)).bold = lead or None
            case Bullets(items):
                for item in items:
                    document.add_paragraph(_clean(item), "List Bullet")
            case Listing():
                writer.listing(block)
            case Figure(name):
                writer.figure(pictures[name], findings.title(name))
    document.save(str(path))
