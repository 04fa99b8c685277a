"""The one file that a single step writes, in the format that its name asks for."""

import hashlib
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from soilgrid.engine.files import digest
from soilgrid.grid.lattice import Cells
from soilgrid.messages import listed, problem
from soilgrid.outputs.disk import check_free, move, writing
from soilgrid.outputs.gis.files import write_geotiff, write_lone_layer, write_shapefile
from soilgrid.outputs.gis.sidecars import sidecars_of
from soilgrid.outputs.tables import EXCEL_ROWS, write_csv, write_xlsx

if TYPE_CHECKING:
    from soilgrid.outputs.contents import Chart

TABLES = (".csv", ".xlsx")
FORMATS = (*TABLES, ".gpkg", ".shp", ".tif")


class Output:
    """A CSV file cannot say who wrote it, so the hash of each file written is kept in the folder `records`."""

    def __init__(self, path: Path, records: Path, *, overwrite: bool = False, formats: Sequence[str] = FORMATS) -> None:
        self.path, self.records, self.overwrite = path, records, overwrite
        self.format = path.suffix.lower().replace(".tiff", ".tif")
        with writing(path):
            if self.format not in formats or path.is_dir():
                raise problem(path, "the output must be a file ending in {formats}.", formats=listed(formats))
            self._check(path)

    def _record(self, path: Path) -> Path:
        return self.records / hashlib.sha256(str(path.resolve()).encode(errors="replace")).hexdigest()[:32]

    def _is_ours(self, path: Path) -> bool:
        record = self._record(path)
        return path.stat().st_size == 0 or (record.is_file() and record.read_text("ascii") == digest(path))

    def _check(self, path: Path) -> None:
        if not path.exists():
            return
        if not (self.overwrite or self._is_ours(path)):
            raise problem(path, "it exists, and is not as soilgrid left it. Choose another name, or add --overwrite.")
        check_free(path)

    def write(self, table: pd.DataFrame, bands: Sequence[str] = (), chart: "Chart | None" = None) -> None:
        """`bands` are the columns that a GeoTIFF holds, and `chart` is what a picture shows."""
        if chart and self.format not in FORMATS:
            from soilgrid.outputs.figures.pictures import write_chart  # slow to load

            return self.write_with(partial(write_chart, chart))
        self.write_with(partial(self._draft, table, bands))

    def write_with(self, writer: Callable[[Path], None]) -> None:
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(
                prefix=".soilgrid", dir=self.path.parent, ignore_cleanup_errors=True
            ) as scratch:
                writer(Path(scratch) / self.path.name)
                drafts = {self.path.with_name(draft.name): draft for draft in Path(scratch).iterdir()}
                for target in drafts:
                    self._check(target)
                self._swap(drafts, Path(scratch))
        with suppress(OSError):  # without a record, the next run asks for --overwrite
            self.records.mkdir(parents=True, exist_ok=True)
            for target in drafts:
                self._record(target).write_text(digest(target), "ascii")

    def _stale(self) -> list[Path]:
        stale = sidecars_of([self.path])
        if self.format == ".shp":
            crs, key = self.path.with_suffix(".prj"), self.path.with_suffix(".fields.csv")
            stale += [crs] * (crs.is_file() and self.path.exists()) + [key] * (key.is_file() and self._is_ours(key))
        return stale

    def _swap(self, drafts: dict[Path, Path], scratch: Path) -> None:
        """All or nothing, since new shapes beside an old .dbf would show the wrong values."""
        old = dict.fromkeys(self._stale() + [target for target in drafts if len(drafts) > 1 and target.exists()])
        moves = [(path, scratch / f"old-{number}", path) for number, path in enumerate(old)]
        moves += [(draft, target, target) for target, draft in drafts.items()]
        with ExitStack() as undo:
            for source, target, known_as in moves:
                move(source, target, known_as)
                undo.callback(move, target, source, known_as)
            undo.pop_all()

    def _draft(self, table: pd.DataFrame, bands: Sequence[str], path: Path) -> None:
        plain = pd.DataFrame(table.drop(columns=table.geometry.name)) if isinstance(table, gpd.GeoDataFrame) else table
        if self.format == ".csv":
            write_csv(plain, path)
        elif self.format == ".xlsx":
            if len(plain) > EXCEL_ROWS:
                raise problem(self.path, "{count:,} rows do not fit Excel. Use .csv.", count=len(plain))
            write_xlsx({"soilgrid": plain}, path)
        elif self.format == ".gpkg":
            write_lone_layer(table, path)
        elif self.format == ".shp":
            write_shapefile(table, path)
        elif cells := Cells.recognise(table):
            write_geotiff(cells, {name: table[name].to_numpy(float) for name in bands}, path)
        else:
            raise problem(self.path, "only a fishnet can be written as a raster. Use .gpkg.")
