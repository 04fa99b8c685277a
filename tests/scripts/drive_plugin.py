"""Run by QGIS's own Python: ZIP DEMO WORK. Installs the plugin, uses each tool, and prints what happened as JSON."""

import json
import os
import sys
import time
import zipfile
from pathlib import Path
from unittest.mock import MagicMock

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QVariant

AS_POINTS = "skipLines=1&xField=longitude&yField=latitude&crs=EPSG:4490"

archive, demo, work = map(Path, sys.argv[1:])
application = core.QgsApplication([], True, str(work / "profile"))
application.initQgis()
zipfile.ZipFile(archive).extractall(work / "plugins")
utils.plugin_paths = [str(work / "plugins"), core.QgsApplication.pkgDataPath() + "/python/plugins"]
sys.path += utils.plugin_paths
utils.updateAvailablePlugins()
assert utils.loadPlugin("soilgrid_processing") and utils.startProcessingPlugin("soilgrid_processing")
project, registry = core.QgsProject.instance(), core.QgsApplication.processingRegistry()

# As on Windows, where QGIS's settings would stop any other Python from starting.
os.environ.update(PYTHONHOME=str(work), PYTHONPATH=str(work), PROJ_LIB=str(work), GDAL_DATA=str(work))


class Listener(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.steps, self.warnings, self.errors, self.cancel_at = [], [], [], cancel_at

    def setProgressText(self, text):
        self.steps.append([self.progress(), text])
        if len(self.steps) == self.cancel_at:
            self.cancel()

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


def look(layer):
    renderer = layer.renderer()
    if renderer is None:
        return {}
    seen = {"name": layer.name(), "valid": layer.isValid(), "renderer": renderer.type()}
    if renderer.type() == "graduatedSymbol":
        seen |= {"column": renderer.classAttribute(), "bounds": [item.upperValue() for item in renderer.ranges()]}
        context = core.QgsRenderContext()
        renderer.startRender(context, layer.fields())
        seen["undrawn"] = 0
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            seen["undrawn"] += renderer.symbolForFeature(feature, context) is None
        renderer.stopRender(context)
    if renderer.type() == "singlebandpseudocolor":
        seen["bounds"] = [item.value for item in renderer.shader().rasterShaderFunction().colorRampItemList()]
    return seen


def use(tool, label, cancel_at=None, **values):
    """In a background task, as the dialog does."""
    context, feedback, outcome = core.QgsProcessingContext(), Listener(cancel_at), {}
    context.setProject(project)
    algorithm = registry.algorithmById(f"soilgrid:{tool}")
    if tool not in ("run", "breaks"):
        values["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(str(work / f"{label}.gpkg"), project)
    accepted, reason = algorithm.checkParameterValues(values, context)
    assert accepted, (label, reason)
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    task.executed.connect(lambda ok, results: outcome.update(ok=ok, results=results))
    core.QgsApplication.taskManager().addTask(task)
    while not outcome:
        application.processEvents()
        time.sleep(0.01)
    for source, details in context.layersToLoadOnCompletion().items() if outcome["ok"] else ():
        layer = core.QgsProcessingUtils.mapLayerFromString(source, context)
        details.postProcessor().postProcessLayer(layer, context, feedback)
        outcome["layer"] = look(layer)
    found[label] = outcome | {"steps": feedback.steps, "warnings": feedback.warnings, "errors": feedback.errors}


def opened(source):
    layer = core.QgsRasterLayer(str(source)) if str(source).endswith(".tif") else core.QgsVectorLayer(str(source))
    return project.addMapLayer(layer)


def dialog_titles():
    utils.iface, canvas = MagicMock(), gui.QgsMapCanvas()
    utils.iface.configure_mock(**{"mainWindow.return_value": None, "activeLayer.return_value": None})
    utils.iface.configure_mock(**{"mapCanvas.return_value": canvas, "browserModel.return_value": None})
    for module in list(sys.modules.values()):  # those that took it before it was set
        if getattr(module, "__name__", "").startswith("processing") and hasattr(module, "iface"):
            module.iface = utils.iface
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    algorithms = registry.providerById("soilgrid").algorithms()
    return [AlgorithmDialog(algorithm.create()).windowTitle() for algorithm in algorithms]


opened(demo / "land_cover.tif")  # the dialogs start with it
found = {
    "dialogs": dialog_titles(),
    "tools": sorted(algorithm.name() for algorithm in registry.providerById("soilgrid").algorithms()),
}
net, roads = str(work / "fishnet.gpkg"), opened(f"{demo}/county.gpkg|layername=roads")
use("fishnet", "fishnet", BOUNDARY=f"{demo}/county.gpkg|layername=boundary", CELL_SIZE=2000)
use("zonal", "zonal", ZONES=net, RASTER=str(demo / "population.tif"), STAT=["sum", "max"])
use("count", "count", ZONES=net, POINTS=opened(demo / "sensitive_sites.csv"), CRS="EPSG:4490")
roads.selectByIds([1, 2, 3])
use("length", "length", ZONES=net, LINES=core.QgsProcessingFeatureSourceDefinition(roads.id(), True))
use("cover", "cover", ZONES=net, LAND_COVER=opened(demo / "land_cover.tif"), CLASSES="1")
use("krige", "krige", SAMPLES=str(demo / "samples.csv"), VALUE="Cd", TARGETS=net, CRS="EPSG:4490", NEIGHBOURS="12")
use("breaks", "breaks", INPUT=opened(work / "krige.gpkg"), VALUE="estimate", CLASSES=4)
use("breaks", "raster_breaks", INPUT=opened(demo / "ph.tif"))
points = core.QgsVectorLayer(f"{(demo / 'samples.csv').as_uri()}?{AS_POINTS}", "samples", "delimitedtext")
use("breaks", "non_detects", INPUT=project.addMapLayer(points), VALUE="Cd (mg/kg)")
(work / "plain.csv").write_text("name,value\na,1\nb,2\nc,4\n")
table = opened(work / "plain.csv")
table.addExpressionField("2 * value", core.QgsField("twice", QVariant.Double))
use("breaks", "virtual", INPUT=table, VALUE="twice")
use("krige", "mistake", SAMPLES=str(demo / "samples.csv"), VALUE="Hg", TARGETS=net, CRS="EPSG:4490")
use("run", "cancelled", cancel_at=2, STUDY=str(demo / "study.toml"), OUTPUT=str(work / "cancelled"))
use("run", "run", STUDY=str(work / "town" / "study.toml"), OUTPUT=str(work / "结果 new"), WORKERS=1)
use("run", "again", STUDY=str(work / "town" / "study.toml"), OUTPUT=str(work / "结果 new"))
(group,) = project.layerTreeRoot().findGroups()
found["loaded"] = [look(node.layer()) | {"shown": node.itemVisibilityChecked()} for node in group.findLayers()]
print(json.dumps(found), flush=True)
os._exit(0)  # QGIS can crash while Python takes it apart
