"""QGIS's constants by their scoped names, which Qt6 needs. During QGIS 3, most moved to the class Qgis."""

from __future__ import annotations

from qgis import core
from qgis.core import Qgis

VERSION = Qgis.versionInt()

if VERSION >= 33600:
    SHAPES = {
        "points": Qgis.ProcessingSourceType.VectorPoint,
        "lines": Qgis.ProcessingSourceType.VectorLine,
        "polygons": Qgis.ProcessingSourceType.VectorPolygon,
        "table": Qgis.ProcessingSourceType.Vector,
        "raster": Qgis.ProcessingSourceType.Raster,
        "file": Qgis.ProcessingSourceType.File,
        "any": Qgis.ProcessingSourceType.MapLayer,
    }
    FLAGS = {"optional": Qgis.ProcessingParameterFlag.Optional, "advanced": Qgis.ProcessingParameterFlag.Advanced}
    NUMBERS = {
        "number": Qgis.ProcessingNumberParameterType.Double,
        "integer": Qgis.ProcessingNumberParameterType.Integer,
    }
    NO_GEOMETRY_CHECK = Qgis.InvalidGeometryCheck.NoCheck
else:
    SHAPES = {
        "points": core.QgsProcessing.SourceType.TypeVectorPoint,
        "lines": core.QgsProcessing.SourceType.TypeVectorLine,
        "polygons": core.QgsProcessing.SourceType.TypeVectorPolygon,
        "table": core.QgsProcessing.SourceType.TypeVector,
        "raster": core.QgsProcessing.SourceType.TypeRaster,
        "file": core.QgsProcessing.SourceType.TypeFile,
        "any": core.QgsProcessing.SourceType.TypeMapLayer,
    }
    FLAGS = {
        "optional": core.QgsProcessingParameterDefinition.Flag.FlagOptional,
        "advanced": core.QgsProcessingParameterDefinition.Flag.FlagAdvanced,
    }
    NUMBERS = {
        "number": core.QgsProcessingParameterNumber.Type.Double,
        "integer": core.QgsProcessingParameterNumber.Type.Integer,
    }
    NO_GEOMETRY_CHECK = core.QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck

POLYGON = Qgis.GeometryType.Polygon if VERSION >= 33000 else core.QgsWkbTypes.GeometryType.PolygonGeometry
DISCRETE = Qgis.ShaderInterpolationMethod.Discrete if VERSION >= 33800 else core.QgsColorRampShader.Type.Discrete
