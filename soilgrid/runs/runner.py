"""Checking and running a study of any kind."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from soilgrid.engine.session import Machine, require_room, session
from soilgrid.engine.side_processes import when_waiting
from soilgrid.engine.workers import current_workers
from soilgrid.inputs.in_memory import study_keys
from soilgrid.inputs.source import Source
from soilgrid.inputs.study_file import read_toml
from soilgrid.inputs.tables.accounts import accounting
from soilgrid.messages import (
    Journal,
    Problems,
    SoilgridWarning,
    about,
    concerning,
    current_language,
    note,
    recording,
    tr,
    use_language,
    warn,
)
from soilgrid.outputs.findings import Presentation
from soilgrid.outputs.folder import replacing
from soilgrid.runs.cover import read_cover
from soilgrid.runs.delivery import Heading, deliver, provenance
from soilgrid.runs.kinds import KINDS, load_study, stated
from soilgrid.runs.result import Result
from soilgrid.runs.warming import load_writers, warm_up, warm_up_forests
from soilgrid.studies.shared.area import Area, Progress
from soilgrid.studies.shared.read.cell_size import CellSize, warn_of_few_cells
from soilgrid.studies.shared.read.reader import InputReader, read_outline
from soilgrid.studies.shared.schema import Study

BYTES_PER_CELL = 300  # the layers of one pollutant
MAPPING = Path("study")  # where a study that is no file stands: its paths start in the working folder


@dataclass(frozen=True, eq=False)
class Checked:
    """`coverage` has file, rows and share: of the rows that are inside, or of the area that a raster covers."""

    problems: list[str]
    warnings: list[str]
    notes: list[str]
    coverage: pd.DataFrame


def silent(step: str, share: float) -> None:
    """Progress that is shown to nobody."""


def study_file(given: str | Path) -> Path:
    return Path(given) / "study.toml" if Path(given).is_dir() else Path(given)


def _path_and_keys(study: str | Path | Mapping[str, Any]) -> tuple[Path, dict[str, Any] | None]:
    """The keys of a file are not read yet."""
    return (MAPPING, study_keys(study)) if isinstance(study, Mapping) else (study_file(study), None)


def default_name(path: Path) -> str:
    return path.resolve().parent.name if path.stem == "study" else path.stem


def language_of(keys: dict[str, Any]) -> str:
    language = stated(keys, "language")
    return language if language in ("en", "zh") else current_language()


def lay_cells(study: Study, source: Source, reader: InputReader, pooled_size: CellSize | None = None) -> None:
    """Give the reader its area, from the boundary or the file that stands in for it."""
    header = study.study
    outline = read_outline(source, header.crs, hull=not header.boundary)
    if header.cell_size == "auto":
        size = pooled_size or KINDS[header.kind].auto_cell_size(study, outline)
    else:
        size = CellSize(header.cell_size)
    with concerning(source):
        reader.area, reader.cell_size_reason = outline.divided(size.size_m), size.reason


def _read(
    keys: dict[str, Any],
    path: Path,
    reader: InputReader,
    boundary: Source | None = None,
    pooled_size: CellSize | None = None,
) -> tuple[Study, object]:
    """With the inputs of its kind, which are None if there is a problem."""
    study = load_study(keys, path, reader)
    if boundary and not study.study.boundary:
        study = study.model_copy(update={"study": study.study.model_copy(update={"boundary": boundary})})
    header = study.study
    kind = KINDS[header.kind]
    if source := header.boundary or kind.around(study):
        with accounting():  # a file that stands in for the boundary is read again
            reader.collect_errors(lay_cells, study, source, reader, pooled_size)
        if not (header.boundary or kind.is_of_points):
            warn(about(source, "there is no boundary, so the study area is the hull of this file."))
    elif kind.needs_places:
        reader.require(None, "[study] boundary", path.name)
    else:
        reader.area = Area.nowhere()
    for key, source in study.sources():
        reader.collect_errors(source.existing)
        if key == "land_prices" and isinstance(source.path, Path):
            warm_up_forests(source.path)
    reader.collect_errors(read_cover, study.report)
    with accounting() as accounts:
        inputs = reader.collect_errors(kind.read, study, reader)
    for account in accounts if not reader.problems.messages else ():  # a problem may have cut the reading short
        account.report()
    if reader.cell_size_reason:
        note(reader.cell_size_reason)
    if reader.area and not (header.has_cell_size or kind.is_of_points):
        warn_of_few_cells(reader.cells)
    return study, inputs


def check(study: str | Path | Mapping[str, Any]) -> Checked:
    r"""Every problem with a study's inputs, at once. The study is a file or a mapping, as for `run`.

    >>> _ = Path("study.toml").write_text('study.kind = "ecology"\necology.control = "CK"\nchemical.path = "soil.csv"')
    >>> ["soil.csv" in text for text in check("study.toml").problems]  # the file is missing
    [True]
    """
    (path, keys), reader = _path_and_keys(study), InputReader(Problems())
    keys = reader.collect_errors(read_toml, path) if keys is None else keys
    with use_language(language_of(keys or {})), recording() as journal:
        if keys is not None:
            reader.collect_errors(_read, keys, path, reader)
        coverage = reader.coverage()
    return Checked(reader.problems.messages, journal.warnings, journal.notes, coverage)


class Job:
    """A study that has been read and found sound. `boundary` serves if it has none; `keys` stand in for its file.

    `pooled_size` is what an automatic cell size comes to in a pool.
    """

    def __init__(
        self,
        path: Path,
        progress: Progress,
        boundary: Source | None = None,
        keys: dict[str, Any] | None = None,
        pooled_size: CellSize | None = None,
    ) -> None:
        self.path, self.reader, self.journal = path, InputReader(Problems()), Journal()
        self.is_file = keys is None
        keys = read_toml(path) if keys is None else keys
        self.language = language_of(keys)
        with self.messages():
            progress(tr("Reading the inputs"), 0.0)
            # A cluster's workers are in another folder.
            self.folder = path.absolute().parent if current_workers().cluster else path.parent
            self.study, self.inputs = _read(keys, self.folder / path.name, self.reader, boundary, pooled_size)
            self.reader.problems.raise_any()
            require_room(self.reader.cells.grid.window.size * BYTES_PER_CELL)

    @contextmanager
    def messages(self) -> Iterator[None]:
        with use_language(self.language), recording(self.journal):
            yield

    def heading(self) -> Heading:
        header, area = self.study.study, self.reader.sound(self.reader.area)
        origin = provenance(self.study, self.folder / self.path.name, area.cells, self.language, is_file=self.is_file)
        is_bounded = bool(header.boundary) or not KINDS[header.kind].is_of_points
        return Heading(origin["name"], area, self.journal, origin, is_bounded, read_cover(self.study.report))

    def presentation(self, progress: Progress) -> Presentation:
        kind = KINDS[self.study.study.kind]
        return kind.present(self.study, self.inputs, kind.compute(self.inputs, progress))

    def run(self, output: Path | None, progress: Progress) -> Result:
        with self.messages(), nullcontext() if output is None else replacing(output) as stage:
            if stage:
                when_waiting(load_writers)
            return deliver(self.heading(), self.presentation(progress), self.study, stage, progress)


def run(
    study: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    *,
    progress: Progress | None = None,
    **machine: Unpack[Machine],
) -> Result:
    r"""Run a study. With `output`, also write the rasters, tables, maps and reports to that folder.

    The study is a file, or a mapping with the same sections and keys. In a mapping, a GeoDataFrame, DataFrame or
    DataArray may stand wherever a path does, and paths start in the working folder.

    `progress` is called with the name of each step and the share of the run that is over. The other options change
    how the work is done, and not its result:

    - `workers`: how many tiles are worked on at once; by default, one for each core.
    - `memory`: a limit, such as "4GB".
    - `scheduler`: the address of a Dask cluster to compute the tiles.
    - `cache`: a folder for finished steps, or False to keep none.
    - `tile_size`: the side of a tile, in pixels.

    >>> _ = Path("soil.csv").write_text("site,Cd\nCK,0.4\nA,2\n")
    >>> _ = Path("study.toml").write_text('study.kind = "ecology"\necology.control = "CK"\nchemical.path = "soil.csv"')
    >>> run("study.toml").tables["sites"]["chemical_hq"].tolist()  # A has five times the control's cadmium
    [5.0]
    """
    with session(**machine):
        warm_up()
        path, keys = _path_and_keys(study)
        job = Job(path, progress or silent, keys=keys)
        result = job.run(None if output is None else Path(output), progress or silent)
    for text in job.journal.warnings:
        warnings.warn(text, SoilgridWarning, stacklevel=2)
    return result
