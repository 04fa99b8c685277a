"""The commands that each stand for one step in ArcGIS."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from soilgrid.cli.app import command, say
from soilgrid.cli.printing import print_table
from soilgrid.messages import problem, tr

if TYPE_CHECKING:
    from soilgrid.outputs.single import Output


def _file(name: str, text: str) -> Any:
    return typer.Argument(metavar=name, help=text)


def _text(text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(help=text, metavar=metavar)


Zones = Annotated[Path, _file("ZONES", "Any polygons; a fishnet is fastest.")]
Out = Annotated[
    Path, typer.Option("--output", "-o", metavar="OUT", help=".csv, .xlsx, .gpkg, .shp or, on a fishnet, .tif.")
]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="Of a file that has none: an EPSG code, GCJ-02, BD-09 or local."),
]
Keys = Annotated[
    list[str] | None,
    typer.Option(
        "--key",
        metavar="KEY=VALUE",
        help="A key of the data file, as in a study: sheet=2019, nodata=0, where.type=school.",
    ),
]
ZonesLayer = Annotated[str | None, _text("The layer of ZONES, if it has several.", "NAME")]
ZonesCrs = Annotated[str | None, _text("The CRS of ZONES, in place of its own or --crs.", "CRS")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace OUT even if soilgrid did not write it.")]


class Method(StrEnum):
    exact = "exact"
    centre = "centre"


def output_at(path: Path, overwrite: bool, formats: Sequence[str] = ()) -> "Output":
    from soilgrid.outputs.single import FORMATS, Output

    return Output(
        path, Path(typer.get_app_dir("soilgrid")) / "written", overwrite=overwrite, formats=formats or FORMATS
    )


def _write(out: "Output", outcome: Any) -> None:
    out.write(outcome.table, outcome.added)
    say(tr("Wrote {count:,} rows to {path}.", count=len(outcome.table), path=out.path))


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.replace("，", ",").split(",")]
    except ValueError:
        raise problem(option, "{text} is not numbers separated by commas.", text=text) from None


@command
def fishnet(
    boundary: Annotated[Path, _file("BOUNDARY", "Polygons or closed lines.")],
    output: Out,
    cell_size: Annotated[float, _text("The side of a cell, in metres.", "M")] = 1000,
    crs: Annotated[str | None, _text("The grid's metric CRS, or that of a boundary that has none.", "CRS")] = None,
    key: Keys = None,
    overwrite: Overwrite = False,
) -> None:
    """Square cells over a boundary: cell_id, x, y, area_km2."""
    from soilgrid.tools import steps

    _write(output_at(output, overwrite), steps.fishnet_of(boundary, cell_size, crs, key))


@command
def samples(
    files: Annotated[list[Path], _file("FILE...", "A laboratory's results: wide, long or transposed.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help=".csv or .xlsx.")],
    locations: Annotated[Path | None, _text("Coordinates, joined on the sample or borehole id.", "FILE")] = None,
    crs: Crs = None,
    key: Keys = None,
    overwrite: Overwrite = False,
) -> None:
    """What is read from a laboratory's files: a row for each sample and pollutant."""
    from soilgrid.outputs.single import TABLES
    from soilgrid.tools.results_read import results_read

    out = output_at(output, overwrite, TABLES)
    _write(out, results_read(files, locations, crs, key))


@command
def zonal(
    zones: Zones,
    raster: Annotated[Path, _file("RASTER", "A raster, or a folder of tiles.")],
    output: Out,
    stat: Annotated[
        list[str] | None, _text("count, sum, mean, min, max, std or majority; repeatable.  [default: mean]", "NAME")
    ] = None,
    method: Annotated[
        Method, typer.Option(help="centre counts whole pixels by their centres, as ArcGIS does.")
    ] = Method.exact,
    crs: Crs = None,
    key: Keys = None,
    zones_layer: ZonesLayer = None,
    zones_crs: ZonesCrs = None,
    overwrite: Overwrite = False,
) -> None:
    """Statistics of a raster in each zone, exact by area."""
    from soilgrid.tools.zoned import Zoned

    names = [name.strip().lower() for given in stat or ["mean"] for name in given.split(",")]
    _write(
        output_at(output, overwrite), Zoned(zones, zones_layer, zones_crs, crs, key).zonal(raster, names, method.value)
    )


@command
def count(
    zones: Zones,
    points: Annotated[Path, _file("POINTS", "A vector file, or a table with coordinates.")],
    output: Out,
    crs: Crs = None,
    key: Keys = None,
    zones_layer: ZonesLayer = None,
    zones_crs: ZonesCrs = None,
    overwrite: Overwrite = False,
) -> None:
    """Points in each zone: count."""
    from soilgrid.tools.zoned import Zoned

    _write(output_at(output, overwrite), Zoned(zones, zones_layer, zones_crs, crs, key).count(points))


@command
def length(
    zones: Zones,
    lines: Annotated[Path, _file("LINES", "Roads or other lines.")],
    output: Out,
    crs: Crs = None,
    key: Keys = None,
    zones_layer: ZonesLayer = None,
    zones_crs: ZonesCrs = None,
    overwrite: Overwrite = False,
) -> None:
    """Lines in each zone: length_km, density_km_km2."""
    from soilgrid.tools.zoned import Zoned

    _write(output_at(output, overwrite), Zoned(zones, zones_layer, zones_crs, crs, key).length(lines))


@command
def cover(
    zones: Zones,
    land_cover: Annotated[Path, _file("LAND_COVER", "A raster of classes, or polygons.")],
    output: Out,
    classes: Annotated[str | None, _text("The classes that count, such as 1,2.", "LIST")] = None,
    column: Annotated[str | None, _text("For polygons, the column of classes.")] = None,
    crs: Crs = None,
    key: Keys = None,
    zones_layer: ZonesLayer = None,
    zones_crs: ZonesCrs = None,
    overwrite: Overwrite = False,
) -> None:
    """Ground that some classes or polygons cover in each zone: cover_km2, share."""
    from soilgrid.tools.zoned import Zoned

    chosen = [part.strip() for part in classes.replace("，", ",").split(",")] if classes else None
    _write(
        output_at(output, overwrite), Zoned(zones, zones_layer, zones_crs, crs, key).cover(land_cover, chosen, column)
    )


@command
def krige(
    samples: Annotated[Path, _file("SAMPLES", "A table with coordinates, or points.")],
    value: Annotated[str, _text("The column to interpolate, or a pollutant. Concentrations come out in mg/kg.")],
    output: Out,
    grid: Annotated[Path | None, _text("Estimate the mean of each of these zones.", "ZONES")] = None,
    at: Annotated[Path | None, _text("Estimate at these points.", "POINTS")] = None,
    crs: Crs = None,
    variogram: Annotated[str | None, _text("In place of the fitted one.", "MODEL,NUGGET,PARTIAL_SILL,RANGE")] = None,
    neighbours: Annotated[str, _text("The number of nearest samples to use.", "N|all|auto")] = "auto",
    transform: Annotated[
        str, _text("auto takes logarithms of skewed values, unless --variogram is given.", "auto|log|none")
    ] = "auto",
    method: Annotated[
        str, _text("auto kriges, or weights by inverse distance below 30 places.", "auto|kriging|idw")
    ] = "auto",
    anisotropy: Annotated[bool, typer.Option("--anisotropy", help="Search for a direction of continuity.")] = False,
    covariate: Annotated[
        list[str] | None,
        _text(
            "A column of both samples and targets, a raster, shapes to measure the distance to, or FILE:COLUMN of "
            "polygons. Kept if cross-validation says so. May be repeated, and may begin with classes: or number:.",
            "NAME",
        ),
    ] = None,
    key: Keys = None,
    zones_layer: ZonesLayer = None,
    zones_crs: ZonesCrs = None,
    overwrite: Overwrite = False,
) -> None:
    """Kriging, ordinary or with covariates: estimate, variance."""
    from soilgrid.geostats import Variogram
    from soilgrid.geostats.comparison import verdict
    from soilgrid.tools.steps import kriged
    from soilgrid.tools.zoned import Zoned

    if (grid is None) == (at is None):
        raise problem("krige", "give either --grid or --at.")
    options: dict[str, Any] = {"transform": transform, "method": method, "anisotropy": anisotropy}
    options["neighbours"] = int(neighbours) if neighbours.isdecimal() else neighbours
    if variogram:
        model, _, rest = variogram.partition(",")
        if len(parameters := _numbers(rest, "--variogram")) not in (3, 5):
            raise problem("--variogram", "give a model and three numbers, as in spherical,0.05,0.59,897.")
        options["variogram"] = Variogram(model.strip().lower(), *parameters)
    out = output_at(output, overwrite)
    zoned = Zoned(grid or at or samples, zones_layer, zones_crs, crs, key, polygons=at is None)
    outcome = kriged(zoned, samples, value, options, covariate)
    fit = outcome.summary
    if fitted := fit["variogram"]:
        numbers = ",".join(f"{fitted[name]:.5g}" for name in ("nugget", "partial_sill", "range_m"))
        say(tr("Variogram: ") + f"{fitted['model']},{numbers}; transform {fit['transform']}")
    rmse, baseline = f"{fit['rmse']:.4g}", f"{fit['baseline_rmse']:.4g}"
    say(tr("Leave-one-out RMSE {rmse}; predicting the mean gives {baseline}.", rmse=rmse, baseline=baseline))
    if "covariates" in fit:
        say(verdict(fit["covariates"]))
    _write(out, outcome)


@command
def breaks(
    data: Annotated[Path, _file("INPUT", "A raster, a vector file or a table.")],
    value: Annotated[str | None, _text("The column, unless INPUT is a raster.")] = None,
    classes: Annotated[int, typer.Option("--classes", "-k", metavar="N", help="The number of classes.")] = 3,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    key: Keys = None,
) -> None:
    """Exact natural breaks (Fisher-Jenks)."""
    from soilgrid.tools.steps import breaks_of

    fitted, table = breaks_of(data, value, classes, key)
    if as_json:
        return say(json.dumps(asdict(fitted)))
    print_table(table)
    say(tr("Goodness of variance fit: {gvf:.4f}", gvf=fitted.gvf))


@command
def windrose(
    records: Annotated[Path, _file("WIND", "A station's records, or a frequency table.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help=".csv, .xlsx, .png, .pdf or .svg.")
    ] = None,
    direction: Annotated[str | None, _text("The column of directions.")] = None,
    speed: Annotated[str | None, _text("The column of speeds.")] = None,
    key: Keys = None,
    overwrite: Overwrite = False,
) -> None:
    """The 16-sector wind rose and its pollution coefficients."""
    from soilgrid.tools.steps import wind_rose_of

    out = output and output_at(output, overwrite, (".csv", ".xlsx", ".png", ".pdf", ".svg"))
    table, chart = wind_rose_of(records, direction, speed, key)
    print_table(table)
    if out:
        out.write(table, chart=chart)


@command
def rusle(
    study: Annotated[Path, _file("STUDY", "A regional study with [erosion]; it needs no samples.")],
    output: Out,
    overwrite: Overwrite = False,
) -> None:
    """Soil erosion in each cell of a study, in t/(ha a): erosion."""
    from soilgrid.tools.steps import erosion_of

    _write(output_at(output, overwrite), erosion_of(study))
