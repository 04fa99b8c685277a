"""Writing everything that a run leaves, but for summary.json."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from soilgrid.engine.workers import map_tiles
from soilgrid.messages import tr
from soilgrid.outputs.figures.pictures import write_pictures
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.gis.dataset import to_dataset, write_dataset
from soilgrid.outputs.gis.files import write_geopackage, write_geotiff
from soilgrid.outputs.gis.qgis import write_project, write_style
from soilgrid.outputs.reports.document import Block
from soilgrid.outputs.reports.page import write_page
from soilgrid.outputs.reports.word import write_word
from soilgrid.outputs.tables import write_csv, write_xlsx


def _write_grids(found: Findings, folder: Path) -> None:
    write_dataset(to_dataset(found), folder / "grid.nc")
    for name, values in found.values.items():
        entry, scale, path = found.entry(name), found.scale(name), folder / "rasters" / f"{name}.tif"
        write_geotiff(
            found.cells, {str(entry.title): values}, path, entry.unit.english, scale if scale.categorical else None
        )
        write_style(found, name, path.with_suffix(".qml"))


def _write_vectors(found: Findings, folder: Path) -> None:
    for name, table in found.tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")
    write_xlsx(found.tables, folder / "tables.xlsx")
    if found.mapped:
        write_geopackage(found, folder / "grid.gpkg")
        write_project(found, folder / "map.qgz")


def publish(
    found: Findings,
    folder: Path,
    formats: Sequence[str],
    appendix: Callable[[Findings], list[Block]],
    progress: Callable[[str, float], None],
) -> None:
    progress(tr("Rasters and tables"), 0.62)
    for name in ["tables", *["rasters"] * bool(found.values)]:
        (folder / name).mkdir()
    for name in found.names:
        found.scale(name)  # now, so that the writers only read
    writers: list[Callable[[], None]] = [partial(_write_vectors, found, folder), partial(_write_grids, found, folder)]
    map_tiles(lambda write: write(), writers, local=True)
    step = tr("Maps")
    pictures = write_pictures(found, folder / "maps", formats, lambda share: progress(step, 0.7 + 0.24 * share))
    progress(tr("Reports"), 0.95)
    blocks, summary = found.report(found) + appendix(found), found.summary
    cells, size, made = len(found.cells), found.cells.grid.cell_size, f"soilgrid {summary['versions']['soilgrid']}"
    byline = tr("{cells:,} cells of {size:g} m", cells=cells, size=size)
    if found.sites is not None:
        byline = tr("{count:,} sites", count=len(found.sites))
    byline = f"{byline} · {summary['grid']['crs']} · " * bool(found.mapped) + f"{summary['created'][:10]} · {made}"
    write_page(found, blocks, pictures, byline, folder / "report.html")
    write_word(found, blocks, pictures, byline, folder / "report.docx")
