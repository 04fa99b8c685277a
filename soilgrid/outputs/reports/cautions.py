"""Putting each warning beside the result that it concerns."""

from collections import defaultdict
from collections.abc import Sequence

from soilgrid.messages import Journal, tr
from soilgrid.outputs.reports.document import Block, Bullets, Cautions, Figure, Paragraph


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

    def position_of(text: str) -> int:
        return next((positions[topic] for topic in journal.topics.get(text, ()) if topic in positions), opening)

    numbered, warnings_after = [], defaultdict(list)
    for number, text in enumerate(sorted(journal.warnings, key=position_of), 1):
        numbered.append(tr("Warning {number}: {text}", number=number, text=text))
        warnings_after[position_of(text)].append(numbered[-1])
    placed: list[Block] = []
    for position, block in enumerate(blocks):
        if not isinstance(block, Cautions):
            placed.append(block)
        elif not block.topics:
            placed.append(Bullets(numbered or [tr("None.")], warning=bool(numbered)))
        if position in warnings_after:
            placed.append(Bullets(warnings_after[position], warning=True))
    return placed
