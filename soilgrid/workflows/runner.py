"""Checking and running a study of any kind."""

import json
import platform
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import rasterio

from soilgrid._version import __version__
from soilgrid.grid.crs import describe
from soilgrid.inputs.study_file import read_toml
from soilgrid.messages import Problems, SoilgridWarning, about, listed, recording, speaking, tr, warn
from soilgrid.outputs.dataset import to_dataset, write_dataset
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.folder import digest, replacing
from soilgrid.workflows.appendix import appendix
from soilgrid.workflows.kinds import KINDS, Recipe, load_study, stated
from soilgrid.workflows.result import FORMAT_VERSION, Result
from soilgrid.workflows.schema import Study
from soilgrid.workflows.survey import Area, Progress, Survey, read_area

LIBRARIES = ("geopandas", "numba", "numpy", "pyogrio", "rasterio", "scikit-learn", "scipy", "shapely")


@dataclass(frozen=True, eq=False)
class Checked:
    """`coverage` has file, rows and share: of the rows that are inside, or of the area that a raster covers."""

    problems: list[str]
    warnings: list[str]
    notes: list[str]
    coverage: pd.DataFrame


def language_of(keys: dict[str, Any]) -> str:
    language = stated(keys, "language")
    return language if language in ("en", "zh") else tr("en", "zh")


def _read(keys: dict[str, Any], path: Path, survey: Survey) -> tuple[Study, Recipe]:
    study = load_study(keys, path, survey)
    header = study.study
    kind = KINDS[header.kind]
    if source := header.boundary or kind.around(study):
        survey.area = survey.attempt(read_area, source, header.cell_size, header.crs, hull=not header.boundary)
        if not (header.boundary or kind.is_of_points):
            warn(
                about(
                    source,
                    "there is no boundary, so the study area is the hull of this file.",
                    "未给出 boundary，研究区取该文件的凸包。",
                )
            )
    elif kind.needs_places:
        survey.require(None, "[study] boundary", path.name)
    else:
        survey.area = Area.nowhere()
    for _, source in study.sources():
        survey.attempt(source.existing)
    return study, kind.read(study, survey)


def check(study: str | Path) -> Checked:
    """Every problem with a study's inputs, at once."""
    path, survey = Path(study), Survey(Problems())
    keys = survey.attempt(read_toml, path)
    with speaking(language_of(keys or {})), recording() as journal:
        if keys is not None:
            survey.attempt(_read, keys, path, survey)
        coverage = survey.coverage()
    return Checked(survey.problems.found, journal.warnings, journal.notes, coverage)


def run(study: str | Path, output: str | Path | None = None, *, progress: Progress | None = None) -> Result:
    """Run a study file. With `output`, also write the rasters, tables, maps and reports to that folder.

    `progress` is called with the name of each step and the share of the run that is over.
    """
    path, survey, report = Path(study), Survey(Problems()), progress or (lambda step, share: None)
    keys = read_toml(path)
    language = language_of(keys)
    with speaking(language), recording() as journal:
        report(tr("Reading the inputs", "读取输入数据"), 0.0)
        settings, recipe = _read(keys, path, survey)
        survey.problems.raise_any()
        with nullcontext() if output is None else replacing(Path(output)) as stage:
            header = settings.study
            found = Findings(header.name or path.stem, survey.cells, survey.outline, journal)
            found.is_bounded = bool(header.boundary) or not KINDS[header.kind].is_of_points
            found.summary = _provenance(settings, path, found, language)
            recipe.compute(found, report)
            _choose_maps(found, settings)
            found.summary |= _contents(found)
            if stage is not None:
                from soilgrid.outputs.publish import publish  # plotting and Word take a second to load

                publish(found, stage.folder, settings.maps.formats, appendix, report)
            grid = to_dataset(found)  # only now, as it doubles the memory that the layers take
            if stage is not None:
                write_dataset(grid, stage.folder / "grid.nc")
                found.summary["files"] = stage.seal()
                text = json.dumps(plain(found.summary), ensure_ascii=False, indent=1)
                (stage.folder / "summary.json").write_text(text, encoding="utf-8")
    for text in journal.warnings:
        warnings.warn(text, SoilgridWarning, stacklevel=2)
    return Result(grid, found.tables, plain(found.summary))


def _contents(found: Findings) -> dict[str, Any]:
    return {
        "layers": {name: str(found.entry(name)) for name in found.names},
        "maps": found.mapped,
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
        warn(
            tr(
                f"[maps]: there is no layer {listed(unknown)}. The layers are {known}.",
                f"[maps]：没有图层 {listed(unknown)}。现有：{known}。",
            )
        )
    found.mapped = list(dict.fromkeys(found.mapped + [name for name in wanted if name in found.names]))
    files = listed(dict.fromkeys(str(source) for _, source in study.sources()), 14)
    found.credit = study.maps.credit or files


def _provenance(study: Study, path: Path, found: Findings, language: str) -> dict[str, Any]:
    versions = {"soilgrid": __version__, "python": platform.python_version()}
    versions |= {"gdal": rasterio.__gdal_version__, "proj": pyproj.proj_version_str}
    inputs = [{"key": "study", "path": path, "sha256": digest(path)}]
    inputs += [{"key": key, "path": source.path, "sha256": source.sha256()} for key, source in study.sources()]
    grid = found.cells.grid
    return {
        "format_version": FORMAT_VERSION,
        "kind": study.study.kind,
        "name": found.name,
        "language": language,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": versions | {name: version(name) for name in LIBRARIES},
        "grid": {
            "crs": describe(grid.crs),
            "cell_size": grid.cell_size,
            "bounds": grid.bounds,
            "cells": len(found.cells),
        },
        "inputs": plain(inputs, path.parent),
        "parameters": plain(study.model_dump(warnings=False), path.parent),
    }


def plain(value: Any, folder: Path = Path()) -> Any:
    """As strict JSON can hold it: NaN is null, and paths are as the study gave them."""
    if isinstance(value, dict):
        return {str(name): plain(inner, folder) for name, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(inner, folder) for inner in value]
    if isinstance(value, Path):
        return (value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix()
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
