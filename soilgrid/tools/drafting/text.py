"""The drafted study file: each choice under its evidence, and each doubt as a numbered question."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from soilgrid.messages import current_language, listed, placed, tr
from soilgrid.runs.kinds import KINDS
from soilgrid.tools.drafting.clues import Keys, Look, Proposal, Question, Unused
from soilgrid.tools.drafting.needs import PLACES, Gap
from soilgrid.tools.templates import comment, sections_of, toml_value


@dataclass
class StudyText:
    """Lines are added to it in turn."""

    folder: Path
    lines: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)  # each with the file or section that it is about

    def add_keys(self, keys: Keys, *, is_on: bool) -> None:
        self.lines += [f"{'' if is_on else '# '}{name} = {toml_value(value)}" for name, value in keys.items()]

    def ask(self, subject: object, question: Question, answers: Sequence[Keys]) -> None:
        self.questions.append(Question(placed(subject, question.text), is_optional=question.is_optional))
        self.lines += comment(tr("QUESTION {number}: {text}", number=len(self.questions), text=question.text))
        for answer in answers:
            self.add_keys(answer, is_on=False)

    def file_keys(self, look: Look) -> dict[str, Any]:
        try:
            path = Path(os.path.relpath(look.path.resolve(), self.folder.resolve()))
        except ValueError:  # on another drive
            path = look.path.resolve()
        where = {"where": {"Layer": look.drawing_layer}} if look.drawing_layer else {}
        return {"path": path.as_posix(), **({"layer": look.layer} if look.layer else {}), **where}


def write_text(
    kind: str, name: str, folder: Path, proposals: Sequence[Proposal], gaps: Sequence[Gap], unused: Sequence[Unused]
) -> StudyText:
    text = StudyText(folder)
    text.lines += comment(
        tr(
            "Drafted from the files in {name}. Lines with ## explain. To answer a question, remove the single # from "
            "the lines that are right, and fill in each ?. What stays a comment is left out of the study. "
            "`soilgrid init {kind}` lists every other key.",
            name=name,
            kind=kind,
        )
    )
    held_back = {section for gap in gaps for section in gap.holds_back}
    for section, heading, _, model in sections_of(KINDS[kind].schema):
        keys = {proposal: PLACES[kind][proposal.role].partition(".") for proposal in proposals}
        here = {proposal: key for proposal, (its_section, _, key) in keys.items() if its_section == section}
        asked, is_on = [gap.question for gap in gaps if gap.section == section], section not in held_back
        files = [proposal for proposal, key in here.items() if not key]
        for proposal in files:
            _add_section(text, heading, _within(model, proposal), is_on=is_on and proposal.is_sure)
        if not files and (here or asked or section == "study"):
            text.lines += ["", heading if is_on else f"# {heading}"]
        if section == "study":
            text.add_keys({"name": name, "kind": kind, "language": current_language()}, is_on=True)
            text.add_keys({} if KINDS[kind].is_of_points else {"cell_size": "auto"}, is_on=True)
        for proposal in (proposal for proposal, key in here.items() if key):
            _add_key(text, here[proposal], proposal, is_on=is_on and proposal.is_sure)
        for question in asked:
            text.ask(heading, question, question.answers)
    if unused:
        text.lines += ["", *comment(tr("Files that are not used:"))]
        text.lines += [line for entry in unused_lines(unused) for line in comment(f"- {entry}")]
    return text


def _within(model: type[BaseModel], proposal: Proposal) -> Proposal:
    """Without keys that this kind's section lacks: a study of sites counts factories, and does not ask their reach."""
    known = model.model_fields
    questions = [asked for asked in proposal.questions if all(known.keys() >= keys.keys() for keys in asked.answers)]
    return replace(
        proposal, keys={key: value for key, value in proposal.keys.items() if key in known}, questions=questions
    )


def _add_section(text: StudyText, heading: str, proposal: Proposal, *, is_on: bool) -> None:
    keys = text.file_keys(proposal.look)
    if proposal.locations:
        keys["locations"] = text.file_keys(proposal.locations)
    doubts, details = _split(proposal)
    text.lines += ["", *comment(placed(proposal.look, proposal.evidence))]
    for question in doubts:
        text.ask(proposal.look, question, [])
    text.lines.append(heading if is_on else f"# {heading}")
    text.add_keys({**keys, **proposal.keys}, is_on=is_on)
    for question in details:
        text.ask(proposal.look, question, question.answers)


def _add_key(text: StudyText, key: str, proposal: Proposal, *, is_on: bool) -> None:
    """A file that is the value of one key, so that each answer is the whole line."""

    def line(answer: Keys) -> Keys:
        looks = [proposal.look, *proposal.companions] if proposal.role == "monthly_rain" else [proposal.look]
        values = [{**text.file_keys(look), **proposal.keys, **answer} for look in looks]
        plain = [value["path"] if len(value) == 1 else value for value in values]
        return {key: plain if len(plain) > 1 else plain[0]}

    doubts, details = _split(proposal)
    text.lines += comment(placed(proposal.look, proposal.evidence))
    for question in doubts:
        text.ask(proposal.look, question, [])
    if all(question.is_optional for question in details):
        text.add_keys(line({}), is_on=is_on)
    for question in details:
        text.ask(proposal.look, question, [line(answer) for answer in question.answers])


def _split(proposal: Proposal) -> tuple[list[Question], list[Question]]:
    """Questions of whether to use the file, and of its keys."""
    questions = proposal.questions
    return [asked for asked in questions if not asked.answers], [asked for asked in questions if asked.answers]


def unused_lines(unused: Sequence[Unused]) -> list[str]:
    """Files that share a reason share a line."""
    names = defaultdict(list)
    for file in unused:
        names[file.reason].append(file.name)
    return [
        placed(listed(files, 20) + (f" ({len(files):,})" if len(files) > 20 else ""), reason)
        for reason, files in names.items()
    ]
