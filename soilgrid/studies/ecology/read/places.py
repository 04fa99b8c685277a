"""Where the sites are and what their land is used for, and the area around them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.lattice import Cells
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.messages import listed, note, problem, tr
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.ecology.inputs import SPECIAL_CASES, Group
from soilgrid.studies.ecology.read.laboratory import load_laboratory, site_names
from soilgrid.studies.ecology.schema import Assessment, Design, Evidence, Named
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.read.reader import InputReader

USES = {
    "natural": ("n", "forest", "grassland", "自然覆被", "林草地", "林地", "草地"),
    "agricultural": ("a", "farmland", "农业用地", "农用地", "耕地", "园地"),
    "residential": ("r", "住宅用地", "居住用地"),
    "industrial": ("i", "工业用地"),
}
ANSWERS = {True: ("1", "yes", "y", "是", "有"), False: ("0", "no", "n", "否", "无")}
CASE_HEADERS = ("特殊保护目标", "特殊环保要求", "不透水地表")
CELLS_ACROSS = 120


def _choices(table: Table, headers: tuple[str, ...], words: Mapping[Any, tuple[str, ...]], default: Any) -> list[Any]:
    if not (column := table.find(headers, headers[0])):
        return [default] * len(table)
    meanings = {name_key(word): meaning for meaning, synonyms in words.items() for word in (str(meaning), *synonyms)}
    texts, known = table.texts(column).map(name_key), listed(str(meaning).lower() for meaning in words)
    table.refuse(~texts.isin([*meanings, ""]).to_numpy(), column, tr("is not known. Use {known}.", known=known))
    return [meanings.get(text, default) for text in texts]


def read_sites(source: Named, defaults: Assessment, reader: InputReader) -> pd.DataFrame:
    """By name: x, y, habitat, land_use and the special cases."""
    table = load_layer(source, POINTS, reader.cells.grid if reader.area else None, whole=True)
    return _describe_sites(table, source, defaults)


def read_land_uses(source: Evidence, defaults: Assessment) -> pd.DataFrame:
    """The same from a laboratory's table, for sites without places."""
    return _describe_sites(load_laboratory(source), source, defaults)


def _describe_sites(table: Table, source: Named, defaults: Assessment) -> pd.DataFrame:
    points = np.full(len(table), None) if table.shapes is None else shapely.point_on_surface(table.shapes.to_numpy())
    points[shapely.is_empty(points)] = None
    x, y = shapely.get_x(points), shapely.get_y(points)
    habitat = table.find(("habitat", "生境", "生境类型"), "habitat")
    sites = pd.DataFrame(
        {"site": site_names(table, source), "x": x, "y": y, "habitat": table.texts(habitat) if habitat else ""}
    )
    sites["land_use"] = _choices(
        table, ("land_use", "用地类型", "土地利用类型", "土地利用"), USES, defaults.land_use or ""
    )
    for name, chinese in zip(SPECIAL_CASES, CASE_HEADERS, strict=True):
        sites[name] = _choices(table, (name, chinese), ANSWERS, getattr(defaults, name))
    sites = sites.drop_duplicates()
    if twice := listed(sites["site"][sites["site"].duplicated()].unique()):
        raise problem(
            source, "the rows of {twice} differ in place or land use. Give each site its own name.", twice=twice
        )
    return sites.set_index("site")


def check_placed(group: Group, sites: pd.DataFrame, source: Evidence, located: Named) -> None:
    placed = sites.dropna(subset="x").index
    if strays := listed(site for site in group.scored["site"].unique() if site not in placed):
        raise problem(
            source,
            "{strays} has no place in {located}. Correct the name, or add it there.",
            strays=strays,
            located=located,
        )


def read_source(source: Design, cells: Cells) -> shapely.Geometry:
    shapes = load_layer(source, POINTS, cells.grid).shapes
    assert shapes is not None
    return shapes.union_all()


def finer_area(shape: shapely.Geometry, cells: Cells, margin_cells: int) -> Area:
    """A kilometre is too coarse for most of these studies."""
    side_m = max(np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max(), 200)
    size_m = float(f"{side_m / CELLS_ACROSS:.1g}")
    note(tr("The cells are {size:g} m, to suit the area.", size=size_m))
    outline = shape.buffer(margin_cells * size_m) if margin_cells else shape
    return Area(outline, Cells.overlapping(outline, size_m, cells.crs))
