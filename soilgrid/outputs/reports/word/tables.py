"""A table, with its header repeated on each page and its rows at known heights."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from docx.oxml import parse_xml
from docx.table import Table

from soilgrid.messages import current_language
from soilgrid.outputs.reports.word.columns import GUTTER_EM, PADDING_EM, SHORT_TEXT_EM, Piece, is_number
from soilgrid.outputs.reports.word.markup import TWIPS, between_minuses
from soilgrid.outputs.reports.word.measure import Span, most_lines, widest_em
from soilgrid.outputs.reports.word.pages import Item
from soilgrid.outputs.reports.word.stationery import Stationery
from soilgrid.outputs.templating import render

ROW_PADDING_PT = 5
RULES_PT = 4
UNBROKEN_SHARE = 0.3  # of a page: a table up to this height is kept on one


def _alignment(cells: Sequence[str]) -> str:
    if current_language() == "zh":
        is_long = any(widest_em(text) > SHORT_TEXT_EM and not is_number(text) for text in cells)
        return "left" if is_long else "center"
    filled = [text for text in cells if text not in ("", "–")]
    texts = [text for text in filled if not is_number(text)]
    is_numeric = len(set(texts)) <= 1 and len(texts) < len(filled)  # but for a remark such as "not assessed"
    return "right" if is_numeric or not filled else "left"


def add_table(paper: Stationery, piece: Piece, all_rows: Sequence[Sequence[str]]) -> list[Item]:
    """The first row is the header. The heights are written once the pages are laid out."""
    rows = [[row[column] for column in piece.columns] for row in all_rows]
    style = paper.styles["Report Table Text"]
    alignments = [_alignment(column[1:]) for column in zip(*rows, strict=True)]
    indents_pt = [
        min(GUTTER_EM * piece.size_pt, max(spare_pt, 0)) if sides == ("right", "left") else 0
        for sides, spare_pt in zip(pairwise(["", *alignments]), piece.spare_pt, strict=True)
    ]
    widths_em = np.subtract(piece.widths_pt, indents_pt) / piece.size_pt - 2 * PADDING_EM
    line_pt = style.line(paper.grid_pt).most
    heights_pt = [ROW_PADDING_PT + line_pt * max(map(most_lines, row, widths_em)) for row in rows]
    is_short = sum(heights_pt) <= UNBROKEN_SHARE * paper.height.least
    last = len(rows) - 1
    # Two rows at least stay with the header, and two go on to a new page.
    keeps = [index < last and (is_short or index < 2 or index == last - 1) for index in range(len(rows))]
    markup = render(
        "word_table.xml",
        table_style=paper.styles["Report Table"].id,
        text_style=style.id,
        half_points=round(2 * piece.size_pt) if piece.size_pt != style.size_pt else None,
        padding=int(PADDING_EM * piece.size_pt * TWIPS),
        widths=[int(width_pt * TWIPS) for width_pt in piece.widths_pt],
        alignments=alignments,
        indents=[int(indent_pt * TWIPS) for indent_pt in indents_pt],
        rows=[[[text] if is_number(text) else between_minuses(text) for text in row] for row in rows],
        keeps=keeps,
    )
    table = Table(paper.document.element.body._insert_tbl(parse_xml(markup)), paper.document)
    header, *others = table.rows
    items = [Item(Span(heights_pt[0], heights_pt[0] + RULES_PT), keeps_with_next=keeps[0], row=header)]
    for row, height_pt, keep in zip(others, heights_pt[1:], keeps[1:], strict=True):
        items.append(Item(Span(height_pt, height_pt), keeps_with_next=keep, header_pt=items[0].height.most, row=row))
    return items
