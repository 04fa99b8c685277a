"""Run by QGIS's own Python: ZIP DEMO WORK. Uses each single step, runs a study, and prints what happened as JSON."""

import os

from qgis import core
from qgis.PyQt.QtCore import QVariant
from qgis_session import demo, dialog, finish, loaded, opened, outcomes, project, registry, use, work

AS_POINTS = "skipLines=1&xField=longitude&yField=latitude&crs=EPSG:4490"

# As on Windows, where QGIS's settings would stop any other Python from starting.
os.environ.update(PYTHONHOME=str(work), PYTHONPATH=str(work), PROJ_LIB=str(work), GDAL_DATA=str(work))

opened(demo / "land_cover.tif")  # the dialogs start with it
outcomes["tools"] = sorted(algorithm.name() for algorithm in registry.providerById("soilgrid").algorithms())
outcomes["dialogs"] = [dialog(tool).windowTitle() for tool in outcomes["tools"]]
net, roads = str(work / "fishnet.gpkg"), opened(f"{demo}/county.gpkg|layername=roads")
use("fishnet", "fishnet", BOUNDARY=f"{demo}/county.gpkg|layername=boundary", CELL_SIZE=2000)
use("zonal", "zonal", ZONES=net, RASTER=str(demo / "population.tif"), STAT=["sum", "max"])
use("count", "count", ZONES=net, POINTS=opened(demo / "sensitive_sites.csv"), CRS="EPSG:4490")
roads.selectByIds([1, 2, 3])
use("length", "length", ZONES=net, LINES=core.QgsProcessingFeatureSourceDefinition(roads.id(), True))
use("cover", "cover", ZONES=net, LAND_COVER=opened(demo / "land_cover.tif"), CLASSES="1")
points = core.QgsVectorLayer(f"{(demo / 'samples.csv').as_uri()}?{AS_POINTS}", "samples", "delimitedtext")
use("krige", "krige", SAMPLES=project.addMapLayer(points), COLUMN="Cd (mg/kg)", TARGETS=net, NEIGHBOURS="12")
targets = opened(work / "fishnet.gpkg")
targets.addExpressionField("30 + cell_id % 7", core.QgsField("Pb (mg/kg)", QVariant.Double))
covariates = {"LAYERS": [opened(demo / "dem.tif"), roads], "COLUMNS": ["Pb (mg/kg)"], "POLYGONS": net, "ATTRIBUTE": "y"}
given = {f"COVARIATE_{name}": value for name, value in covariates.items()}
use("krige", "drift", SAMPLES=points, VALUE="Cd", TARGETS=targets, VARIOGRAM="spherical,0.1,0.5,9000", **given)
use("breaks", "breaks", INPUT=opened(work / "krige.gpkg"), VALUE="estimate", CLASSES=4)
use("breaks", "raster_breaks", INPUT=opened(demo / "ph.tif"))
use("breaks", "non_detects", INPUT=points, VALUE="Cd (mg/kg)")
(work / "plain.csv").write_text("name,value\na,1\nb,2\nc,4\n")
table = opened(work / "plain.csv")
table.addExpressionField("2 * value", core.QgsField("twice", QVariant.Double))
use("breaks", "virtual", INPUT=table, VALUE="twice")
use("krige", "mistake", SAMPLES=str(demo / "samples.csv"), VALUE="Hg", TARGETS=net, CRS="EPSG:4490")
use("run", "cancelled", cancel_at=2, STUDY=str(demo / "study.toml"), OUTPUT=str(work / "cancelled"))
use("run", "run", STUDY=str(work / "town" / "study.toml"), OUTPUT=str(work / "结果 new"), WORKERS=1)
use("run", "again", STUDY=str(work / "town" / "study.toml"), OUTPUT=str(work / "结果 new"))
outcomes["loaded"] = loaded()
finish()
