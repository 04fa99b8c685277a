"""From a layer as QGIS shows it to a file that soilgrid can read: its own if that says the same, or else a copy."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core

from .dialogs import tr
from .origins import Keys, crs_set_in_qgis, encoding_of, file_of, is_altered, is_known, origin_of, sublayer_of
from .tables import table_file, table_keys

READ_ALIKE = (".gpkg", ".shp", ".gdb", ".geojson")  # formats in which QGIS and soilgrid see the same features
# GBK read as UTF-8, or as Latin-1. A shapefile may cut the last character of a sound text.
GARBLED = re.compile(r"\ufffd(?!$)|^\ufffd|[\xa1-\xff]{4}|(?<![A-Za-z])[\xb0-\xf7][\xa1-\xfe](?![A-Za-z])")
SURVEYED_ROWS = 200


@dataclass(frozen=True)
class Input:
    keys: Keys  # as in a study file
    remark: str  # where it came from, for whoever reads the study
    has_crs: bool = False
    is_spatial: bool = False
    columns: dict[str, str] = field(default_factory=dict)  # the file's name for each name in QGIS

    def column(self, name: str) -> str:
        refuse_garbled([name], self.remark)
        return self.columns.get(name, name)


def refuse_garbled(texts: Iterable[Any], place: str) -> None:
    for text in texts:
        if isinstance(text, str) and GARBLED.search(text):
            raise core.QgsProcessingException(
                tr(
                    f'{place}: QGIS shows garbled text, such as "{text}". Set the encoding, perhaps GBK, under '
                    "Layer Properties > Source.",
                    f"{place}：QGIS 显示的文字是乱码，如“{text}”。请在“图层属性 > 源”中设置编码（如 GBK）。",
                )
            )


def _called(layer: Any) -> str:
    return tr(f'The layer "{layer.name()}"', f"图层“{layer.name()}”")


def raster_input(layer: Any, suffixes: Collection[str] = ()) -> Input:
    """With the keys for what was set in QGIS and is not in the file."""
    origin, provider, path = origin_of(layer), layer.dataProvider(), file_of(layer)
    spans, fault = provider.userNoDataValues(1), None
    if path is None or (suffixes and path.is_file() and path.suffix.lower() not in suffixes):
        fault = tr("is not a local file in a format that soilgrid reads", "不是 soilgrid 能读取的本机栅格文件")
    elif any(span.min() != span.max() for span in spans):
        fault = tr("has a range of no-data values", "的无数据值是一个区间")
    elif provider.sourceHasNoDataValue(1) and not provider.useSourceNoDataValue(1):
        fault = tr("has the no-data value of its file switched off", "未启用文件自带的无数据值")
    if fault:
        raise core.QgsProcessingException(
            tr(f"{_called(layer)} {fault}. Export it as a GeoTIFF.", f"{_called(layer)}{fault}。请先导出为 GeoTIFF。")
        )
    keys: Keys = {"path": str(path), **crs_set_in_qgis(layer)}
    keys |= {"layer": origin["layerName"]} if origin.get("layerName") else {}
    keys |= {"nodata": [span.min() for span in spans]} if spans else {}
    return Input(keys, _called(layer), is_known(layer.crs()), is_spatial=True)


def table_input(layer: Any, part: Any, context: Any, *, allows_where: bool = True) -> Input | None:
    """The layer's own text file or workbook, if soilgrid can be told to read from it what QGIS shows."""
    is_in_project = bool(context.project() and context.project().mapLayer(layer.id()))
    table = table_keys(layer, part, is_in_project=is_in_project)
    if table is None or (part is not None and not allows_where):
        return None
    keys, headers = table
    refuse_garbled([keys.get("x"), keys.get("y"), *keys.get("where", ())], _called(layer))
    keys |= crs_set_in_qgis(layer) if layer.isSpatial() else {}
    return Input(keys, _called(layer) + _rows_chosen(layer, part), "crs" in keys, layer.isSpatial(), headers)


def vector_input(layer: Any, part: Any, name: str, context: Any, feedback: Any) -> Input:
    """`part` has the rows that count, unless all do."""
    if (table := table_input(layer, part, context)) is not None:
        return table
    path, origin = file_of(layer), origin_of(layer)
    is_plain = part is None and not (is_altered(layer) or origin.get("geometryType") or origin.get("openOptions"))
    if is_plain and layer.isSpatial() and path and path.suffix.lower() in READ_ALIKE:
        keys: Keys = {"path": str(path), **crs_set_in_qgis(layer)}
        keys |= {"layer": sublayer_of(layer)} if path.suffix.lower() in (".gpkg", ".gdb") else {}
        keys |= encoding_of(layer.dataProvider().encoding()) if path.suffix.lower() == ".shp" else {}
        return Input(keys, _called(layer), is_known(layer.crs()), is_spatial=True)
    return copied_input(layer, part, name, context, feedback)


def copied_input(layer: Any, part: Any, name: str, context: Any, feedback: Any) -> Input:
    source, columns = layer if part is None else part, _without_join_prefixes(layer)
    rows = source.getFeatures(core.QgsFeatureRequest().setLimit(SURVEYED_ROWS))
    refuse_garbled([*layer.fields().names(), *(cell for row in rows for cell in row.attributes())], _called(layer))
    _warn_of_lost_units(layer, feedback)
    remark = _called(layer) + _rows_chosen(layer, part) + tr(", copied", "，副本")
    keys = {"path": exported(source, name, context, feedback, columns)}
    return Input(keys, remark, is_known(layer.crs()) and layer.isSpatial(), layer.isSpatial(), columns)


def _rows_chosen(layer: Any, part: Any) -> str:
    if part is None:
        return ""
    count = sum(1 for _ in part.getFeatures())
    if not count:
        raise core.QgsProcessingException(
            tr(
                f"{_called(layer)} has no rows that are selected, or that pass its filter.",
                f"{_called(layer)}中没有选中的或符合过滤条件的行。",
            )
        )
    condition = " ".join(layer.subsetString().split())
    return tr(f", {count} of its rows", f"，所选的 {count} 行") + (f" ({condition})" if condition else "")


def _without_join_prefixes(layer: Any) -> dict[str, str]:
    """A joined Cd is Sheet1_Cd in QGIS, which is no pollutant."""
    taken, renamed = {name.lower() for name in layer.fields().names()}, {}
    for join in layer.vectorJoins():
        for column in join.joinLayer().fields() if join.joinLayer() else ():
            shown = join.prefixedFieldName(column)
            if shown in layer.fields().names() and column.name().lower() not in taken:
                renamed[shown] = column.name()
                taken.add(column.name().lower())
    return renamed


def _warn_of_lost_units(layer: Any, feedback: Any) -> None:
    behind = [layer, *(join.joinLayer() for join in layer.vectorJoins() if join.joinLayer())]
    for path in filter(None, map(table_file, behind)):
        feedback.pushWarning(
            tr(
                f"{_called(layer)} is copied as QGIS shows it. A unit in a title or in a row of its own in {path.name} "
                "may be lost, and so may a < that is only a number format. Check the units and non-detects.",
                f"{_called(layer)}按 QGIS 显示的内容复制。{path.name} 的标题或单位行中的单位，"
                "以及仅由数字格式显示的“<”，可能丢失。请核对单位和未检出值。",
            )
        )


def exported(source: Any, name: str, context: Any, feedback: Any, renamed: dict[str, str] | None = None) -> str:
    """A copy, so that selections, filters, joins, unsaved edits and a CRS set in QGIS all count."""
    layer = source.materialize(core.QgsFeatureRequest(), feedback)
    layer.dataProvider().renameAttributes({layer.fields().indexOf(old): new for old, new in (renamed or {}).items()})
    layer.updateFields()
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG" if layer.isSpatial() else "CSV", "UTF-8"
    # The layer's own fid may repeat, and it may have a column called geom.
    options.layerOptions = ["FID=soilgrid_row", "GEOMETRY_NAME=soilgrid_shape"] if layer.isSpatial() else []
    path = core.QgsProcessingUtils.generateTempFilename(f"{name}.{options.driverName.lower()}")
    error, text, *_ = core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, context.transformContext(), options)
    if feedback.isCanceled():  # and the copy is cut short
        raise core.QgsProcessingException(tr("Cancelled.", "已取消。"))
    if error != core.QgsVectorFileWriter.WriterError.NoError:
        raise core.QgsProcessingException(f"{source.sourceName()}: {text}")
    return str(Path(path))
