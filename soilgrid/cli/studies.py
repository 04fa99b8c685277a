"""The commands that take a whole study."""

import json
import shutil
import time
from pathlib import Path
from typing import Annotated

import typer

from soilgrid.cli.app import Language, command, reporting, say, say_problem, say_warning
from soilgrid.cli.printing import print_table, progress_bar
from soilgrid.messages import InputError, listed, problem, recording, speaking, tr

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, or a folder with a study.toml.")]


def _study_file(path: Path) -> tuple[Path, str]:
    """With the language that it asks for."""
    from soilgrid.inputs.study_file import read_toml
    from soilgrid.workflows.runner import language_of

    path = path / "study.toml" if path.is_dir() else path
    with recording():
        return path, language_of(read_toml(path))


def _samples_folder() -> Path:
    package = Path(__file__).parents[1]
    return package / "sample_data" if (package / "sample_data").is_dir() else package.parent / "sample_data"


@command
def demo(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("soilgrid-demo")) -> None:
    """Copy the sample studies to DIR and run the regional one."""
    from soilgrid.outputs.folder import writing

    samples = _samples_folder()
    with writing(folder):
        for file in sorted(samples.glob("*/*")):
            target = folder / file.relative_to(samples)
            if file.is_file() and file.suffix != ".pyc" and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)
    study = folder / "regional" / "study.toml"
    say(tr(f"Running {study}, a synthetic county.", f"正在运行 {study}（虚构的县，合成数据）。"))
    _run(study, folder / "regional" / "results")


@command
def init(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="The kind of study, such as regional.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    language: Annotated[Language | None, typer.Option(help="Of the comments and the study.")] = None,
) -> None:
    """Write a commented study file and blank input tables."""
    from soilgrid.outputs.folder import writing
    from soilgrid.workflows.templates import start_study

    with speaking(language or tr("en", "zh")), writing(folder):
        study, *tables = start_study(kind, folder)
        names = listed(table.name for table in tables)
        say(tr(f"Wrote {study} and {names}.", f"已生成 {study} 及 {names}。"))
        say(tr(f'Fill them in, then: soilgrid check "{study}"', f'填写后运行：soilgrid check "{study}"'))


@command
def check(study: StudyFile) -> None:
    """List every problem with a study's inputs, and how each covers the area."""
    from soilgrid import workflows

    study, language = _study_file(study)
    with speaking(language):
        checked = workflows.check(study)
        if len(coverage := checked.coverage):
            texts = [
                tr(f"{share:.1%} of its {rows:,} rows are in the area", f"{rows:,} 行中有 {share:.1%} 位于研究区内")
                if rows
                else tr(f"has data for {share:.1%} of the area", f"覆盖研究区的 {share:.1%}")
                for rows, share in zip(coverage["rows"], coverage["share"], strict=True)
            ]
            print_table(coverage[[]].assign(path=coverage["file"], coverage=texts))
        for text in checked.notes:
            say(text, lead=tr("Note: ", "说明："), colour="dim")
        for text in checked.warnings:
            say_warning(text)
        for text in checked.problems:
            say_problem(text)
        problems, warnings = len(checked.problems), len(checked.warnings)
        verdict = tr("Not ready.", "尚不能运行。") if problems else tr("Ready to run.", "可以运行。")
        say(
            tr(f" Errors: {problems}. Warnings: {warnings}.", f"错误 {problems} 个，警告 {warnings} 条。"),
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
) -> None:
    """Run a study: rasters, tables, maps, a QGIS project and reports."""
    _run(study, output)


def _run(study: Path, output: Path | None) -> None:
    started = time.monotonic()
    from soilgrid import workflows
    from soilgrid.outputs.document import worded
    from soilgrid.workflows.kinds import KINDS

    study, language = _study_file(study)
    output = output or Path("results") / (study.resolve().parent.name if study.stem == "study" else study.stem)
    with speaking(language), reporting():
        with progress_bar() as progress:
            result = workflows.run(study, output, progress=progress)
        for text in result.warnings:
            say_warning(text)
        summary, seconds = result.summary, time.monotonic() - started
        cells, size, crs = (summary["grid"][name] for name in ("cells", "cell_size", "crs"))
        text = tr(
            f": {cells:,} cells of {size:g} m in {crs}; {seconds:.0f} s.",
            f"：{cells:,} 个 {size:g} 米网格，{crs}；用时 {seconds:.0f} 秒。",
        )
        text = (
            text
            if "site" not in result.grid.dims
            else tr(
                f": {result.grid.sizes['site']:,} sites; {seconds:.0f} s.",
                f"：{result.grid.sizes['site']:,} 个点位；用时 {seconds:.0f} 秒。",
            )
        )
        text = text if summary["maps"] else tr(f": {seconds:.0f} s.", f"：用时 {seconds:.0f} 秒。")
        say(text, lead=summary["name"], colour="bold")
        print_table(worded(KINDS[summary["kind"]].headline(result.tables)))
        say(
            tr(
                f"Open {output / 'report.html'}, or map.qgz in QGIS.",
                f"请打开 {output / 'report.html'}，或在 QGIS 中打开 map.qgz。",
            )
            if summary["maps"]
            else tr(f"Open {output / 'report.html'}.", f"请打开 {output / 'report.html'}。")
        )


def _pair(text: str, option: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.replace("，", ",").split(","))
    except ValueError:
        raise problem(
            option, f"{text} is not two numbers, as in 116.4,39.9.", f"{text} 不是两个数，应形如 116.4,39.9。"
        ) from None
    return x, y


@command
def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="A point in the grid's CRS, or in --crs.")] = None,
    lonlat: Annotated[str | None, typer.Option(metavar="LON,LAT", help="A point in degrees.")] = None,
    cell: Annotated[int | None, typer.Option(metavar="ID", help="A cell_id.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of the point, such as GCJ-02.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show why a cell has its risk and zone."""
    from soilgrid.outputs.catalogue import label
    from soilgrid.outputs.document import figure_text
    from soilgrid.workflows import open_result
    from soilgrid.workflows.runner import plain

    result = open_result(folder)
    with speaking(result.summary["language"]), reporting():
        if [at, lonlat, cell].count(None) != 2:
            raise InputError(tr("Give one of --at, --lonlat and --cell.", "请给出 --at、--lonlat、--cell 中的一个。"))
        x, y = _pair(at or lonlat or "", "--at" if at else "--lonlat") if cell is None else (None, None)
        in_degrees = lonlat or (x and y and max(abs(x), abs(y)) <= 180 and result.summary["grid"]["crs"] != "local")
        found = result.explain(x, y, crs=crs or ("EPSG:4326" if in_degrees else None), cell_id=cell)
        if as_json:
            tables = {name: getattr(found, name).to_dict("records") for name in ("terms", "factories")}
            return say(json.dumps(plain(vars(found) | tables), ensure_ascii=False, indent=1))
        titles = result.summary["layers"]
        say(
            f" ({found.x:.10g}, {found.y:.10g})",
            lead=tr(f"Cell {found.cell_id}", f"网格 {found.cell_id}"),
            colour="bold",
        )
        terms, factories = found.terms, found.factories
        for name in result.summary["maps"] if len(terms) else titles:
            value, classes = found.values[name], result.summary["classes"].get(name, {})
            if terms.empty or name not in set(terms["layer"]):
                say(f"  {titles[name]}: {classes.get(f'{value:g}') or figure_text(value, 6)}")
        if len(terms):
            terms["layer"] = terms["layer"].map(titles).fillna("")
            terms["role"] = [label(f"role_{role}") for role in terms["role"]]
            total = terms[["contribution", "share"]].sum(skipna=False).to_dict()
            terms.loc[len(terms)] = {"role": "IRC", "layer": "", **total}
            print_table(terms)
        if len(factories):
            say(tr("Factories that reach the cell:", "影响该网格的工厂："))
            print_table(
                factories[["name", "diffusion"]].assign(share=factories["diffusion"] / factories["diffusion"].sum())
            )
