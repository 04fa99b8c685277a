"""What QGIS knows of the file behind a layer."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import Any

from qgis import core

Keys = dict[str, Any]

DEFAULT_ENCODINGS = ("utf-8", "iso8859-1", "cp1252")  # what QGIS takes when it does not know


def origin_of(layer: Any) -> Keys:
    return core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())


def file_of(layer: Any) -> Path | None:
    """None for a layer in memory, in an archive, in a database or on a server."""
    origin = origin_of(layer)
    if layer.providerType() not in ("ogr", "gdal", "delimitedtext") or origin.get("vsiPrefix"):
        return None
    return Path(origin["path"]).absolute() if origin.get("path") and Path(origin["path"]).exists() else None


def is_temporary(path: Path) -> bool:
    """The outputs of other tools are deleted when QGIS closes."""
    return path.resolve().is_relative_to(Path(core.QgsProcessingUtils.tempFolder()).resolve())


def is_altered(layer: Any) -> bool:
    """By unsaved edits, joins or virtual fields."""
    return layer.isModified() or layer.fields().names() != layer.dataProvider().fields().names()


def sublayer_of(layer: Any) -> str:
    """The name in the file, which QGIS may know only by its number, or take to be the first."""
    origin = origin_of(layer)
    if origin.get("layerName"):
        return origin["layerName"]
    sublayers = core.QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(origin["path"])
    names = {sublayer.layerNumber(): sublayer.name() for sublayer in sublayers}
    return names[origin.get("layerId") or min(names)]


def encoding_of(name: str) -> Keys:
    """The key, if the user must have chosen it. Otherwise soilgrid's detection is the better guess."""
    try:
        encoding = codecs.lookup(name).name
    except LookupError:
        return {}
    return {} if encoding in DEFAULT_ENCODINGS else {"encoding": encoding}


def is_known(crs: Any) -> bool:
    return crs.isValid() and not crs.description().startswith("Undefined")  # a GeoPackage's word for none


def crs_text(crs: Any) -> str:
    """A code of the user's own means nothing outside QGIS."""
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()


def crs_set_in_qgis(layer: Any) -> Keys:
    is_in_file = layer.providerType() != "delimitedtext" and layer.crs() == layer.dataProvider().crs()
    return {"crs": crs_text(layer.crs())} if is_known(layer.crs()) and not is_in_file else {}
