"""The rows of one institution, such as a hospital's wards or a school's gates, as one sensitive site."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, listed, note
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.shared.read.institution_names import gate_of, institution_of, is_short_for, plain
from soilgrid.studies.shared.schema import SensitiveSites

NAMES = ("name", "名称", "名字", "name_zh", "name:zh", "name_en", "name:en")
NAMES_BY_KIND = re.compile(
    r"(?:poi|机构|单位|设施|敏感点|敏感目标|医院|学校|幼儿园|养老院|institution|facility|site|hospital|school)(?:名称?|name)"
)
PARENTS = ("parent", "parent_id", "parent_poi", "父id", "父级id", "父poi", "父poi_id", "父poi编号", "父级编号")
IDS = ("id", "poi_id", "uid", "编号", "poi编号")
NO_PARENT = ("[]", "0", "-1")  # what map services and databases write for none
PARENT_REACH_M = 1500  # an id is surer than a name, but a branch across town is another site all the same
SHOWN_MERGES = 5


def institution_rows(table: Table, source: SensitiveSites) -> gpd.GeoDataFrame:
    """A row for each shape or member of a multipoint, with its `name` and the number of its `site`.

    One row of each site `is_main`, and stands for it on maps and in cells.
    """
    assert table.shapes is not None
    shapes, row = single_shapes(table.shapes.to_numpy())
    name_column = _name_column(table, source)
    names = _texts(table, name_column)[row]
    rows = gpd.GeoDataFrame(
        {"name": names, "site": np.arange(len(row)), "is_main": True}, geometry=shapes, crs=table.shapes.crs
    )
    if not source.merge:
        return rows
    parent_column = table.column(source.parent, "parent") if source.parent else table.find(PARENTS, "parent")
    if not (name_column or parent_column):
        note(
            about(
                source,
                "no column of names or parent ids is found, so each row is a site. To merge rows, set name or parent.",
            )
        )
        return rows
    xy = shapely.get_coordinates(shapely.point_on_surface(shapes))
    institutions, is_whole = _institutions(names)
    links, is_parent = _name_links(xy, institutions, source.merge_within_m), np.zeros(len(row), bool)
    if parent_column:
        parents, ids = _texts(table, parent_column)[row], _texts(table, table.find(_id_names(source), "id"))[row]
        parents[pd.Index(parents).isin(NO_PARENT)] = ""
        is_parent = pd.Index(ids).isin(parents[parents != ""])
        # A row can be both a child and a parent, as a building is between its hospital and its wards.
        members = np.concatenate([np.arange(len(row)), np.flatnonzero(is_parent)])
        families = np.concatenate([parents, ids[is_parent]])
        family_links = _links(xy[members], families, max(PARENT_REACH_M, source.merge_within_m))
        links = np.concatenate([links, members[family_links]])
        is_parent &= (parents == "") | (parents == ids)
    rows["site"] = site = _connected(links, len(row))
    rows["is_main"] = _main_rows(xy, site, is_parent, is_whole)
    _report(rows, source, listed(filter(None, [parent_column, name_column])))
    return rows


def as_sites(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A point for each site, with its `name` and how many `rows` it stands for."""
    main = rows[rows["is_main"]]
    columns = {"name": main["name"].to_numpy(), "rows": np.bincount(rows["site"])[main["site"]]}
    return gpd.GeoDataFrame(columns, geometry=shapely.point_on_surface(main.geometry.to_numpy()), crs=rows.crs)


def single_shapes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With multipoints taken apart, and the row that each came from."""
    several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT
    members, owner = shapely.get_parts(shapes[several], return_index=True)
    row = np.concatenate([np.flatnonzero(~several), np.flatnonzero(several)[owner]])
    return np.concatenate([shapes[~several], members]), row


def _name_column(table: Table, source: SensitiveSites) -> str | None:
    if source.name:
        return table.column(source.name, "name")
    by_kind = [column for column in table.columns if NAMES_BY_KIND.fullmatch(name_key(column))]
    return table.find([*NAMES, *by_kind], "name")


def _id_names(source: SensitiveSites) -> tuple[str, ...]:
    return (source.id,) if source.id else IDS


def _texts(table: Table, column: str | None) -> np.ndarray:
    if column is None:
        return np.full(len(table), "", object)
    texts = table.texts(column)
    return texts.mask(table.is_missing(texts), "").to_numpy(object)


def _institutions(names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's institution, or "", and whether the row names the whole of it and not a part."""
    code, distinct = pd.factorize(names)
    whole_names = np.array([plain(name) for name in distinct], object)
    institutions = np.array([institution_of(name) or gate_of(name) for name in distinct], object)
    has_gates = (institutions == "") & pd.Index(whole_names).isin(institutions)
    institutions[has_gates] = whole_names[has_gates]
    return institutions[code], (institutions == whole_names)[code]


def _links(xy: np.ndarray, keys: np.ndarray, within_m: float) -> np.ndarray:
    """Pairs (n, 2) of rows that have the same key, other than "", and lie within this distance."""
    keyed = np.flatnonzero(keys != "")
    # The third axis keeps different keys out of each other's reach.
    points = np.column_stack([xy[keyed], pd.factorize(keys[keyed])[0] * 2.0 * within_m])
    # One row stands for a heap of them, or the pairs would grow with the square of the heap.
    _, first, heap = np.unique(points // (within_m / 20), axis=0, return_index=True, return_inverse=True)
    pairs = first[KDTree(points[first]).query_pairs(within_m, output_type="ndarray")]
    return keyed[np.concatenate([pairs, np.column_stack([np.arange(len(keyed)), first[heap]])])]


def _name_links(xy: np.ndarray, institutions: np.ndarray, within_m: float) -> np.ndarray:
    """Rows of the same name, and a short name with the nearest of its full forms.

    Only the nearest, so that 人民医院 cannot tie the city's to the county's.
    """
    links = _links(xy, institutions, within_m)
    group = _connected(links, len(xy))
    rows_of = pd.Series(institutions).groupby(institutions).indices
    rows_of.pop("", None)
    full_forms: dict[str, list[str]] = {}
    for full in rows_of:
        for short in {full.replace("市", "", 1), *(full[start:] for start in range(1, len(full)))} & rows_of.keys():
            if is_short_for(short, full):
                full_forms.setdefault(short, []).append(full)
    nearest: dict[int, tuple[float, int, int]] = {}
    for short, forms in full_forms.items():
        candidates = np.concatenate([rows_of[full] for full in forms])
        distances_m, index = KDTree(xy[candidates]).query(xy[rows_of[short]])
        for row, distance_m, other in zip(rows_of[short], distances_m, candidates[index], strict=True):
            if distance_m <= nearest.get(group[row], (within_m,))[0]:
                nearest[group[row]] = (distance_m, row, other)
    return np.concatenate([links, np.array([pair[1:] for pair in nearest.values()], int).reshape(-1, 2)])


def _connected(links: np.ndarray, count: int) -> np.ndarray:
    graph = coo_array((np.ones(len(links), bool), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _main_rows(xy: np.ndarray, site: np.ndarray, is_parent: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
    """The parent, else the row that names the whole institution, else the one nearest the middle."""
    middle = pd.DataFrame(xy).groupby(site).transform("mean").to_numpy()
    order = np.lexsort([*xy.T, np.hypot(*(xy - middle).T), ~is_whole, ~is_parent])
    is_main = np.zeros(len(site), bool)
    is_main[order[np.unique(site[order], return_index=True)[1]]] = True
    return is_main


def _report(rows: gpd.GeoDataFrame, source: SensitiveSites, columns: str) -> None:
    sites = as_sites(rows)
    largest = sites[sites["rows"] > 1].nlargest(SHOWN_MERGES, "rows")
    if largest.empty:
        return
    merges = listed(f"{name or '?'} ({count:,})" for name, count in zip(largest["name"], largest["rows"], strict=True))
    note(
        about(
            source,
            "{rows_count:,} rows are {sites_count:,} sites, as the rows of one institution count once (by {columns}). "
            "The largest merges: {merges}. merge = false counts every row.",
            rows_count=len(rows),
            sites_count=len(sites),
            columns=columns,
            merges=merges,
        )
    )
