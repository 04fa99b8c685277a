"""Run by QGIS's own Python: ZIP DATA WORK. Builds studies from many kinds of layer; prints what happened as JSON."""

import ast
import enum
import shutil
from functools import reduce
from pathlib import Path
from urllib.parse import quote

from qgis import core
from qgis_session import demo as data
from qgis_session import dialog, finish, loaded, opened, outcomes, project, speak, use, work
from soilgrid_processing import studies

GK, OTHER_ZONE = core.QgsCoordinateReferenceSystem("EPSG:4547"), core.QgsCoordinateReferenceSystem("EPSG:4548")
AS_POINTS = "xField=东&yField=北&crs=EPSG:4547"


def chosen(layer, expression):
    layer.selectByExpression(expression)
    return core.QgsProcessingFeatureSourceDefinition(layer.id(), True)


def filtered(layer, expression):
    assert layer.setSubsetString(expression)
    return layer


def delimited(name, options):
    uri = f"{(data / name).as_uri()}?{quote(options, safe='=&:;,')}"
    return project.addMapLayer(core.QgsVectorLayer(uri, name, "delimitedtext"))


def in_memory(source):
    layer = core.QgsVectorLayer(str(source)).materialize(core.QgsFeatureRequest())
    layer.setName("临时")
    return project.addMapLayer(layer)


def assigned(layer, crs):
    layer.setCrs(crs)
    return layer


def edited(layer):
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("Cd"), 77.0)
    return layer


def joined(layer, table):
    join = core.QgsVectorLayerJoinInfo()
    join.setJoinLayer(table)
    join.setJoinFieldName("编号")
    join.setTargetFieldName("编号")
    layer.addJoin(join)
    return layer


def temporary(*names):
    for name in names:
        shutil.copy(data / name, core.QgsProcessingUtils.tempFolder())
    return opened(Path(core.QgsProcessingUtils.tempFolder()) / names[0])


def unscoped_constants():
    """Those in the plugin that are not reached through their enumeration, which Qt6 refuses; and Qt's own."""
    for file in (work / "plugins" / "soilgrid_processing").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, (ast.Import, ast.ImportFrom)) and "PyQt" in ast.unparse(node):
                yield ast.unparse(node)
            if isinstance(node, ast.Attribute) and ast.unparse(node).startswith(("core.", "Qgis.")):
                names = ast.unparse(node).removeprefix("core.").split(".")
                value = reduce(lambda owner, name: getattr(owner, name, None), names, core)
                is_constant = isinstance(value, enum.Enum) or (isinstance(value, int) and type(value) is not int)
                if is_constant and len(names) < 3:
                    yield ast.unparse(node)


def column_lists(tool, layer):
    """As the dialog fills them when the samples are chosen; and what it then holds, untouched."""
    window = dialog(tool)
    panel, context = window.mainWidget(), core.QgsProcessingContext()
    context.setProject(project)
    panel.wrappers["SAMPLES"].setParameterValue(layer.id(), context)
    box = panel.wrappers["SAMPLES_PH"].wrappedWidget()
    columns = [box.itemText(index) for index in range(box.count())]
    values = panel.createProcessingParameters()
    filled = sorted(name for name, value in values.items() if not studies.is_blank(value) and value is not False)
    return {"title": window.windowTitle(), "columns": list(filter(None, columns)), "filled": filled}


site = f"{data}/调查.gpkg|layername="
points, boundary, people = opened(site + "样点"), opened(site + "边界"), opened(data / "人口.tif")
outcomes["unscoped"] = list(unscoped_constants())
outcomes["dialog"] = column_lists("regional", points)
speak("zh_CN")
outcomes["chinese_dialog"] = column_lists("capacity", points)
use(
    "capacity",
    "checked",
    SAMPLES=points,
    CHECK_ONLY=True,
    OUTPUT=str(work / "地块"),
    CAPACITY_LAND_CLASS=1,
)
speak("en_US")
use(
    "regional",
    "regional",
    NAME='河东 "east"',
    BOUNDARY=boundary,
    SAMPLES=chosen(delimited("单位行.csv", AS_POINTS), "\"编号\" <> 'S2'"),
    POLLUTANTS=["镉"],
    POPULATION=people,
    POPULATION_MEASURE=0,
    SENSITIVE_SITES=in_memory(site + "学校"),
    MORE_SITES=[filtered(opened(site + "点位"), "\"编号\" = 'S1'")],
    CELL_SIZE=1000,
    FURTHER_KEYS="[confidence]\nmembers = 0\n[risk]\nstatic_weight = 0.7",
    OUTPUT=str(work / "县 1"),
)
outcomes["loaded"] = loaded()
use(
    "samples",
    "samples",
    SAMPLES=opened(f"{data}/检测.xlsx|layername=结果"),
    LOCATIONS=opened(site + "点位"),
    OUTPUT=str(work / "读取.xlsx"),
)


def keep_draft(arguments, feedback, warned):
    """To start soilgrid for each would take minutes. The test hands it the drafts."""
    return arguments[1].removeprefix("--draft=")


def draft(label, tool="capacity", **values):
    values |= {"BOUNDARY": boundary} if tool == "regional" else {}
    use(tool, label, CHECK_ONLY=True, OUTPUT=str(work / label), **values)


studies.call = keep_draft
workbook, south = f"{data}/检测.xlsx|layername=", "\"片区\" = '南'"
draft("sublayer", SAMPLES=points)
draft("sublayer_by_number", SAMPLES=opened(f"{data}/调查.gpkg|layerid=1"))
draft("filtered", SAMPLES=filtered(opened(site + "样点"), south))
draft("selected", SAMPLES=chosen(points, south))
draft("memory", SAMPLES=in_memory(site + "样点"))
draft("temporary", SAMPLES=temporary(*(f"无坐标系.{suffix}" for suffix in ("shp", "dbf", "shx", "cpg"))), CRS=GK)
draft("joined", SAMPLES=joined(opened(site + "点位"), opened(data / "结果.csv")))
draft("delimited", SAMPLES=delimited("单位行.csv", AS_POINTS))
draft("delimited_filtered", SAMPLES=filtered(delimited("单位行.csv", AS_POINTS), south))
draft("delimited_gbk", SAMPLES=delimited("国标码.csv", f"encoding=GBK&delimiter=;&decimalPoint=,&{AS_POINTS}"))
draft("table", SAMPLES=opened(data / "单位行.csv"), SAMPLES_X="东", SAMPLES_Y="北", CRS=GK)
draft("sheet", SAMPLES=opened(workbook + "结果"), LOCATIONS=opened(site + "点位"), CRS=OTHER_ZONE)
under_title = {"SAMPLES_X": "Field3", "SAMPLES_Y": "Field4", "POLLUTANTS": ["Field5"], "CRS": GK}
draft("sheet_with_title", SAMPLES=opened(workbook + "带标题"), **under_title)
draft("sheet_selected", SAMPLES=chosen(opened(workbook + "带标题"), "\"Field2\" = '南'"), **under_title)
draft("files", FILES=[str(data / "结果.csv")], LOCATIONS=opened(site + "点位"))
draft("crs_of_layer", SAMPLES=assigned(opened(data / "无坐标系.shp"), GK), CRS=OTHER_ZONE)
draft("crs_corrected", SAMPLES=assigned(opened(site + "错带"), GK))
draft("crs_corrected_selected", SAMPLES=chosen(assigned(opened(site + "错带"), GK), south))
project.setCrs(GK)
draft("crs_of_project", SAMPLES=opened(data / "无坐标系.shp"))
draft("table_without_crs", SAMPLES=opened(data / "单位行.csv"))
draft("local", SAMPLES=opened(data / "无坐标系.shp"), LOCAL=True)
draft("web_map", "regional", SAMPLES=points, SENSITIVE_SITES=points, SENSITIVE_SITES_CRS="GCJ-02")
people.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(400, 400)])
draft("raster", "regional", SAMPLES=points, POPULATION=assigned(people, OTHER_ZONE), POPULATION_MEASURE=1)
draft("twice", "regional", SAMPLES=points, POPULATION=people, POPULATION_POLYGONS=boundary)
draft("none_selected", SAMPLES=chosen(points, "false"))
draft("garbled", SAMPLES=filtered(opened(data / "乱码.shp"), "Pb > 0"))
draft("edited", SAMPLES=edited(points))
finish()
