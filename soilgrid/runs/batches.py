"""Many studies, or one study by region. A failure is a row of the summary, and stops nothing else."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from soilgrid.engine.session import Machine, session
from soilgrid.messages import InputError, about, listed, problem, recording, tr, warn
from soilgrid.outputs.figures.scales import automatic
from soilgrid.outputs.folder import replacing
from soilgrid.runs.delivery import deliver
from soilgrid.runs.ledger import MOSAIC, Ledger
from soilgrid.runs.runner import Job, default_name, silent, study_file
from soilgrid.studies.regional.compute import Regional
from soilgrid.studies.regional.compute.regions import SLIVER, read_regions, region_of
from soilgrid.studies.regional.compute.scaling import flag_slivers
from soilgrid.studies.regional.compute.zoning import Zoning, zone_together
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.shared.area import Progress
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
    """Run each study into a folder of `output`, and return the table of summary.csv. The options are those of `run`.

    `by` is "FILE:COLUMN" or "FILE:LAYER:COLUMN", and splits one regional study by those polygons.
    With `pool`, all share one normalisation and one set of breaks.
    """
    paths = [study_file(path) for path in ([studies] if isinstance(studies, str | Path) else studies)]
    if not paths or (by is not None and len(paths) > 1):
        raise InputError(tr("Give some studies; with --by, one."))
    ledger = Ledger(Path(output), progress or silent)
    with session(**machine):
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


def _measured(job: Job, option: str, progress: Progress) -> Zoning:
    if not isinstance(job.recipe, Regional):
        raise problem(job.path, "{option} is for regional studies only.", option=option)
    with job.voice():
        return job.recipe.measure(job.findings(), progress)


def _publish(job: Job, zoning: Zoning, folder: str, ledger: Ledger, progress: Progress) -> None:
    with zoning.voice(), replacing(ledger.folder / folder) as stage:
        zoning.describe(progress)
        result = deliver(zoning.found, job.study, stage, progress)
    ledger.done(folder, result)


def _pooled(paths: dict[str, Path], ledger: Ledger) -> None:
    members: dict[str, tuple[Job, Zoning]] = {}
    sorts: dict[str, Any] = {}
    for folder, path in paths.items():
        with ledger.attempt(folder) as progress:
            zoning = _measured(job := Job(path, progress), "--pool", progress)
            with zoning.voice():
                sorts[folder] = _sort_of(zoning, path)
            members[folder] = job, zoning
    if not members:
        return
    usual = members[max(sorts, key=lambda folder: list(sorts.values()).count(sorts[folder]))][1]
    for folder in members:
        with ledger.attempt(folder), members[folder][1].voice():
            _check_poolable(members[folder][1], usual, paths[folder])
    members = {folder: members[folder] for folder in ledger.waiting()}
    with ledger.attempt(*members) as progress, recording() as journal:
        _zone_as_one([zoning for _, zoning in members.values()], progress)
    names = [zoning.found.name for _, zoning in members.values()]
    lost = listed(folder for folder in paths if folder not in members)
    for folder in ledger.waiting():
        job, zoning = members.pop(folder)
        zoning.found.summary["scale"] = {"pooled": names}
        zoning.found.journal.warnings += journal.warnings
        with ledger.attempt(folder) as progress, zoning.voice():
            if lost:
                warn(about(lost, "failed, so the pool's ranges and breaks lack it."))
            _publish(job, zoning, folder, ledger, progress)


def _zone_as_one(zonings: list[Zoning], progress: Progress) -> None:
    """And with one legend for each layer."""
    zone_together(zonings, progress)
    for name in dict.fromkeys(name for zoning in zonings for name in zoning.found.values):
        if owners := [one.found for one in zonings if name in one.found.values and name not in one.found.scales]:
            scale = automatic(np.concatenate([found.values[name] for found in owners]), owners[0].entry(name).ramp)
            for found in owners:
                found.scales[name] = scale


def _sort_of(zoning: Zoning, path: Path) -> Any:
    """Alike for studies that can be pooled."""
    if zoning.reference:
        raise problem(path, "it has a reference, so it cannot be pooled. Drop one.")
    own = zoning.trial()
    return own.cell_size, own.scale, own.layers, zoning.options.classes, zoning.options.value_classes


def _check_poolable(zoning: Zoning, first: Zoning, path: Path) -> None:
    if (zoning.options.classes, zoning.options.value_classes) != (first.options.classes, first.options.value_classes):
        raise problem(path, "its numbers of classes are not those of {name}. Set them alike.", name=first.found.name)
    first.trial().check_fits(zoning.trial())


def _regions_file(by: str) -> NamedAreas:
    file, _, column = by.rpartition(":")
    if len(file) < 2 or not column:
        raise problem("--by", "{by} is not FILE:COLUMN, as in counties.shp:name.", by=by)
    outer, _, layer = file.rpartition(":")
    has_layer = len(outer) > 1 and not Path(file).exists()  # one letter is a Windows drive
    return NamedAreas(
        path=Path(outer if has_layer else file).absolute(), layer=layer if has_layer else None, name=column
    )


def _by_region(path: Path, source: NamedAreas, pool: bool, ledger: Ledger, progress: Progress) -> None:
    job = Job(path, progress, boundary=source)
    with job.voice():
        regions = read_regions(source, job.reader) if isinstance(job.recipe, Regional) else {}
        whole = _measured(job, "--by", progress)
        whole.found.summary["inputs"].append({"key": "--by", "path": source.path.name, "sha256": source.sha256()})
        rest_m2 = job.reader.outline.area - sum(outline.area for outline in regions.values())
        if pool and not whole.reference and rest_m2 > SLIVER * job.reader.outline.area:
            warn(
                about(
                    source,
                    "{rest_m2:,.0f} km² of the study are in no region, but count in the ranges and breaks. "
                    "Leave out the boundary to pool the regions alone.",
                    rest_m2=rest_m2 / 1000000.0,
                )
            )
        zone_together([whole], progress, whole.reference)
    folders = ledger.folders_for(list(regions), list(regions))
    ledger.expect([*regions, *[whole.found.name] * pool], [*folders, *[MOSAIC] * pool])
    shared = ReferenceScale.of(whole.found.summary, whole.found.name) if pool else whole.reference
    for folder, (name, outline) in zip(folders, regions.items(), strict=True):
        with ledger.attempt(folder) as step:
            part = region_of(whole, name, outline)
            if not pool:
                flag_slivers(part.found.cells, part.found.values)
            with part.voice():
                zone_together([part], step, shared)
            if pool:
                part.found.summary["scale"] |= {"pooled": [whole.found.name]}
                part.found.scales = {layer: whole.found.scale(layer) for layer in whole.found.values}
            _publish(job, part, folder, ledger, step)
    if pool:
        with ledger.attempt(MOSAIC) as step:
            _publish(job, whole, MOSAIC, ledger, step)
