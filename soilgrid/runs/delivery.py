"""From the findings of any kind of study to its result, its summary and its files."""

import hashlib
import json
import platform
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
from soilgrid.inputs.in_memory import InMemory
from soilgrid.messages import listed, tr, warn
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.folder import Stage
from soilgrid.outputs.gis.dataset import to_dataset
from soilgrid.runs.result import FORMAT_VERSION, Result
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.present.appendix import appendix
from soilgrid.studies.shared.schema import Study


def deliver(found: Findings, study: Study, stage: Stage | None, progress: Progress) -> Result:
    store = current_store()
    store.comment()
    _choose_maps(found, study)
    found.summary |= _contents(found)
    if stage is not None:
        from soilgrid.outputs.publish import publish  # plotting and Word take a second to load

        publish(found, stage.folder, study.maps.formats, appendix, progress)
        found.summary["files"] = stage.seal()
    found.summary["steps"] = store.take_tally()
    if stage is not None:
        text = json.dumps(plain(found.summary), ensure_ascii=False, indent=1)
        (stage.folder / "summary.json").write_text(text, encoding="utf-8")
    outlines = found.sites.set_index("name").geometry if study.study.kind == "sites" else None
    return Result(to_dataset(found), found.tables, plain(found.summary), outlines)


def _grid(found: Findings) -> dict[str, Any]:
    grid = found.cells.grid
    return {"crs": describe(grid.crs), "cell_size": grid.cell_size, "bounds": grid.bounds, "cells": len(found.cells)}


def _legend(found: Findings, name: str) -> dict[str, Any]:
    """The classes that the study chose. Those of other layers follow from their values."""
    if not (scale := found.scales.get(name)):
        return {"ramp": found.entry(name).ramp}
    return {"bounds": scale.bounds, "colours": scale.colours, "labels": [str(text) for text in scale.labels]}


def _contents(found: Findings) -> dict[str, Any]:
    return {
        "grid": _grid(found),
        "layers": {name: str(found.entry(name)) for name in found.names},
        "maps": found.mapped,
        "legends": {name: _legend(found, name) for name in found.names},
        "classes": {
            name: dict(zip(scale.bounds, map(str, scale.labels), strict=True))
            for name, scale in found.scales.items()
            if scale.categorical
        },
        # With the columns that hold text, which a CSV file cannot mark.
        "tables": {
            name: [text for text in table if table[text].dtype.kind not in "iufb"]
            for name, table in found.tables.items()
        },
        "warnings": found.journal.warnings,
        "notes": found.journal.notes,
    }


def _choose_maps(found: Findings, study: Study) -> None:
    wanted = found.names if "all" in study.maps.layers else study.maps.layers
    if unknown := [name for name in wanted if name not in found.names]:
        known = listed(found.names, 200)
        warn(tr("[maps]: there is no layer {unknown}. The layers are {known}.", unknown=listed(unknown), known=known))
    found.mapped = list(dict.fromkeys(found.mapped + [name for name in wanted if name in found.names]))
    files = listed(dict.fromkeys(str(source) for _, source in study.sources()), 14)
    found.credit = study.maps.credit or files


def provenance(study: Study, path: Path, found: Findings, language: str, *, is_file: bool = True) -> dict[str, Any]:
    versions = {"soilgrid": __version__, "python": platform.python_version()}
    versions |= {"gdal": rasterio.__gdal_version__, "proj": pyproj.proj_version_str}
    parameters = plain(study.model_dump(warnings=False), path.parent)
    sha256 = digest(path) if is_file else hashlib.sha256(json.dumps(parameters, sort_keys=True).encode()).hexdigest()
    inputs = [{"key": "study", "path": path if is_file else "<mapping>", "sha256": sha256}]
    inputs += [{"key": key, "path": source.path, "sha256": source.sha256()} for key, source in study.sources()]
    return {
        "format_version": FORMAT_VERSION,
        "kind": study.study.kind,
        "name": found.name,
        "language": language,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": versions | library_versions(),
        "grid": _grid(found),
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
