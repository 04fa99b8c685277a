"""The commands that take a whole study."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from soilgrid.cli import machine
from soilgrid.cli.app import Language, command, reporting, say, say_problem, say_warning
from soilgrid.cli.printing import print_table, progress_bar
from soilgrid.messages import about, current_language, listed, placed, problem, recording, tr, use_language

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or a folder with a study.toml.")]


def _study_file(path: Path) -> tuple[Path, str]:
    """With the language that it asks for."""
    from soilgrid.inputs.study_file import read_toml
    from soilgrid.runs.runner import language_of, study_file

    path = study_file(path)
    with recording():
        return path, language_of(read_toml(path))


def _matching(pattern: Path) -> list[Path]:
    """Windows shells leave * to the program."""
    if pattern.exists():
        return [pattern]
    return sorted(Path(pattern.anchor).glob(str(pattern.relative_to(pattern.anchor)))) or [pattern]


@command
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("soilgrid-demo"),
    kind: Annotated[str, typer.Option(help="regional, capacity, sites, inventory, ecology or all.")] = "regional",
) -> None:
    """Copy the sample studies to DIR and run the regional one, or another."""
    from soilgrid.outputs.folder import writing
    from soilgrid.runs.kinds import KINDS
    from soilgrid.tools.bundled import copy_samples

    if kind not in (*KINDS, "all"):
        raise problem("--kind", "{kind} is not one of {kinds}, all.", kind=kind, kinds=listed(KINDS))
    with writing(folder):
        copy_samples(folder)
    for name in KINDS if kind == "all" else [kind]:
        study = folder / name / "study.toml"
        say(tr("Running {study}. Its data are synthetic.", study=study))
        _run(study, folder / name / "results")


@command
def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="The kind of study, such as regional.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    language: Annotated[Language | None, typer.Option(help="Of the comments and the study.")] = None,
    raw_folder: Annotated[
        Path | None, typer.Option("--from", metavar="FOLDER", help="Draft the study from the files in this folder.")
    ] = None,
) -> None:
    """Draft a study from a folder of files; or write a commented study file and blank input tables."""
    from soilgrid.outputs.folder import writing
    from soilgrid.tools.templates import start_study

    with use_language(language or current_language()), writing(folder):
        if raw_folder is not None:
            return _draft(kind, folder, raw_folder)
        study, *tables = start_study(kind, folder)
        names = listed(table.name for table in tables)
        say(tr("Wrote {study} and {names}.", study=study, names=names))
        say(tr('Fill them in, then: soilgrid check "{study}"', study=study))


def _draft(kind: str, folder: Path, raw_folder: Path) -> None:
    from soilgrid.tools.drafting import draft_study
    from soilgrid.tools.drafting.clues import ROLES
    from soilgrid.tools.drafting.text import unused_lines

    draft = draft_study(kind, folder, raw_folder)
    for proposal in draft.proposals:
        say(
            f"{proposal.look}{'' if proposal.is_sure else ' (?)'}", lead=placed(ROLES[proposal.role], ""), colour="bold"
        )
    for text in unused_lines(draft.unused):
        say(text, lead=tr("Not used: "), colour="dim")
    for number, question in enumerate(draft.questions, 1):
        say(question.text, lead=tr("Question {number}: ", number=number), colour="yellow")
    if draft.questions:
        say(tr('Wrote {study}. Answer the questions in it, then: soilgrid check "{study}"', study=draft.study))
    else:
        say(tr('Wrote {study}. Read it, then: soilgrid run "{study}"', study=draft.study))


@command
def check(study: StudyFile) -> None:
    """List every problem with a study's inputs, and how each covers the area."""
    from soilgrid.runs import runner

    study, language = _study_file(study)
    with use_language(language):
        checked = runner.check(study)
        if len(coverage := checked.coverage):
            texts = [
                tr("{share:.1%} of its {rows:,} rows are in the area", share=share, rows=rows)
                if rows
                else tr("has data for {share:.1%} of the area", share=share)
                for rows, share in zip(coverage["rows"], coverage["share"], strict=True)
            ]
            print_table(coverage[[]].assign(path=coverage["file"], coverage=texts))
        for text in checked.notes:
            say(text, lead=tr("Note: "), colour="dim")
        for text in checked.warnings:
            say_warning(text)
        for text in checked.problems:
            say_problem(text)
        problems, warnings = len(checked.problems), len(checked.warnings)
        verdict = tr("Not ready.") if problems else tr("Ready to run.")
        say(
            tr(" Errors: {problems}. Warnings: {warnings}.", problems=problems, warnings=warnings),
            lead=verdict,
            colour="bold",
        )
    if problems:
        raise typer.Exit(2)


@command
def run(
    study: StudyFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The results folder.  [default: results/ and the study's name]"
        ),
    ] = None,
    workers: machine.Workers = None,
    memory: machine.Memory = None,
    scheduler: machine.Scheduler = None,
    cache: machine.Cache = None,
    no_cache: machine.NoCache = False,
    tile_size: machine.TileSize = None,
) -> None:
    """Run a study: rasters, tables, maps, a QGIS project and reports."""
    _run(study, output, **machine.options(workers, memory, scheduler, cache, no_cache, tile_size))


@command
def batch(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="Study files or folders; * is allowed.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Gets a folder for each.")],
    by: Annotated[
        str | None, typer.Option(metavar="FILE[:LAYER]:COLUMN", help="Split one regional study by these polygons.")
    ] = None,
    pool: Annotated[bool, typer.Option("--pool", help="Share ranges and breaks, so that the maps compare.")] = False,
    workers: machine.Workers = None,
    memory: machine.Memory = None,
    scheduler: machine.Scheduler = None,
    cache: machine.Cache = None,
    no_cache: machine.NoCache = False,
    tile_size: machine.TileSize = None,
) -> None:
    """Run many studies, or one by region. A failure does not stop the rest."""
    from soilgrid.outputs.catalogue import label
    from soilgrid.runs import batches

    paths = [path for given in studies for path in _matching(given)]
    options = machine.options(workers, memory, scheduler, cache, no_cache, tile_size)
    with progress_bar() as progress:
        table = batches.batch(paths, output, by=by, pool=pool, progress=progress, **options)
    shown = table.assign(status=table["status"].map(label)).drop(columns=["name", "problem"]).dropna(axis=1, how="all")
    print_table(shown.astype({name: float for name in ("cells", "warnings") if name in shown}))
    failed = table[table["status"] == "failed"]
    for folder, text in zip(failed["folder"], failed["problem"], strict=True):
        say_problem(placed(folder, text))
    if stale := listed(table["folder"][table["status"] == "stale"]):
        say_warning(about(stale, "left by an earlier batch; do not mix with these."))
    done, summary = int((table["status"] == "done").sum()), output / "summary.csv"
    tried = done + len(failed)
    say(tr("{done} of {tried} done; see {summary}.", done=done, tried=tried, summary=summary))
    if len(failed):
        raise typer.Exit(2)


def _run(study: Path, output: Path | None, **options: Any) -> None:
    started = time.monotonic()
    with machine.head_start(**options):
        _run_and_report(study, output, started, options)


def _run_and_report(study: Path, output: Path | None, started: float, options: dict[str, Any]) -> None:
    from soilgrid.outputs.reports.document import worded
    from soilgrid.runs import runner
    from soilgrid.runs.kinds import KINDS

    study, language = _study_file(study)
    output = output or Path("results") / runner.default_name(study)
    with use_language(language), reporting():
        with progress_bar() as progress:
            result = runner.run(study, output, progress=progress, **options)
        for text in result.warnings:
            say_warning(text)
        summary, seconds = result.summary, time.monotonic() - started
        cells, size, crs = (summary["grid"][name] for name in ("cells", "cell_size", "crs"))
        text = tr(
            ": {cells:,} cells of {size:g} m in {crs}; {seconds:.0f} s.",
            cells=cells,
            size=size,
            crs=crs,
            seconds=seconds,
        )
        text = (
            text
            if "site" not in result.grid.dims
            else tr(": {site:,} sites; {seconds:.0f} s.", site=result.grid.sizes["site"], seconds=seconds)
        )
        text = text if summary["maps"] else tr(": {seconds:.0f} s.", seconds=seconds)
        say(text, lead=summary["name"], colour="bold")
        for paragraph in summary.get("verdict", ()):
            say(f"\n{paragraph}")
        print_table(worded(KINDS[summary["kind"]].headline(result.tables)))
        say(
            tr("Open {output}, or map.qgz in QGIS.", output=output / "report.html")
            if summary["maps"]
            else tr("Open {output}.", output=output / "report.html")
        )
