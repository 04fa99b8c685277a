"""Where the sites are and what their land is used for; and where to sample."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.crs import coordinates
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.messages import listed, problem, tr
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.ecology.read.laboratory import site_names
from soilgrid.studies.ecology.schema import Assessment, Named
from soilgrid.studies.shared.read.reader import InputReader

USES = {
    "natural": ("n", "forest", "grassland", "自然覆被", "林草地", "林地", "草地"),
    "agricultural": ("a", "farmland", "农业用地", "农用地", "耕地", "园地"),
    "residential": ("r", "住宅用地", "居住用地"),
    "industrial": ("i", "工业用地"),
}
ANSWERS = {True: ("1", "yes", "y", "是", "有"), False: ("0", "no", "n", "否", "无")}
CASES = {"protected_target": "特殊保护目标", "special_requirement": "特殊环保要求", "sealed": "不透水地表"}
NEAR_M, FINE_M, COARSE_M = 100, 40, 200


def _choices(table: Table, headers: tuple[str, ...], words: Mapping[Any, tuple[str, ...]], default: Any) -> list[Any]:
    if not (column := table.find(headers, headers[0])):
        return [default] * len(table)
    meanings = {name_key(word): meaning for meaning, own in words.items() for word in (str(meaning), *own)}
    texts, known = table.texts(column).map(name_key), listed(str(meaning).lower() for meaning in words)
    table.refuse(~texts.isin([*meanings, ""]).to_numpy(), column, tr("is not known. Use {known}.", known=known))
    return [meanings.get(text, default) for text in texts]


def read_sites(source: Named, defaults: Assessment, reader: InputReader) -> pd.DataFrame:
    """By name: x, y, habitat, land_use and the special cases."""
    table = load_layer(source, POINTS, reader.area.cells.grid if reader.area else None, whole=True)
    return describe_sites(table, source, defaults)


def describe_sites(table: Table, source: Named, defaults: Assessment) -> pd.DataFrame:
    points = np.full(len(table), None) if table.shapes is None else shapely.point_on_surface(table.shapes.to_numpy())
    points[shapely.is_empty(points)] = None
    habitat, (x, y) = (
        table.find(("habitat", "生境", "生境类型"), "habitat"),
        (shapely.get_x(points), shapely.get_y(points)),
    )
    sites = pd.DataFrame(
        {"site": site_names(table, source), "x": x, "y": y, "habitat": table.texts(habitat) if habitat else ""}
    )
    sites["land_use"] = _choices(
        table, ("land_use", "用地类型", "土地利用类型", "土地利用"), USES, defaults.land_use or ""
    )
    for name, chinese in CASES.items():
        sites[name] = _choices(table, (name, chinese), ANSWERS, getattr(defaults, name))
    sites = sites.drop_duplicates()
    if twice := listed(sites["site"][sites["site"].duplicated()].unique()):
        raise problem(
            source, "the rows of {twice} differ in place or land use. Give each site its own name.", twice=twice
        )
    return sites.set_index("site")


def sampling_design(source: shapely.Geometry, reach_m: float, crs: Any) -> gpd.GeoDataFrame:
    """Two square lattices through the middle of the source. Distances are from its edge."""
    centre, parts = shapely.get_coordinates(source.centroid)[0], []
    for spacing_m, nearest_m, farthest_m in ((FINE_M, -1, NEAR_M), (COARSE_M, NEAR_M, reach_m)):
        steps = int((np.abs(np.reshape(source.bounds, (2, 2)) - centre).max() + farthest_m) // spacing_m) + 1
        offsets = spacing_m * np.arange(-steps, steps + 1)
        x, y = (axis.ravel() for axis in np.meshgrid(centre[0] + offsets, centre[1] - offsets))
        away_m = shapely.distance(source, shapely.points(x, y)).round(6)
        parts.append(
            pd.DataFrame({"spacing_m": float(spacing_m), "x": x, "y": y})[(away_m > nearest_m) & (away_m <= farthest_m)]
        )
    table = pd.concat(parts, ignore_index=True)
    table.insert(0, "name", [f"P{number + 1:03}" for number in table.index])
    table = table.assign(**coordinates(table["x"], table["y"], crs))
    return gpd.GeoDataFrame(table, geometry=shapely.points(table["x"], table["y"]), crs=crs)
