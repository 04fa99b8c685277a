"""The one file that a single step writes, in the format that its name asks for."""

import hashlib
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd

from soilgrid.engine.files import digest
from soilgrid.grid.lattice import Cells
from soilgrid.messages import listed, problem
from soilgrid.outputs.findings import Chart
from soilgrid.outputs.folder import check_free, writing
from soilgrid.outputs.gis import write_geotiff, write_layer, write_shapefile
from soilgrid.outputs.tables import EXCEL_ROWS, write_csv, write_xlsx

TABLES = (".csv", ".xlsx")
FORMATS = (*TABLES, ".gpkg", ".shp", ".tif")


class Output:
    """A CSV file cannot say who wrote it, so the hash of each file written is kept in the folder `records`."""

    def __init__(self, path: Path, records: Path, *, overwrite: bool = False, formats: Sequence[str] = FORMATS) -> None:
        self.path, self.records, self.overwrite = path, records, overwrite
        self.format = path.suffix.lower().replace(".tiff", ".tif")
        if self.format not in formats or path.is_dir():
            raise problem(
                path,
                f"the output must be a file ending in {listed(formats)}.",
                f"输出须为以 {listed(formats)} 结尾的文件。",
            )
        self._check(path)

    def _record(self, path: Path) -> Path:
        return self.records / hashlib.sha256(str(path.resolve()).encode(errors="replace")).hexdigest()[:32]

    def _check(self, path: Path) -> None:
        if not path.exists():
            return
        record = self._record(path)
        is_ours = path.stat().st_size == 0 or (record.is_file() and record.read_text("ascii") == digest(path))
        if not (is_ours or self.overwrite):
            raise problem(
                path,
                "it exists, and is not as soilgrid left it. Choose another name, or add --overwrite.",
                "文件已存在，且不是 soilgrid 生成的原样文件。请换一个文件名，或加上 --overwrite。",
            )
        check_free(path)

    def write(self, table: pd.DataFrame, bands: Sequence[str] = (), chart: Chart | None = None) -> None:
        """`bands` are the columns that a GeoTIFF holds, and `chart` is what a picture shows."""
        if chart and self.format not in FORMATS:
            from soilgrid.outputs.pictures import write_chart  # slow to load

            return self.write_with(partial(write_chart, chart))
        self.write_with(partial(self._draft, table, bands))

    def write_with(self, writer: Callable[[Path], None]) -> None:
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".soilgrid", dir=self.path.parent) as scratch:
                writer(Path(scratch) / self.path.name)
                moves = {draft: self.path.with_name(draft.name) for draft in Path(scratch).iterdir()}
                for target in moves.values():
                    self._check(target)
                for draft, target in moves.items():
                    draft.replace(target)
                    with suppress(OSError):  # without a record, the next run asks for --overwrite
                        self.records.mkdir(parents=True, exist_ok=True)
                        self._record(target).write_text(digest(target), "ascii")

    def _draft(self, table: pd.DataFrame, bands: Sequence[str], path: Path) -> None:
        plain = pd.DataFrame(table.drop(columns=table.geometry.name)) if isinstance(table, gpd.GeoDataFrame) else table
        if self.format == ".csv":
            write_csv(plain, path)
        elif self.format == ".xlsx":
            if len(plain) > EXCEL_ROWS:
                raise problem(
                    self.path,
                    f"{len(plain):,} rows do not fit Excel. Use .csv.",
                    f"{len(plain):,} 行超出 Excel 上限。请用 .csv。",
                )
            write_xlsx({"soilgrid": plain}, path)
        elif self.format == ".gpkg":
            write_layer(table, path, path.stem)
        elif self.format == ".shp":
            write_shapefile(table, path)
        elif cells := Cells.recognise(table):
            write_geotiff(cells, {name: table[name].to_numpy(float) for name in bands}, path)
        else:
            raise problem(
                self.path,
                "only a fishnet can be written as a raster. Use .gpkg.",
                "只有渔网才能输出为栅格。请改用 .gpkg。",
            )
