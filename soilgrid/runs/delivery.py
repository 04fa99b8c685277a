"""From the findings of any kind of study to its result, its summary and its files."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio

from soilgrid._version import __version__
from soilgrid.engine.cache import current_store
from soilgrid.engine.files import digest
from soilgrid.engine.fingerprint import library_versions
from soilgrid.grid.crs import describe
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.in_memory import InMemory
from soilgrid.messages import Journal, listed, tr, warn
from soilgrid.outputs.findings import Findings, Presentation
from soilgrid.outputs.folder import Stage
from soilgrid.outputs.gis.dataset import to_dataset
from soilgrid.outputs.reports.cautions import place_warnings
from soilgrid.outputs.reports.document import Block, Cover
from soilgrid.runs.result import FORMAT_VERSION, Result
from soilgrid.studies.shared.area import Area, Progress
from soilgrid.studies.shared.present.appendix import appendix
from soilgrid.studies.shared.schema import Study


@dataclass(frozen=True, eq=False)
class Heading:
    """What a run's results stand under."""

    name: str
    area: Area
    journal: Journal
    provenance: Mapping[str, Any]
    is_bounded: bool
    cover: Cover


def deliver(heading: Heading, shown: Presentation, study: Study, stage: Stage | None, progress: Progress) -> Result:
    store = current_store()
    store.comment()
    findings = findings_of(heading, shown, study)
    summary, dataset = dict(findings.summary), to_dataset(findings)
    if stage is not None:
        from soilgrid.outputs.publish import publish  # plotting and Word take a second to load

        def report(findings: Findings) -> list[Block]:
            return place_warnings(shown.report(findings) + appendix(findings), findings.journal)

        publish(findings, dataset, stage.folder, study.maps.formats, report, progress)
        summary["files"] = stage.seal()
    summary = plain(summary | {"steps": store.take_tally()})
    if stage is not None:
        (stage.folder / "summary.json").write_text(json.dumps(summary, ensure_ascii=False, indent=1), encoding="utf-8")
    outlines = None
    if study.study.kind == "sites" and shown.sites is not None:
        outlines = shown.sites.set_index("name").geometry
    return Result(dataset, dict(findings.tables), summary, outlines)


def findings_of(heading: Heading, shown: Presentation, study: Study) -> Findings:
    files = listed(dict.fromkeys(str(source) for key, source in study.sources() if key != "report.template"), 14)
    findings = Findings(
        **vars(shown.contents),
        name=heading.name,
        cells=heading.area.cells,
        outline=heading.area.outline,
        journal=heading.journal,
        is_bounded=heading.is_bounded,
        sites=shown.sites,
        site_layers=shown.site_layers,
        cubes=shown.cubes,
        cover=heading.cover,
        what_if=shown.what_if,
        credit=study.maps.credit or files,
    )
    findings = replace(findings, mapped=_chosen_maps(findings, study))
    return replace(findings, summary={**heading.provenance, **findings.summary, **_contents(findings)})


def _grid(cells: Cells) -> dict[str, Any]:
    grid = cells.grid
    return {"crs": describe(grid.crs), "cell_size": grid.cell_size, "bounds": grid.bounds, "cells": len(cells)}


def _legend(findings: Findings, name: str) -> dict[str, Any]:
    """The classes that the study chose. Those of other layers follow from their values."""
    if not (scale := findings.scales.get(name)):
        return {"ramp": findings.entry(name).ramp}
    return {"bounds": scale.bounds, "colours": scale.colours, "labels": [str(text) for text in scale.labels]}


def _contents(findings: Findings) -> dict[str, Any]:
    return {
        "grid": _grid(findings.cells),
        "layers": {name: str(findings.entry(name)) for name in findings.names},
        "maps": findings.mapped,
        "legends": {name: _legend(findings, name) for name in findings.names},
        "classes": {
            name: dict(zip(scale.bounds, map(str, scale.labels), strict=True))
            for name, scale in findings.scales.items()
            if scale.categorical
        },
        # With the columns that hold text, which a CSV file cannot mark.
        "tables": {
            name: [text for text in table if table[text].dtype.kind not in "iufb"]
            for name, table in findings.tables.items()
        },
        "warnings": findings.journal.warnings,
        "notes": findings.journal.notes,
    }


def _chosen_maps(findings: Findings, study: Study) -> list[str]:
    wanted = findings.names if "all" in study.maps.layers else study.maps.layers
    if unknown := [name for name in wanted if name not in findings.names]:
        known = listed(findings.names, 200)
        warn(tr("[maps]: there is no layer {unknown}. The layers are {known}.", unknown=listed(unknown), known=known))
    return list(dict.fromkeys([*findings.mapped, *(name for name in wanted if name in findings.names)]))


def provenance(study: Study, path: Path, cells: Cells, language: str, *, is_file: bool = True) -> dict[str, Any]:
    versions = {"soilgrid": __version__, "python": platform.python_version()}
    versions |= {"gdal": rasterio.__gdal_version__, "proj": pyproj.proj_version_str}
    parameters = plain(study.model_dump(warnings=False), path.parent)
    sha256 = digest(path) if is_file else hashlib.sha256(json.dumps(parameters, sort_keys=True).encode()).hexdigest()
    inputs = [{"key": "study", "path": path if is_file else "<mapping>", "sha256": sha256}]
    inputs += [{"key": key, "path": source.path, "sha256": source.sha256()} for key, source in study.sources()]
    return {
        "format_version": FORMAT_VERSION,
        "kind": study.study.kind,
        "name": study.study.name or path.stem,
        "language": language,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": versions | library_versions(),
        "grid": _grid(cells),
        "inputs": plain(inputs, path.parent),
        "parameters": parameters,
    }


def plain(value: Any, folder: Path = Path()) -> Any:
    """As strict JSON can hold it: NaN is null, and paths are as the study gave them."""
    if isinstance(value, dict):
        return {str(name): plain(inner, folder) for name, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(inner, folder) for inner in value]
    if isinstance(value, InMemory):
        return repr(value)
    if isinstance(value, Path):
        return (value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix()
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
