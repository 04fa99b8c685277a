"""A study drafted from the files in a folder."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from soilgrid.messages import problem, recording
from soilgrid.runs.kinds import kind_named
from soilgrid.tools.drafting.choices import choose
from soilgrid.tools.drafting.clues import Look, Proposal, Question, Unused
from soilgrid.tools.drafting.looks import look_into
from soilgrid.tools.drafting.needs import PLACES, gaps
from soilgrid.tools.drafting.outlines import outline_of_data
from soilgrid.tools.drafting.text import write_text


@dataclass(frozen=True, eq=False)
class Draft:
    study: Path
    proposals: Sequence[Proposal]
    questions: Sequence[Question]
    unused: Sequence[Unused]


def draft_study(kind: str, folder: Path, raw_folder: Path) -> Draft:
    """Write folder/study.toml from what the files in `raw_folder` turn out to be. They are not changed."""
    kind_named(kind, "init")
    study = folder / "study.toml"
    if not raw_folder.is_dir():
        raise problem(raw_folder, "there is no such folder. Give --from the folder that has your files.")
    if study.exists():
        raise problem(folder, "it already has {taken}. Choose another folder.", taken=study.name)
    with tempfile.TemporaryDirectory() as scratch, recording():  # the readers' notes are for `check` to give
        seen = list(look_into(raw_folder, Path(scratch)))
        looks = [look for look in seen if isinstance(look, Look)]
        proposals, unused = choose(looks, PLACES[kind])
        folder.mkdir(parents=True, exist_ok=True)
        if kind == "regional" and not any(proposal.role == "boundary" for proposal in proposals):
            proposals = [*outline_of_data(proposals, folder), *proposals]
        needs = gaps(kind, proposals)
    unused += [file for file in seen if isinstance(file, Unused)]
    text = write_text(kind, raw_folder.resolve().name, folder, proposals, needs, unused)
    study.write_text("\n".join(text.lines) + "\n", encoding="utf-8")
    return Draft(study, proposals, text.questions, unused)
