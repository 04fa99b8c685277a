"""The cover and the contents, in a section of their own without page numbers."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import date

from docx.enum.text import WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.shared import Pt
from docx.text.paragraph import Paragraph

from soilgrid.messages import Words, current_language, tr
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Cover
from soilgrid.outputs.reports.word.body import Entry
from soilgrid.outputs.reports.word.markup import add_field, add_text, begin_field, element, end_field, remove
from soilgrid.outputs.reports.word.stationery import Stationery

SUBTITLES = {
    "regional": Words("Risk zoning of contaminated soil"),
    "capacity": Words("Carrying capacity, and the soil to treat"),
    "sites": Words("Risk and benefit of contaminated parcels"),
    "inventory": Words("Inventory of the sources of soil pollution"),
    "ecology": Words("Ecological risk assessment of soil"),
}
ABOVE_TITLE, ABOVE_NAMES = 0.22, 0.28  # of the page


def add_cover(paper: Stationery, findings: Findings, cover: Cover, byline: str) -> None:
    def line(style: str, text: str, above: float = 0) -> None:
        paragraph = paper.paragraph(style)
        add_text(paragraph, text)
        if above:
            paragraph.paragraph_format.space_before = Pt(round(above * paper.height.least))

    paper.paragraph("Report Cover")  # some programs drop the space above a page's first paragraph
    line("Title", findings.name, ABOVE_TITLE)
    line("Subtitle", str(SUBTITLES[findings.summary["kind"]]))
    day = date.fromisoformat(findings.summary["created"][:10])
    lines = [
        cover.prepared_for and tr("Prepared for: {name}", name=cover.prepared_for),
        cover.prepared_by and tr("Prepared by: {name}", name=cover.prepared_by),
        f"{day.year} 年 {day.month} 月 {day.day} 日" if current_language() == "zh" else day.isoformat(),
    ]
    for index, text in enumerate(filter(None, lines)):
        line("Report Cover", text, 0 if index else ABOVE_NAMES)
    line("Report Byline", byline.replace(f"{day.isoformat()} · ", ""))


def add_contents(paper: Stationery, entries: Sequence[Entry], pages: Mapping[Paragraph, int]) -> None:
    """A field that Word can update, already filled in."""
    paragraph = paper.paragraph("TOC Heading")
    paragraph.add_run(tr("Contents"))
    paragraph.paragraph_format.page_break_before = True
    for index, entry in enumerate(entries):
        paragraph = paper.paragraph(f"toc {entry.level}")
        if not paper.styles[f"toc {entry.level}"].setting("w:pPr/w:tabs/w:tab[@w:val='right']/@w:pos"):
            paragraph.paragraph_format.tab_stops.add_tab_stop(
                Pt(paper.width_pt), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS
            )
        for position in paper.styles[f"toc {entry.level}"].left_tabs():
            paragraph.paragraph_format.tab_stops.add_tab_stop(Pt(position), WD_TAB_ALIGNMENT.CLEAR)
        if index == 0:
            begin_field(paragraph, r'TOC \o "1-2" \h \z')
        link, start = element("hyperlink", anchor=entry.bookmark), len(paragraph._p)
        add_text(paragraph, entry.text).add_tab()
        add_field(paragraph, rf"PAGEREF {entry.bookmark} \h", pages[entry.paragraph])
        link.extend(paragraph._p[start:])
        paragraph._p.append(link)
    last = paper.paragraph("Report Cover")  # outside the field, so that updating it keeps the section
    if entries:
        end_field(last)
    _end_section(paper, last)


def _end_section(paper: Stationery, paragraph: Paragraph) -> None:
    """The cover keeps a template's header for the first page."""
    body = paper.document.sections[0]._sectPr
    front = deepcopy(body)
    remove(front, "w:headerReference[@w:type != 'first'] | w:footerReference[@w:type != 'first'] | w:pgNumType")
    remove(body, "w:headerReference[@w:type = 'first'] | w:footerReference[@w:type = 'first'] | w:titlePg")
    paragraph._p.set_sectPr(front)
