"""Writing everything that a run leaves, but for summary.json."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from soilgrid.engine.workers import side_by_side
from soilgrid.messages import tr
from soilgrid.outputs.figures.pictures import write_pictures
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.gis.files import write_geopackage, write_geotiff
from soilgrid.outputs.gis.netcdf import write_dataset
from soilgrid.outputs.gis.qgis import write_project, write_style
from soilgrid.outputs.reports.document import Block
from soilgrid.outputs.reports.page import write_page
from soilgrid.outputs.reports.word import write_word
from soilgrid.outputs.tables import write_csv, write_xlsx


def _write_rasters(findings: Findings, folder: Path) -> None:
    for name, values in findings.values.items():
        entry, scale, path = findings.entry(name), findings.scale(name), folder / "rasters" / f"{name}.tif"
        write_geotiff(
            findings.cells, {str(entry.title): values}, path, entry.unit.english, scale if scale.categorical else None
        )
        write_style(findings, name, path.with_suffix(".qml"))


def _write_vectors(findings: Findings, folder: Path) -> None:
    for name, table in findings.tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")
    write_xlsx(findings.tables, folder / "tables.xlsx")
    if findings.mapped:
        write_geopackage(findings, folder / "grid.gpkg")
    if "outline_corners" in findings.tables:
        from soilgrid.outputs.gis.drawing import write_outline  # ezdxf is slow to load

        write_outline(findings, folder / "outline.dxf")


def _byline(findings: Findings) -> str:
    summary = findings.summary
    made = f"{summary['created'][:10]} · soilgrid {summary['versions']['soilgrid']}"
    if not findings.mapped:
        return made
    if findings.sites is None:
        extent = tr("{cells:,} cells of {size:g} m", cells=len(findings.cells), size=findings.cells.grid.cell_size)
    else:
        extent = tr("{count:,} sites", count=len(findings.sites))
    return f"{extent} · {summary['grid']['crs']} · {made}"


def publish(
    findings: Findings,
    dataset: xr.Dataset,
    folder: Path,
    formats: Sequence[str],
    report: Callable[[Findings], list[Block]],
    progress: Callable[[str, float], None],
) -> None:
    progress(tr("Rasters and tables"), 0.62)
    (folder / "tables").mkdir()
    if findings.values:
        (folder / "rasters").mkdir()
    findings = replace(findings, scales={name: findings.scale(name) for name in findings.names})  # once for all writers
    if findings.mapped:
        write_project(findings, folder / "map.qgz")
    writers = [partial(write, findings, folder) for write in (_write_vectors, _write_rasters)]
    with side_by_side([*writers, partial(write_dataset, dataset, folder / "grid.nc")]) as written:
        step = tr("Maps")
        pictures = write_pictures(findings, folder / "maps", formats, lambda share: progress(step, 0.7 + 0.24 * share))
        list(written)
    progress(tr("Reports"), 0.95)
    parts = findings, report(findings), pictures, _byline(findings)
    reports = [partial(write_page, *parts, folder / "report.html"), partial(write_word, *parts, folder / "report.docx")]
    with side_by_side(reports) as written:
        list(written)
