"""The fields of the QGIS dialogs that build a study. Each stands for a key of the study file, and has its help."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from soilgrid.inputs.source import extra_of
from soilgrid.inputs.validation import models_in
from soilgrid.messages import Words, in_language
from soilgrid.standards.land_cover import LEGENDS
from soilgrid.studies.capacity.schema import CapacityStudy
from soilgrid.studies.regional.schema import RegionalStudy

Field = dict[str, Any]


@dataclass(frozen=True)
class Dialog:
    schema: type[BaseModel]
    main: list[Field]
    advanced: list[Field]


def in_both(text: Words | str) -> list[str]:
    """The plugin speaks QGIS's language, which is not known here."""
    return [in_language("en", text), in_language("zh", text)]


def _key(key: str, kind: str, text: Words, **more: Any) -> Field:
    return {"name": key.removeprefix("study.").upper().replace(".", "_"), "key": key, "kind": kind, "text": text} | more


def _layer(key: str, shapes: str, text: Words, kind: str = "layer", **more: Any) -> Field:
    return _key(key, kind, text, shapes=shapes.split(), **more)


def _choice(key: str, text: Words, labels: dict[Any, Words | str], **more: Any) -> Field:
    """A script gives the position in the list, so new choices go at its end."""
    return _key(key, "key_choice", text, choices=list(labels), labels=list(map(in_both, labels.values())), **more)


def _detail(layer: Field, key: str, kind: str, text: Words, **more: Any) -> Field:
    """A key of the file behind a layer."""
    label = Words("{place}: {text}", place=layer.get("subject", layer["text"]), text=text)
    return _key(f"{layer['key']}.{key}", kind, label, of=layer["key"], **more)


def _column(layer: Field, key: str, text: Words, kind: str = "column") -> Field:
    return _detail(layer, key, kind, text, parent=layer["name"])


def _listed(layer: Field, key: str, text: Words, labels: dict[Any, Words | str]) -> Field:
    return _choice(key, text, labels) | _detail(layer, key, "key_choice", text)


def _crs(layer: Field) -> Field:
    return _detail(layer, "crs", "text", Words("own CRS, such as EPSG:4547, GCJ-02 (Amap) or BD-09 (Baidu)"))


def _placing(layer: Field) -> list[Field]:
    x, y = Words("column of longitudes or eastings"), Words("column of latitudes or northings")
    return [_column(layer, "x", x), _column(layer, "y", y), _crs(layer)]


def _land_class(key: str) -> Field:
    classes: dict[Any, Words | str] = {1: Words("1: housing and other sensitive land"), 2: Words("2: industrial land")}
    return _choice(key, Words("Class of development land (1 if not chosen)"), classes)


def _land_type(key: str) -> Field:
    types: dict[Any, Words | str] = {
        "paddy": Words("Paddy"),
        "orchard": Words("Orchard"),
        "other": Words("Other farmland"),
    }
    return _choice(key, Words("Type of farmland (from the land cover if not chosen)"), types)


STANDARDS: dict[Any, Words | str] = {
    "GB36600": Words("GB 36600, development land"),
    "GB15618": Words("GB 15618, farmland"),
}
SAMPLES = _layer("samples", "points table", Words("Samples"))
LOCATIONS = _layer(
    "samples.locations",
    "points table",
    Words("Locations, if the samples have no coordinates"),
    name="LOCATIONS",
    subject=Words("Locations"),
)
SITES = _layer("sensitive_sites", "points polygons table", Words("Sensitive sites"))
CENSUS = _layer(
    "population",
    "polygons",
    Words("Or population, as polygons"),
    name="POPULATION_POLYGONS",
    subject=Words("Population"),
)
PARCELS = _layer(
    "land_cover",
    "polygons",
    Words("Or land cover, as polygons"),
    name="LAND_COVER_POLYGONS",
    subject=Words("Land cover"),
)
FACTORIES = _layer("factories", "points polygons table", Words("Factories"))
WIND = _layer("wind", "table", Words("Wind records, which factories need"), subject=Words("Wind"))
PRICES = _layer("land_prices", "points polygons table", Words("Land prices"))
UNITS = _layer("administrative_units", "polygons", Words("Administrative units"))

TITLE = _key("study.name", "text", Words("Title of the maps and reports"))
BOUNDARY = _layer("study.boundary", "polygons lines", Words("Boundary"))
SAMPLING = [
    SAMPLES,
    _column(SAMPLES, "pollutants", Words("columns of pollutants (all known ones if none is chosen)"), "columns")
    | {"name": "POLLUTANTS"},
    _layer("samples", "file", Words("Or the laboratory's files, as they were sent"), "files", name="FILES"),
    LOCATIONS,
    {"name": "CRS", "kind": "crs", "text": Words("CRS of the tables and layers that have none")},
]
CELL_SIZE = _key("study.cell_size", "number", Words("Cell size in metres (automatic if not set)"))
BULK_DENSITY = _key("soil.bulk_density", "number", Words("Bulk density of the soil, in g/cm³"))
LAND_COVER = [
    _layer("land_cover", "raster", Words("Land cover, as a raster")),
    PARCELS,
    _column(PARCELS, "column", Words("column of codes")),
    _listed(
        PARCELS,
        "legend",
        Words("legend"),
        {name: name for name in LEGENDS}
        | {"Third_survey": Words("Third land survey"), "land_sea_2023": Words("Land and sea use classes of 2023")},
    ),
]
SAMPLE_DETAILS = [
    *_placing(SAMPLES),
    _column(SAMPLES, "id", Words("column of ids")),
    _column(LOCATIONS, "id", Words("column of ids")) | {"name": "LOCATIONS_ID"},
    _listed(SAMPLES, "unit", Words("unit, if the file states none"), {"mg/kg": "mg/kg", "μg/kg": "μg/kg"}),
    _column(SAMPLES, "ph", Words("column of pH")),
]
END = [
    _choice(
        "study.language",
        Words("Language of the maps and reports (as QGIS if not chosen)"),
        {"en": "English", "zh": "中文"},
    ),
    {"name": "FURTHER_KEYS", "kind": "lines", "text": Words("Further keys, as in a study file")},
]

REGIONAL = Dialog(
    RegionalStudy,
    [
        TITLE,
        BOUNDARY | {"optional": False},
        *SAMPLING,
        _layer("population", "raster", Words("Population, as a raster")),
        CENSUS,
        _column(CENSUS, "column", Words("column of people")),
        _listed(
            CENSUS,
            "measure",
            Words("what the values are"),
            {"count": Words("People in each pixel or polygon"), "density": Words("People per km²")},
        ),
        SITES,
        _layer("sensitive_sites", "table", Words("Further layers of sensitive sites"), "layers", name="MORE_SITES"),
        _crs(SITES),
        _layer("ecological_zones", "polygons", Words("Ecological function zones")),
        *LAND_COVER,
        _layer("roads", "lines", Words("Roads")),
        FACTORIES,
        WIND,
        CELL_SIZE,
    ],
    [
        *SAMPLE_DETAILS,
        _choice("standard.name", Words("Standard (by land use if not chosen)"), STANDARDS),
        _land_class("standard.land_class"),
        _land_type("standard.land_type"),
        _column(SITES, "name", Words("column of names")),
        _layer("farmland", "polygons", Words("Farmland, if not from the land cover")),
        _layer("settlements", "points polygons", Words("Rural settlements")),
        *_placing(FACTORIES),
        _column(FACTORIES, "name", Words("column of names")),
        _column(FACTORIES, "industry", Words("column of industries")),
        _column(FACTORIES, "age_years", Words("column of years in production")),
        _column(FACTORIES, "size", Words("column of sizes")),
        _column(FACTORIES, "radius_m", Words("column of reaches, in metres")),
        _column(FACTORIES, "strength", Words("column of emission strengths")),
        _column(WIND, "direction", Words("column of directions")),
        _column(WIND, "speed", Words("column of speeds")),
        _layer("erosion.dem", "raster", Words("Elevation, for erosion")),
        _layer("erosion.monthly_rain", "raster", Words("Monthly rain in 12 bands, for erosion")),
        _layer("soil.sand", "raster", Words("Sand, in %")),
        _layer("soil.silt", "raster", Words("Silt, in %")),
        _layer("soil.clay", "raster", Words("Clay, in %")),
        _layer("soil.organic_carbon", "raster", Words("Organic carbon, in %")),
        _layer("soil.ph", "raster", Words("pH of the soil")),
        BULK_DENSITY,
        _layer("leaching.drainage_mm", "raster", Words("Yearly drainage in mm, for leaching")),
        PRICES,
        _column(PRICES, "price", Words("column of prices")),
        _column(PRICES, "date", Words("column of years or dates")),
        _crs(PRICES),
        UNITS,
        _column(UNITS, "name", Words("column of names")),
        *END,
    ],
)
CAPACITY = Dialog(
    CapacityStudy,
    [
        TITLE,
        BOUNDARY,
        *SAMPLING,
        {"name": "LOCAL", "kind": "flag", "text": Words("Or they are in metres on the site's own grid")},
        _choice("capacity.standard", Words("Standard (GB 36600 if not chosen)"), STANDARDS),
        _land_class("capacity.land_class"),
        _land_type("capacity.land_type"),
        _layer("excluded", "polygons", Words("Water and sealed ground")),
        BULK_DENSITY,
        CELL_SIZE,
    ],
    [
        *SAMPLE_DETAILS,
        _column(SAMPLES, "depth", Words("column of depths or intervals")),
        _column(SAMPLES, "top", Words("or the column of tops")),
        _column(SAMPLES, "bottom", Words("and the column of bottoms")),
        _listed(SAMPLES, "depth_unit", Words("unit of depth, if the file states none"), {"m": "m", "cm": "cm"}),
        _column(SAMPLES, "clay", Words("column of clay")),
        _column(SAMPLES, "cec", Words("column of cation exchange capacity")),
        _column(SAMPLES, "organic_matter", Words("column of organic matter")),
        *LAND_COVER,
        _key("capacity.risk_coefficient", "number", Words("Risk coefficient F1")),
        _key("capacity.vegetation_percent", "number", Words("Or, to score F1: vegetation cover, in %")),
        _key("capacity.people_km2", "number", Words("And people per km² around the site")),
        _key("capacity.buffer_coefficient", "number", Words("Buffer coefficient F2 (from the samples if not set)")),
        *END,
    ],
)


def _help(schema: type[BaseModel], key: str) -> list[str]:
    """It names the key, as errors do."""
    model, (section, *inner) = schema, key.split(".")
    for name in (section, *inner):
        field = model.model_fields[name]
        model = next(models_in(field.annotation), model)
    place = f"[{section}] {'.'.join(inner)}".strip()
    return in_both(Words("{place}: {text}", place=place, text=extra_of(field, "meaning")))


def study_fields(dialog: Dialog) -> list[Field]:
    """Nearly all are optional: what is missing is for the study's own check to say."""
    fields = []
    for field in (*dialog.main, *(field | {"advanced": True} for field in dialog.advanced)):
        made = {name: value for name, value in field.items() if name != "subject"}
        made |= {"text": in_both(field["text"]), "optional": field.get("optional", field["kind"] != "flag")}
        fields.append(made | ({"help": _help(dialog.schema, field["key"])} if "key" in field else {}))
    return fields
