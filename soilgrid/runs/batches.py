"""Many studies, or one study by region. A failure is a row of the summary, and stops nothing else."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mode
from typing import Unpack

import pandas as pd

from soilgrid.engine.session import Machine, session
from soilgrid.messages import InputError, about, listed, problem, recording, replay, tr, use_language, warn
from soilgrid.outputs.folder import replacing
from soilgrid.runs.delivery import Heading, deliver
from soilgrid.runs.ledger import MOSAIC, Ledger
from soilgrid.runs.runner import Job, default_name, silent, study_file
from soilgrid.runs.warming import warm_up
from soilgrid.studies.regional.compute import assess
from soilgrid.studies.regional.compute.indicators import Indicators, measure
from soilgrid.studies.regional.compute.risk import check_reference, trial_scale
from soilgrid.studies.regional.compute.zoning import Zoning, zone, zone_region, zone_together
from soilgrid.studies.regional.inputs import Inputs
from soilgrid.studies.regional.present import Pool, present
from soilgrid.studies.regional.present.legends import pooled_legends
from soilgrid.studies.regional.read.regions import SLIVER, read_regions
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.read.cell_size import for_pool, for_region
from soilgrid.studies.shared.schema import NamedAreas


def batch(
    studies: str | Path | Sequence[str | Path],
    output: str | Path,
    *,
    by: str | None = None,
    pool: bool = False,
    progress: Progress | None = None,
    **machine: Unpack[Machine],
) -> pd.DataFrame:
    r"""Run each study into a folder of `output`, and return the table of summary.csv. The options are those of `run`.

    `by` is "FILE:COLUMN" or "FILE:LAYER:COLUMN", and splits one regional study by those polygons.
    With `pool`, all share one normalisation and one set of breaks.

    >>> _ = Path("soil.csv").write_text("site,Cd\nCK,0.4\nA,2\n")
    >>> _ = Path("study.toml").write_text('study.kind = "ecology"\necology.control = "CK"\nchemical.path = "soil.csv"')
    >>> batch(["study.toml"], "results")["status"].tolist()
    ['done']
    """
    paths = [study_file(path) for path in ([studies] if isinstance(studies, str | Path) else studies)]
    if not paths or (by is not None and len(paths) > 1):
        raise InputError(tr("Give some studies; with --by, one."))
    ledger = Ledger(Path(output), progress or silent)
    with session(**machine):
        warm_up()
        if by is not None:
            _by_region(paths[0], _regions_file(by), pool, ledger, progress or silent)
        else:
            names = [str(path) for path in paths]
            ledger.expect(names, folders := ledger.folders_for(names, [default_name(path) for path in paths]))
            (_pooled if pool else _separately)(dict(zip(folders, paths, strict=True)), ledger)
    return ledger.save()


def _separately(paths: dict[str, Path], ledger: Ledger) -> None:
    for folder, path in paths.items():
        with ledger.attempt(folder) as progress:
            ledger.done(folder, Job(path, progress).run(ledger.folder / folder, progress))


@dataclass(frozen=True, eq=False)
class _Member:
    """A regional study, or a region of one, on its way to a folder."""

    study: RegionalStudy
    inputs: Inputs
    language: str
    heading: Heading

    @classmethod
    def of(cls, job: Job, option: str) -> "_Member":
        if not (isinstance(job.study, RegionalStudy) and isinstance(job.inputs, Inputs)):
            raise problem(job.path, "{option} is for regional studies only.", option=option)
        with job.messages():
            return cls(job.study, job.inputs, job.language, job.heading())

    @contextmanager
    def messages(self) -> Iterator[None]:
        with use_language(self.language), recording(self.heading.journal):
            yield

    def measure(self, progress: Progress) -> Indicators:
        with self.messages():
            indicators = measure(self.inputs, progress)
            check_reference(indicators)
        return indicators

    def publish(self, zoning: Zoning, pool: Pool | None, folder: str, ledger: Ledger, progress: Progress) -> None:
        with self.messages(), replacing(ledger.folder / folder) as stage:
            shown = present(self.study, self.inputs, assess(zoning, progress), pool)
            result = deliver(replace(self.heading, area=zoning.indicators.area), shown, self.study, stage, progress)
        ledger.done(folder, result)


def _pooled(paths: dict[str, Path], ledger: Ledger) -> None:
    members, indicators = _poolable(paths, ledger)
    if not members:
        return
    with ledger.attempt(*members) as progress, recording() as journal:
        messages = [member.messages for member in members.values()]
        together = zone_together([indicators.pop(folder) for folder in members], messages, None, progress)
        pool = Pool([member.heading.name for member in members.values()], pooled_legends(together))
    lost = listed(folder for folder in paths if folder not in members)
    for folder in ledger.waiting():
        member, zoning = members.pop(folder), together.pop(0)  # so that each is freed once it is written
        with ledger.attempt(folder) as progress, member.messages():
            replay(journal)
            if lost:
                warn(about(lost, "failed, so the pool's ranges and breaks lack it."))
            member.publish(zoning, pool, folder, ledger, progress)


def _on_shared_cells(paths: dict[str, Path], ledger: Ledger) -> dict[str, _Member]:
    """The studies that can be read. An automatic cell size is that of the others, or else suits all areas together."""
    members = {}
    for folder, path in paths.items():
        with ledger.attempt(folder) as progress:
            members[folder] = _Member.of(Job(path, progress), "--pool")
    sizes = {folder: member.study.study.cell_size for folder, member in members.items()}
    stated_m = [size for size in sizes.values() if size != "auto"]
    total_m2 = sum(member.inputs.area.outline.area for member in members.values())
    shared_m = mode(stated_m) if stated_m else for_region(total_m2).size_m
    for folder, size in sizes.items():
        if size == "auto" and members[folder].inputs.area.cells.grid.cell_size != shared_m:
            with ledger.attempt(folder) as progress:
                with use_language(members[folder].language):
                    pooled_size = for_pool(shared_m)
                members[folder] = _Member.of(Job(paths[folder], progress, pooled_size=pooled_size), "--pool")
    return {folder: members[folder] for folder in ledger.waiting()}


def _poolable(paths: dict[str, Path], ledger: Ledger) -> tuple[dict[str, _Member], dict[str, Indicators]]:
    """By folder, the studies that can be measured and are of the commonest sort. The others fail."""
    members, indicators, sorts = {}, {}, {}
    scales: dict[str, ReferenceScale] = {}
    for folder, member in _on_shared_cells(paths, ledger).items():
        with ledger.attempt(folder) as progress:
            measured, options = member.measure(progress), member.inputs.risk
            with member.messages():
                if member.inputs.reference:
                    raise problem(paths[folder], "it has a reference, so it cannot be pooled. Drop one.")
                scale = scales[folder] = trial_scale(measured, member.heading.name)
            members[folder], indicators[folder] = member, measured
            sorts[folder] = (options.classes, options.value_classes), scale.cell_size, scale.scale, scale.layers
    usual = max(sorts, key=lambda folder: list(sorts.values()).count(sorts[folder]), default="")
    for folder, member in members.items():
        with ledger.attempt(folder), member.messages():
            if sorts[folder][0] != sorts[usual][0]:
                name = scales[usual].origin
                raise problem(
                    paths[folder], "its numbers of classes are not those of {name}. Set them alike.", name=name
                )
            scales[usual].check_fits(scales[folder])
    fitting = ledger.waiting()
    return {folder: members[folder] for folder in fitting}, {folder: indicators[folder] for folder in fitting}


def _regions_file(by: str) -> NamedAreas:
    file, _, column = by.rpartition(":")
    if len(file) < 2 or not column:
        raise problem("--by", "{by} is not FILE:COLUMN, as in counties.shp:name.", by=by)
    outer, _, layer = file.rpartition(":")
    has_layer = len(outer) > 1 and not Path(file).exists()  # one letter is a Windows drive
    return NamedAreas(
        path=Path(outer if has_layer else file).absolute(), layer=layer if has_layer else None, name=column
    )


def _by_region(path: Path, source: NamedAreas, pooled: bool, ledger: Ledger, progress: Progress) -> None:
    job = Job(path, progress, boundary=source)
    whole = _Member.of(job, "--by")
    with whole.messages():
        regions, study_m2 = read_regions(source, job.reader), whole.inputs.area.outline.area
        indicators = whole.measure(progress)
        rest_m2 = study_m2 - sum(outline.area for outline in regions.values())
        if pooled and not whole.inputs.reference and rest_m2 > SLIVER * study_m2:
            warn(
                about(
                    source,
                    "{rest_m2:,.0f} km² of the study are in no region, but count in the ranges and breaks. "
                    "Leave out the boundary to pool the regions alone.",
                    rest_m2=rest_m2 / 1e6,
                )
            )
        zoning = zone(indicators, whole.inputs.reference, progress)
        pool = Pool([whole.heading.name], pooled_legends([zoning])) if pooled else None
    regions_file = {"key": "--by", "path": source.path.name, "sha256": source.sha256()}
    provenance = {**whole.heading.provenance, "inputs": [*whole.heading.provenance["inputs"], regions_file]}
    folders = ledger.folders_for(list(regions), list(regions))
    ledger.expect([*regions, *[whole.heading.name] * pooled], [*folders, *[MOSAIC] * pooled])
    for folder, (name, outline) in zip(folders, regions.items(), strict=True):
        title, journal = f"{whole.heading.name} · {name}", deepcopy(whole.heading.journal)
        origin = provenance | {"name": title, "region": name}
        region = replace(whole, heading=replace(whole.heading, name=title, journal=journal, provenance=origin))
        with ledger.attempt(folder) as step, region.messages():
            region.publish(zone_region(zoning, name, outline, step, pooled=pooled), pool, folder, ledger, step)
    if pool:
        mosaic = replace(whole, heading=replace(whole.heading, provenance=provenance))
        with ledger.attempt(MOSAIC) as step:
            mosaic.publish(zoning, replace(pool, names=[]), MOSAIC, ledger, step)
