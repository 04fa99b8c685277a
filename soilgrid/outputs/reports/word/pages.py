"""Which page each paragraph lands on, so that the contents are right without Word having to update them.

Every height is known only between two bounds. Where the two would break the page differently, the break is written
into the file. Elsewhere the text flows freely.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from docx.shape import InlineShape
from docx.shared import Pt
from docx.table import _Row
from docx.text.paragraph import Paragraph

from soilgrid.outputs.reports.word.measure import Span

MOST_SHRINKING = 0.2  # of a picture's height, to save it from leaving a gap at the foot of a page
ROW_CHANGES_PT = (0, -1, 1, -2, 2, 3, 4, 5)  # tried in turn, until it is certain on which page a table ends


@dataclass(frozen=True, eq=False)
class Item:
    """A paragraph or a table's row. Neither is split between pages."""

    height: Span
    paragraph: Paragraph | None = None
    keeps_with_next: bool = False
    starts_page: bool = False
    header_pt: float = 0  # what is repeated above a row at the top of a page
    gap_pt: float = 0  # the least space above it, unless it begins a page. The greatest is part of its height
    picture: InlineShape | None = None
    row: _Row | None = None


Run = list[list[Item]]


def _runs(items: Sequence[Item]) -> Iterator[Run]:
    """Groups that stay together, in runs that begin with a paragraph: only there can a break be written."""
    run: Run = []
    for item in items:
        if run and run[-1][-1].keeps_with_next and not item.starts_page:
            run[-1].append(item)
        elif run and item.paragraph is None:
            run.append([item])
        else:
            if run:
                yield run
            run = [[item]]
    if run:
        yield run


@dataclass(frozen=True)
class _Flow:
    turns: tuple[int, int]  # of the page, before a run's start and before its end
    used_pt: float  # of the last page


def _flow(run: Run, used_pt: float, page_pt: float, *, tight: bool) -> _Flow:
    turned_first, turned = False, 0
    for group in run:
        gap_pt = group[0].gap_pt if tight and used_pt else 0
        height_pt = sum(item.height.least + item.gap_pt if tight else item.height.most for item in group)
        height_pt -= group[0].gap_pt if tight else 0
        if used_pt and used_pt + gap_pt + height_pt > page_pt:
            turned_first |= group is run[0]
            turned, used_pt, gap_pt = turned + 1, group[0].header_pt, 0
        overflow, used_pt = divmod(used_pt + gap_pt + height_pt, page_pt)
        turned += int(overflow)
    return _Flow((int(turned_first), turned), used_pt)


def _shrunk_to_fit(group: list[Item], room_pt: float) -> list[Item]:
    excess_pt = sum(item.height.most for item in group) - room_pt + 1
    for index, item in enumerate(group):
        if item.picture and 0 < excess_pt <= MOST_SHRINKING * item.picture.height.pt:
            scale = 1 - excess_pt / item.picture.height.pt
            item.picture.width = Pt(scale * item.picture.width.pt)
            item.picture.height = Pt(scale * item.picture.height.pt)
            smaller = replace(item, height=item.height + Span(-excess_pt, -excess_pt))
            return [*group[:index], smaller, *group[index + 1 :]]
    return group


def _with_taller_rows(run: Run, change_pt: float) -> Run:
    def changed(item: Item) -> Item:
        header_pt = item.header_pt and item.header_pt + change_pt
        return replace(item, height=item.height + Span(change_pt, change_pt), header_pt=header_pt)

    return [[changed(item) if item.row else item for item in group] for group in run]


def _flows(run: Run, used: Span, page: Span) -> tuple[_Flow, _Flow]:
    return _flow(run, used.least, page.most, tight=True), _flow(run, used.most, page.least, tight=False)


def _settling_change_pt(run: Run, used: Span, page: Span) -> float | None:
    """Of its rows' heights, with which the run breaks the page alike at both bounds; None if there is none."""
    for change_pt in ROW_CHANGES_PT:
        tight, loose = _flows(_with_taller_rows(run, change_pt), used, page)
        # Not every program keeps a table's rows together, so that is not relied on to move one.
        moves_table = loose.turns[0] and any(item.row for item in run[0])
        if tight.turns == loose.turns and not moves_table:
            return change_pt
    return None


def paginate(items: Sequence[Item], page: Span) -> dict[Paragraph, int]:
    """The page of each paragraph, from 1. `page` is the height of the text."""
    pages: dict[Paragraph, int] = {}
    number, used = 1, Span(0, 0)
    for run in _runs(items):
        first, change_pt = run[0][0], None
        if not first.starts_page:
            run[0] = _shrunk_to_fit(run[0], page.least - used.most)
            change_pt = _settling_change_pt(run, used, page)
        if change_pt is None and used.most and first.paragraph:
            first.paragraph.paragraph_format.page_break_before = True
            number, used = number + 1, Span(0, 0)
            change_pt = _settling_change_pt(run, used, page)
        run = _with_taller_rows(run, change_pt or 0)
        for item in chain.from_iterable(run):
            if item.row:
                item.row.height = Pt(item.height.least)
        tight, loose = _flows(run, used, page)
        pages |= {item.paragraph: number + loose.turns[0] for item in run[0] if item.paragraph}
        number, used = number + loose.turns[1], Span(min(tight.used_pt, loose.used_pt), loose.used_pt)
    return pages
