"""report.docx: real headings, tables, captions and contents, so that it can be edited and handed in."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from soilgrid.messages import tr
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Bullets, Figure, Heading, Listing, Paragraph
from soilgrid.outputs.reports.word.body import Body
from soilgrid.outputs.reports.word.front import add_contents, add_cover
from soilgrid.outputs.reports.word.markup import clean
from soilgrid.outputs.reports.word.pages import paginate
from soilgrid.outputs.reports.word.stationery import stationery


def write_word(
    findings: Findings, blocks: Sequence[Block], pictures: Mapping[str, Picture], byline: str, path: Path
) -> None:
    paper = stationery(findings.cover.template)
    body, document = Body(paper), paper.document
    headline = next((block for block in blocks if isinstance(block, Paragraph) and block.lead), None)
    if headline is not None and blocks[0] is headline:  # before the first chapter
        body.text(tr("Findings"), "TOC Heading")
    for block in blocks:
        match block:
            case Heading(text, level):
                body.heading(text, level)
            case Paragraph(text):
                body.text(text, bold=block is headline)
            case Bullets(items, warning=True):
                body.warnings(items)
            case Bullets(items):
                for item in items:
                    body.text(item, "List Bullet")
            case Listing():
                body.listing(block)
            case Figure(name):
                body.figure(pictures[name], findings.title(name))
    body.close()

    # The contents need the pages of the body, so they are written after it and moved to the front.
    written = document.element.body
    count = len(written) - 1
    add_cover(paper, findings, findings.cover, byline)
    add_contents(paper, body.entries, paginate(body.items, paper.height))
    for position, paragraph in enumerate(written[count:-1]):
        written.insert(position, paragraph)

    properties = document.core_properties
    properties.title, properties.last_modified_by = clean(findings.name)[:255], "soilgrid"
    properties.author = clean(findings.cover.prepared_by or "soilgrid")[:255]
    properties.created = properties.modified = datetime.fromisoformat(findings.summary["created"]).astimezone(UTC)
    document.save(str(path))
