"""A report's blocks as Word's headings, paragraphs, tables and figures."""

import io
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from docx.shared import Pt
from docx.text.paragraph import Paragraph

from soilgrid.messages import current_language, tr
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.reports.document import Listing
from soilgrid.outputs.reports.word.columns import fit_columns
from soilgrid.outputs.reports.word.markup import add_field, add_text, clean, element, leave_grid
from soilgrid.outputs.reports.word.measure import Span
from soilgrid.outputs.reports.word.numbering import heading_number
from soilgrid.outputs.reports.word.pages import Item
from soilgrid.outputs.reports.word.stationery import Stationery
from soilgrid.outputs.reports.word.tables import add_table

CLEARANCE_PT = 12
DESCENT_PT = 3  # of the line that a picture stands on
LARGEST_SCALE, SMALL_CHART_SCALE = 0.9, 0.7  # of a picture as it was drawn
SMALL_CHART_IN = 6
FIRST_FIGURE_SHARE, FIGURE_SHARE = 0.56, 0.42  # of a page's height; two of the latter fit under a heading


@dataclass(frozen=True)
class Entry:
    """A heading, as the contents list it."""

    text: str
    level: int
    bookmark: str
    paragraph: Paragraph


class Body:
    def __init__(self, paper: Stationery) -> None:
        self.paper = paper
        self.items: list[Item] = []
        self.entries: list[Entry] = []
        self._captions, self._headings = Counter[str](), [0, 0]
        self._clearance_pt, self._after_pt = 0.0, 0.0  # that a table or figure wants below it; of the last paragraph

    def _paragraph(self, style_name: str, text: str, *, keep: bool = False, bold: bool = False) -> Paragraph:
        """An empty one, with room for the text."""
        paper, style = self.paper, self.paper.styles[style_name]
        paragraph, height = paper.paragraph(style_name), style.height(text, paper.width_pt, paper.grid_pt, bold=bold)
        if keep != style.is_on("w:pPr/w:keepNext"):
            paragraph.paragraph_format.keep_with_next = keep
        if not style.is_on("w:pPr/w:keepLines"):
            paragraph.paragraph_format.keep_together = True
        if style.disputes_grid(paper.grid_pt):
            leave_grid(paragraph)
            paragraph.paragraph_format.line_spacing = Pt(style.line(paper.grid_pt).most)
        before_pt, after_pt = style.points("w:spacing/@w:before"), style.points("w:spacing/@w:after")
        if before_pt < self._clearance_pt:
            before_pt = self._clearance_pt
            paragraph.paragraph_format.space_before = Pt(before_pt)
        # Some programs add the spaces between two paragraphs, and some take the larger. A style may also drop them.
        gap_pt = 0 if style.is_on("w:pPr/w:contextualSpacing") else max(before_pt, self._after_pt)
        starts_page = style.is_on("w:pPr/w:pageBreakBefore")
        self.items.append(Item(height + Span(0, before_pt + after_pt), paragraph, keep, starts_page, gap_pt=gap_pt))
        self._clearance_pt, self._after_pt = 0, after_pt
        return paragraph

    def text(self, text: str, style: str = "Body Text", *, bold: bool = False) -> None:
        add_text(self._paragraph(style, text, bold=bold), text).bold = bold or None

    def warnings(self, texts: Sequence[str]) -> None:
        """The first stays on the page of the result above it, unless that is a table that may break."""
        start = max((index for index, item in enumerate(self.items) if item.paragraph), default=0)
        if self.items and all(item.keeps_with_next for item in self.items[start:-1]):
            last = self.items[-1] = replace(self.items[-1], keeps_with_next=True)
            for paragraph in [cell.paragraphs[0] for cell in last.row.cells] if last.row else [last.paragraph]:
                if paragraph:
                    paragraph.paragraph_format.keep_with_next = True
        for text in texts:
            self.text(text, "Report Warning")

    def heading(self, text: str, level: int) -> None:
        self._headings = [self._headings[0] + 1, 0] if level == 1 else [self._headings[0], self._headings[1] + 1]
        style, index = f"heading {level}", len(self.entries) + 1
        number_id = int(self.paper.styles[style].setting("w:pPr/w:numPr/w:numId/@w:val", "0"))
        numbered = f"{heading_number(self.paper.document, number_id, self._headings[:level])} {text}".strip()
        paragraph, bookmark = self._paragraph(style, numbered, keep=True), f"_Toc9{index:08}"
        paragraph._p.append(element("bookmarkStart", id=9000 + index, name=bookmark))
        add_text(paragraph, text)
        paragraph._p.append(element("bookmarkEnd", id=9000 + index))
        self.entries.append(Entry(numbered, level, bookmark, paragraph))

    def _caption(self, kind: str, text: str, *, keep: bool) -> None:
        self._captions[kind] += 1
        gap = "\u3000" if current_language() == "zh" else "  "
        paragraph = self._paragraph("caption", f"{kind} {self._captions[kind]}{gap}{text}", keep=keep)
        paragraph.add_run(f"{kind} ")
        add_field(paragraph, f"SEQ {kind} \\* ARABIC", self._captions[kind])
        add_text(paragraph, gap + text)

    def listing(self, block: Listing) -> None:
        rows, kind = [list(map(clean, row)) for row in (block.headers, *block.rows)], tr("Table")
        if not rows[0]:
            rows = [[tr("None.")]]
        size_pt = self.paper.styles["Report Table Text"].size_pt
        for index, piece in enumerate(fit_columns(rows[0], rows[1:], self.paper.width_pt, size_pt)):
            if index:
                text = tr("Table {number} (continued)", number=self._captions[kind])
                before, _, after = text.partition(str(self._captions[kind]))
                paragraph = self._paragraph("caption", text, keep=True)
                paragraph.add_run(before)
                add_field(paragraph, f"SEQ {kind} \\c", self._captions[kind])
                paragraph.add_run(after)
            else:
                self._caption(kind, block.caption, keep=True)
            self.items += add_table(self.paper, piece, rows)
            self._clearance_pt, self._after_pt = CLEARANCE_PT, 0

    def figure(self, picture: Picture, title: str) -> None:
        share = FIGURE_SHARE if self._captions[tr("Figure")] else FIRST_FIGURE_SHARE
        width_pt, height_pt = 72 * picture.width_in, 72 * picture.height_in
        largest = SMALL_CHART_SCALE if picture.width_in < SMALL_CHART_IN and not picture.is_map else LARGEST_SCALE
        scale = min(self.paper.width_pt / width_pt, share * self.paper.height.least / height_pt, largest)
        run = self._paragraph("Report Figure", "", keep=True).add_run()
        shape = run.add_picture(io.BytesIO(picture.png), Pt(scale * width_pt), Pt(scale * height_pt))
        shape._inline.docPr.set("descr", clean(title))
        height = Span(shape.height.pt, shape.height.pt + self.items[-1].height.most + DESCENT_PT)
        self.items[-1] = replace(self.items[-1], height=height, picture=shape)
        self._caption(tr("Figure"), title, keep=False)
        self._clearance_pt = CLEARANCE_PT

    def close(self) -> None:
        """Word wants a paragraph after the last table. This one is too small to start a page."""
        last = self.paper.paragraph("Report Table Text")
        last.paragraph_format.line_spacing = Pt(1)
