"""Run by QGIS's own Python: PROJECT PICTURE. Renders the layout, and prints what QGIS makes of each layer as JSON."""

import json
import sys


def classes(layer):
    renderer = layer.renderer()
    if renderer.type() == "paletted":
        return [[item.value, item.color.name(), item.label] for item in renderer.classes()]
    if renderer.type() == "singlebandpseudocolor":
        items = renderer.shader().rasterShaderFunction().colorRampItemList()
        return [[item.value, item.color.name(), item.label] for item in items]
    return []


def main(path, picture):
    from qgis import core

    application = core.QgsApplication([], False)
    application.initQgis()
    project, layers = core.QgsProject.instance(), []
    assert project.read(path), project.error()
    for node in project.layerTreeRoot().findLayers():
        layer = node.layer()
        found = {
            "name": layer.shortName(),
            "title": layer.name(),
            "group": node.parent().name(),
            "valid": layer.isValid(),
        }
        found |= {"crs": layer.crs().authid(), "source": layer.source(), "classes": classes(layer)}
        if layer.providerType() == "gdal":
            found["classes_alone"] = classes(core.QgsRasterLayer(layer.source()))
        layers.append(found)
    exporter = core.QgsLayoutExporter(project.layoutManager().printLayouts()[0])
    settings = exporter.ImageExportSettings()
    settings.dpi = 120
    assert exporter.exportToImage(picture, settings) == exporter.Success
    print(json.dumps({"crs": project.crs().authid(), "layers": layers}), flush=True)
    return application


if __name__ == "__main__":
    import os

    keep_alive = main(*sys.argv[1:])
    os._exit(0)  # QGIS often crashes while it shuts down
