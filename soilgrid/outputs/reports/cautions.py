"""Putting each warning beside the result that it concerns."""

from collections import defaultdict
from collections.abc import Sequence

from soilgrid.messages import Journal, tr
from soilgrid.outputs.reports.document import Block, Bullets, Cautions, Figure, Paragraph


def numbered_warnings(journal: Journal) -> list[str]:
    return [tr("Warning {number}: {text}", number=number, text=text) for number, text in enumerate(journal.warnings, 1)]


def place_warnings(blocks: Sequence[Block], journal: Journal) -> list[Block]:
    """Each goes to the narrowest of its topics that the report shows. The rest follow the opening paragraphs."""
    positions: dict[str, int] = {}
    opening = 0
    for position, block in enumerate(blocks):
        match block:
            case Cautions():
                positions = dict.fromkeys(block.topics, position) | positions
            case Figure(name):
                positions.setdefault(name, position)
            case Paragraph(lead=True):
                opening = position
    warnings_after = defaultdict(list)
    for text, numbered in zip(journal.warnings, numbered_warnings(journal), strict=True):
        places = (positions[topic] for topic in journal.topics.get(text, ()) if topic in positions)
        warnings_after[next(places, opening)].append(numbered)
    placed: list[Block] = []
    for position, block in enumerate(blocks):
        if not isinstance(block, Cautions):
            placed.append(block)
        if position in warnings_after:
            placed.append(Bullets(warnings_after[position], warning=True))
    return placed
