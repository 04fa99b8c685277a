"""From a layer as QGIS shows it to a file that soilgrid can read."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core

from .dialogs import tr

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def _origin(layer: Any) -> dict[str, Any]:
    return core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def raster_file(layer: Any) -> tuple[str, list[str]]:
    """With the keys for what was set in QGIS and is not in the file."""
    origin, provider = _origin(layer), layer.dataProvider()
    if layer.providerType() != "gdal" or origin.get("vsiPrefix") or not Path(origin.get("path", "?")).exists():
        raise core.QgsProcessingException(
            tr(
                f"{layer.name()} is not a file on this computer. Export it as a GeoTIFF.",
                f"{layer.name()} 不是本机上的文件。请先导出为 GeoTIFF。",
            )
        )
    keys = [f"layer={origin['layerName']}"] if origin.get("layerName") else []
    if layer.crs().isValid() and not provider.crs().isValid():
        keys.append(f"crs={layer.crs().toWkt()}")
    elif layer.crs().isValid() and layer.crs() != provider.crs():
        raise core.QgsProcessingException(
            tr(
                f"The CRS of {layer.name()} in QGIS is not the one in its file. Export it as a GeoTIFF.",
                f"{layer.name()} 在 QGIS 中的坐标系与文件中的不同。请先导出为 GeoTIFF。",
            )
        )
    for span in provider.userNoDataValues(1):
        if span.min() != span.max():
            raise core.QgsProcessingException(
                tr(
                    f"{layer.name()} has a range of no-data values. Export it as a GeoTIFF.",
                    f"{layer.name()} 的无数据值是一个区间。请先导出为 GeoTIFF。",
                )
            )
        keys.append(f"nodata={span.min()!r}")
    return origin["path"], keys


def table_file(layer: Any) -> tuple[str, list[str]] | None:
    """A whole table is read from its own file, because QGIS misreads the headers and non-detects of a laboratory."""
    if layer is None or layer.isSpatial() or layer.subsetString() or layer.isModified() or layer.vectorJoins():
        return None
    fields = layer.fields()
    if any(fields.fieldOrigin(index) == fields.OriginExpression for index in range(len(fields))):
        return None
    origin = _origin(layer)
    path = Path(origin.get("path", "?"))
    if not path.is_file() or path.suffix.lower() not in (*WORKBOOKS, ".csv", ".txt", ".tsv"):
        return None
    sheet = origin.get("layerName") if path.suffix.lower() in WORKBOOKS else None
    return str(path), [f"sheet={sheet}"] if sheet else []


def exported(source: Any, name: str, context: Any, feedback: Any) -> str:
    """A copy, so that selections, filters, joins, unsaved edits and a CRS set in QGIS all count."""
    layer = source.materialize(core.QgsFeatureRequest(), feedback)
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG" if layer.isSpatial() else "CSV", "UTF-8"
    options.layerOptions = ["FID=soilgrid_row"] * layer.isSpatial()  # the layer's own fid may repeat
    path = core.QgsProcessingUtils.generateTempFilename(f"{name}.{options.driverName.lower()}")
    error, text, *_ = core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, context.transformContext(), options)
    if error:
        raise core.QgsProcessingException(f"{source.sourceName()}: {text}")
    return path
