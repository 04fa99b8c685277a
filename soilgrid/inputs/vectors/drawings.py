"""CAD drawings in DXF, where a boundary is lines on one layer among many."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from soilgrid.grid.outlines import dissolve, parts_of
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import detect_encoding, read_bytes
from soilgrid.inputs.vectors.enclosures import LOOSE, not_closed
from soilgrid.messages import about, listed, note, problem, warn

FRAME = re.compile(r"(?i).*(?:图框|图廓|frame|title.?block).*|tk")
OTHER_UNITS = {"1": "in", "2": "ft", "4": "mm", "5": "cm", "7": "km"}  # by $INSUNITS


def is_drawing(source: Source) -> bool:
    return source.path.suffix.lower() == ".dxf"


def in_ascii(path: Path, source: Source, scratch: Path) -> Path:
    """A copy with CAD's own escapes. GDAL believes the code page in the header, which newer drawings do not use."""
    data = read_bytes(path)
    if data.startswith(b"AutoCAD Binary"):
        return path
    text = data.decode(source.encoding or detect_encoding(data), "replace").lstrip("\ufeff")
    stated = re.search(r"\$INSUNITS\s+70\s+(\d+)", text)
    # Real coordinates show their unit, and survey drawings in metres often keep the template's mm.
    if stated and (unit := OTHER_UNITS.get(stated[1])) and str(source.crs).lower() == "local":
        warn(
            about(
                source,
                "the drawing gives its unit as {unit}, but is read in metres. If it is in {unit}, scale it in CAD.",
                unit=unit,
            )
        )
    copy = scratch / "copy.dxf"
    copy.write_bytes(
        re.sub(r"[\x80-\uffff]", lambda match: f"\\U+{ord(match[0]):04X}", text).encode("ascii", "replace")
    )
    return copy


def model_space(frame: pd.DataFrame) -> pd.DataFrame:
    """Without what is drawn on the print layouts, and with the escapes undone."""
    for column in {"Layer", "Text"} & set(frame.columns):
        texts = frame[column].astype("string")
        frame[column] = texts.str.replace(r"\\U\+([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), regex=True)
    return frame[frame["PaperSpace"] != 1].reset_index(drop=True) if "PaperSpace" in frame else frame


def warn_of_layers(table: Table, source: Source) -> None:
    """For points and lines, among which labels and frames would count too."""
    if not source.where and "Layer" in table.columns and len(names := table.peek("Layer").unique()) > 1:
        warn(
            about(
                source,
                'all its layers are read: {names}. To choose, set where = {{ Layer = "{first}" }}.',
                names=listed(names),
                first=names[0],
            )
        )


def drawn_areas(table: Table, shapes: np.ndarray, source: Source) -> np.ndarray:
    """For each row its hatch, or what it encloses together with the others on its layer; None for the rest."""
    layers = table.texts("Layer").to_numpy() if "Layer" in table.columns else np.full(len(table), "0")
    areas, loose = np.full(len(shapes), None), {}
    for name in dict.fromkeys(layers):
        areas[layers == name], loose[name] = _areas_on_layer(shapes[layers == name], name, source)
    sizes = {name: dissolve(areas[layers == name]).area for name in loose}
    sizes = {name: size for name, size in sizes.items() if size}
    for name, lines in loose.items():
        if len(broken := lines[_nearly_enclose(lines, 0.1 * sum(sizes.values()))]):
            raise not_closed(broken, f"{source} [{name}]")
    if open_layers := [name for name, lines in loose.items() if len(lines)]:
        if not sizes:
            raise not_closed(loose[open_layers[0]], f"{source} [{open_layers[0]}]")
        warn(
            about(
                source,
                "lines that do not close are left out, on the layers {open_layers}.",
                open_layers=listed(open_layers),
            )
        )
    if len(sizes) > 1 and not source.where:
        _question_layers(sizes, source)
    note(about(source, "areas are from the layers {sizes}.", sizes=listed(sizes)))
    return areas


def _nearly_enclose(lines: np.ndarray, least_area: float) -> np.ndarray:
    """Which open lines look like a boundary with a gap. Left out, they would let a building pass for the site."""
    gaps = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    return (gaps < 0.05 * shapely.length(lines)) & (shapely.area(shapely.convex_hull(lines)) > least_area)


def _question_layers(sizes: dict[str, float], source: Source) -> None:
    names = sorted(sizes, key=lambda name: -sizes[name])
    shown = listed(f"{name} ({sizes[name]:,.0f} m²)" for name in names)
    example = f'where = {{ Layer = "{next((name for name in names if not FRAME.fullmatch(name)), names[0])}" }}'
    if FRAME.fullmatch(names[0]):
        raise problem(
            source,
            "the largest outline is the sheet's frame. Choose among the layers {shown}, as in {example}.",
            shown=shown,
            example=example,
        )
    warn(
        about(
            source,
            "the areas on all these layers count: {shown}. To choose, set {example}.",
            shown=shown,
            example=example,
        )
    )


def _areas_on_layer(shapes: np.ndarray, name: str, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Also the lines that enclose nothing."""
    areas, loose = np.full(len(shapes), None), np.empty(0, object)
    lines, owner = parts_of(shapes, 1)
    is_ring = shapely.is_closed(lines)
    for row in np.unique(owner[is_ring]):
        areas[row] = shapely.build_area(shapely.union_all(lines[is_ring & (owner == row)]))
    if not is_ring.all():
        noded = shapely.union_all(lines[~is_ring])
        row, area = owner[~is_ring][0], shapely.build_area(noded)
        areas[row] = shapely.union_all([areas[row], area])
        rest = shapely.line_merge(noded.difference(area))
        loose = shapely.get_parts(rest) if rest.length > LOOSE * noded.length else loose
    areas[shapely.is_empty(areas)] = None
    _cut_holes(areas)
    if holes := shapely.get_num_interior_rings(parts_of(areas, 2)[0]).sum():
        warn(
            about(
                f"{source} [{name}]",
                "rings that lie inside others are cut out as holes: {holes}. "
                "If they are not holes, move them to another layer.",
                holes=holes,
            )
        )
    hatches, owner = parts_of(shapes, 2)
    for row in np.unique(owner):
        areas[row] = shapely.union_all([areas[row], dissolve(hatches[owner == row])])
    return areas, loose


def _cut_holes(areas: np.ndarray) -> None:
    """In place. A ring within an odd number of others is a hole, as CAD itself hatches them."""
    areas[pd.Series(shapely.to_wkb(shapely.normalize(areas))).duplicated().to_numpy()] = None  # drawn twice
    outer, inner = shapely.STRtree(areas).query(areas, predicate="contains_properly")
    depth = np.bincount(inner, minlength=len(areas))
    for around, hole in zip(outer, inner, strict=True):
        if depth[hole] % 2 and depth[around] == depth[hole] - 1:
            areas[around] = areas[around].difference(areas[hole])
    areas[depth % 2 == 1] = None
