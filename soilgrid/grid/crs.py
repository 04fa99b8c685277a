"""Which coordinate systems can be measured in, and how to move between them."""

from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
from pyproj import CRS, Proj, Transformer

from soilgrid.messages import InputError, tr

LOCAL = CRS.from_wkt(
    'ENGCRS["Local site coordinates",EDATUM["Unknown engineering datum"],CS[Cartesian,2],'
    'AXIS["easting",east],AXIS["northing",north],LENGTHUNIT["metre",1]]'
)
MAX_AREA_DISTORTION = 0.02
METRES_PER_DEGREE = 111_000.0

Bounds = tuple[float, float, float, float]


def describe(crs: CRS) -> str:
    if crs.is_engineering:
        return "local"
    code = crs.to_epsg()
    return f"EPSG:{code} ({crs.name})" if code else crs.name


def describe_in_full(crs: CRS) -> str:
    """Enough to set up an instrument: a projection without a code is spelt out."""
    if crs.is_engineering:
        return tr("the site's own")
    if crs.to_epsg() or not crs.coordinate_operation or not crs.ellipsoid:
        return describe(crs)
    projection = (crs.source_crs if crs.is_bound and crs.source_crs else crs).coordinate_operation
    assert projection is not None
    values = [f"{parameter.name} = {parameter.value:.12g}" for parameter in projection.params]
    return f"{crs.name} ({'; '.join([crs.ellipsoid.name, projection.method_name, *values])})"


def same_crs(first: CRS, second: CRS) -> bool:
    return (first.is_engineering and second.is_engineering) or first.equals(second, ignore_axis_order=True)


def is_mercator(crs: CRS) -> bool:
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    return "Mercator" in method and "Transverse" not in method and "Oblique" not in method


def transverse_mercator(crs: CRS) -> dict[str, float]:
    """Its parameters, or none for another projection."""
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    operation = crs.coordinate_operation
    if operation is None or operation.method_name != "Transverse Mercator":
        return {}
    return {parameter.name: float(parameter.value) for parameter in operation.params}


def is_metric(crs: CRS) -> bool:
    return not crs.is_geographic and crs.axis_info[0].unit_conversion_factor == 1 and not is_mercator(crs)


def require_metric(crs: Any) -> CRS:
    if crs is None or not is_metric(CRS(crs)):
        name = describe(CRS(crs)) if crs else tr("no CRS")
        raise InputError(
            tr(
                "lengths and areas cannot be measured in {name}. Use a projected CRS in metres, such as Gauss-Krüger "
                "or UTM; not degrees, feet or Web Mercator.",
                name=name,
            )
        )
    return CRS(crs)


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    if source.is_engineering or target.is_engineering:
        raise InputError(
            tr("local site coordinates cannot be combined with a real CRS. Give all layers the one or the other.")
        )
    return Transformer.from_crs(source, target, always_xy=True)


def project(x: Any, y: Any, source: CRS, target: CRS) -> tuple[np.ndarray, np.ndarray]:
    if not same_crs(source, target):
        x, y = transformer(source, target).transform(x, y)
    return np.asarray(x, float), np.asarray(y, float)


def project_bounds(bounds: Bounds, source: CRS, target: CRS) -> Bounds:
    return bounds if same_crs(source, target) else transformer(source, target).transform_bounds(*bounds, densify_pts=41)


def crs_of(layer: gpd.GeoDataFrame) -> CRS:
    if layer.crs is None:
        raise InputError(tr("a layer has no CRS. Give it one with set_crs."))
    is_in_degrees = isinstance(layer, gpd.GeoDataFrame) and layer.crs.is_geographic and len(layer)
    if is_in_degrees and (np.abs(layer.total_bounds) > [360, 90.000001] * 2).any():
        name = describe(layer.crs)
        raise InputError(
            tr("a layer's coordinates cannot be degrees in {name}. Correct its CRS, or swap x and y.", name=name)
        )
    return layer.crs


def to_crs(layer: gpd.GeoDataFrame, crs: CRS) -> gpd.GeoDataFrame:
    if same_crs(crs_of(layer), crs):
        return layer
    transformer(layer.crs, crs)  # explains a mix of local and real coordinates
    return layer.to_crs(crs)


def longitude_latitude(x: Any, y: Any, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Degrees from Greenwich, on the CRS's own datum where that is given in such degrees."""
    base = crs.geodetic_crs
    usable = base is not None and base.axis_info[0].unit_name == "degree"
    return project(x, y, crs, base if base is not None and usable else CRS(4326))


def coordinates(x: Any, y: Any, crs: CRS) -> dict[str, Any]:
    """Columns for a table of places: with degrees, unless the CRS is local."""
    degrees = () if crs.is_engineering else longitude_latitude(x, y, crs)
    return dict(zip(("x", "y", "longitude", "latitude"), (x, y, *degrees), strict=False))


def area_distortion(crs: CRS, bounds: Bounds) -> float:
    """The largest relative error of areas at the corners and centre of the bounds."""
    if crs.is_engineering:
        return 0.0
    west, south, east, north = bounds
    x, y = [west, west, east, east, (west + east) / 2], [south, north, south, north, (south + north) / 2]
    scale = Proj(crs).get_factors(*longitude_latitude(x, y, crs)).areal_scale
    return float(np.nan_to_num(np.abs(np.asarray(scale) - 1), nan=np.inf).max())


def choose_metric_crs(layer: gpd.GeoDataFrame) -> CRS:
    """The layer's own CRS if it measures truly; else Gauss-Krüger in China, UTM elsewhere, equal-area if wide."""
    crs, bounds = crs_of(layer), tuple(layer.total_bounds)
    if is_metric(crs) and area_distortion(crs, bounds) <= MAX_AREA_DISTORTION:
        return crs
    west, south, east, north = project_bounds(bounds, crs, CRS(4326))
    longitude, latitude = (west + east) / 2, (south + north) / 2
    in_china = 73.5 <= longitude < 136.5 and 18 <= latitude <= 54
    if east - west > 7:
        base = "+ellps=GRS80" if in_china else "+datum=WGS84"
        wkt = CRS(f"+proj=laea +lon_0={longitude:.0f} +lat_0={latitude:.0f} {base} +units=m").to_wkt()
        return CRS(wkt.replace('"unknown"', f'"Lambert equal-area at {longitude:.0f}, {latitude:.0f}"', 1))
    if in_china:
        return CRS(4534 + round((longitude - 75) / 3))  # CGCS2000, 3-degree zones without the prefix
    return CRS((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)


def grid_crs(layer: gpd.GeoDataFrame, asked: Any) -> CRS:
    """The CRS that was asked for, if it measures the layer truly; without one, a suitable one."""
    if asked is None:
        return choose_metric_crs(layer)
    crs = require_metric(asked)
    bounds = tuple(to_crs(layer, crs).total_bounds)
    if not np.isfinite(bounds).all() or area_distortion(crs, bounds) > MAX_AREA_DISTORTION:
        name, most, better = describe(crs), f"{MAX_AREA_DISTORTION:.0%}", describe(choose_metric_crs(layer))
        raise InputError(
            tr(
                "{name} distorts areas here by over {most}. Leave out crs, or use {better}.",
                name=name,
                most=most,
                better=better,
            )
        )
    return crs


def in_metres(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return to_crs(layer, choose_metric_crs(layer))


def true_north_deg(x: np.ndarray, y: np.ndarray, crs: CRS) -> np.ndarray:
    """The bearing of true north, clockwise from grid north."""
    if crs.is_engineering:
        return np.zeros(np.shape(x))
    longitude, latitude = project(x, y, crs, CRS(4326))
    x0, y0 = project(longitude, latitude - 1e-4, CRS(4326), crs)
    x1, y1 = project(longitude, latitude + 1e-4, CRS(4326), crs)
    return np.degrees(np.arctan2(x1 - x0, y1 - y0))
