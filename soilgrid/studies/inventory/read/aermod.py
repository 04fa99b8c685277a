"""AERMOD's deposition, placed on the grid."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from soilgrid.grid.crs import project, true_north_deg
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.places.coordinates import repair
from soilgrid.inputs.places.systems import check_datum, parse_system, system_of
from soilgrid.inputs.programs.aermod import PlotFile, read_plot_file
from soilgrid.inputs.units import factor
from soilgrid.messages import Topic, about, listed, note, problem, regarding, require_known, tr, warn
from soilgrid.studies.inventory.inputs import Deposition
from soilgrid.studies.inventory.read.entries import Plant
from soilgrid.studies.inventory.schema import Aermod
from soilgrid.studies.shared.read.reader import InputReader

KG_M2 = {"g/m2": 1e-3, "mg/m2": 1e-6, "μg/m2": 1e-9}
KG_M3 = {"μg/m3": 1e-9, "mg/m3": 1e-6, "ng/m3": 1e-12}
YEAR_H = 8760
MOST_ROUNDING = 0.05  # of the whole deposition
FARTHEST_M = 100_000  # twice the range for which AERMOD is meant


@regarding(Topic.RELEASES)
def read_depositions(sources: Sequence[Aermod], plant: Plant, reader: InputReader) -> dict[str, Deposition]:
    names = [source.name for source in sources]
    if twice := listed(dict.fromkeys(name for name in names if names.count(name) > 1)):
        reader.problems.messages.append(
            about("[[aermod]]", "more than one is named {twice}. Rename them.", twice=twice)
        )
    for entry in plant.entries:
        if entry.aermod and entry.aermod not in names and "aermod" not in reader.broken:
            needed = tr("an [[aermod]] named {aermod} (there are: {names})", aermod=entry.aermod, names=listed(names))
            reader.require(None, needed, entry.place)
    depositions = {}
    for source in sources:
        facilities = [entry.facility for entry in plant.entries if entry.aermod == source.name]
        if len(facilities) > 1:
            needer = tr("[[aermod]] {name}, which serves several releases,", name=source.name)
            reader.require(source.modelled_kg_a, "modelled_kg_a", needer)
        if deposition := reader.collect_errors(
            _read_deposition, source, list(dict.fromkeys(facilities)), plant, reader
        ):
            depositions[source.name] = deposition
    return depositions


def _read_deposition(source: Aermod, facilities: list[str], plant: Plant, reader: InputReader) -> Deposition | None:
    """Linear between the receptors. None if a problem elsewhere leaves nothing to place it by."""
    plot = read_plot_file(source)
    to_kg_m2 = _yearly_kg_m2(source, plot)
    if reader.area is None or plant.facilities is None or not (facilities or source.origin or source.crs):
        return None
    cells, kg_m2 = reader.cells, plot.values * to_kg_m2
    try:
        mesh = Delaunay(_receptors(source, plot, facilities, plant, cells))
    except QhullError:
        raise problem(source, "its receptors cover no area. Use a grid of them.") from None
    by_cell_kg = LinearNDInterpolator(mesh, kg_m2)(cells.centres) * cells.grid.cell_size**2
    beyond = np.isnan(by_cell_kg)
    if beyond.all():
        raise problem(source, "its receptors miss the grid. Check its crs.")
    if beyond.any():
        warn(about(source, "{count:,} cells lie beyond its receptors, and get nothing from it.", count=beyond.sum()))
    for name in facilities:
        _warn_of_inner_ring(source, name, plant.shapes[name].centroid, mesh.points, cells)
    triangles_m2 = shapely.area(shapely.polygons(mesh.points[mesh.simplices]))
    total_kg = max(float(triangles_m2 @ kg_m2[mesh.simplices].mean(axis=1)), float(np.nansum(by_cell_kg)))
    if plot.rounding * to_kg_m2 * triangles_m2.sum() > MOST_ROUNDING * total_kg:
        warn(about(source, "its values are too small for their five decimals. Run AERMOD again with OU FILEFORM EXP."))
    return Deposition(np.nan_to_num(by_cell_kg), total_kg, source.modelled_kg_a)


def _receptors(source: Aermod, plot: PlotFile, facilities: list[str], plant: Plant, cells: Cells) -> np.ndarray:
    """In the grid's coordinates."""
    is_local = source.crs is not None and parse_system(source.crs).crs.is_engineering and not cells.crs.is_engineering
    surrounds_zero = (plot.xy.min(axis=0) <= 0).all() and (plot.xy.max(axis=0) >= 0).all()
    is_near_zero = np.abs(plot.xy).max() <= FARTHEST_M
    if not source.origin and not (surrounds_zero and is_near_zero and (source.crs is None or is_local)):
        system = system_of(source, None, tuple(np.median(plot.xy, axis=0)))
        xy = repair(plot.xy, system, source, None)
        check_datum(source, system.crs, cells.crs, tuple(xy[0]))
        return np.column_stack(project(xy[:, 0], xy[:, 1], system.crs, cells.crs))
    if not is_near_zero:
        raise problem(source, "its coordinates are too large to be metres from a stack. Remove origin, and set crs.")
    if not source.origin and len(facilities) != 1:
        raise problem(
            source, "its coordinates are metres from a stack. Set origin to the facility that stands at 0, 0."
        )
    origin = source.origin or facilities[0]
    require_known(f"[[aermod]] {source.name}, origin", [origin], plant.shapes)
    note(about(source, "its coordinates are taken as metres east and north of {origin}.", origin=origin))
    stack = shapely.get_coordinates(plant.shapes[origin].centroid)
    north = np.radians(true_north_deg(stack[:, 0], stack[:, 1], cells.crs)[0])
    return stack + plot.xy @ np.array([[np.cos(north), -np.sin(north)], [np.sin(north), np.cos(north)]])


def _warn_of_inner_ring(source: Aermod, name: str, stack: shapely.Point, receptors: np.ndarray, cells: Cells) -> None:
    distances_m = np.hypot(*(receptors - [stack.x, stack.y]).T)
    nearest_m = distances_m[distances_m > 1].min()  # AERMOD computes nothing within a metre of a source
    inside = (np.hypot(*(cells.centres - [stack.x, stack.y]).T) < nearest_m).sum()
    if inside and nearest_m > cells.grid.cell_size:
        warn(
            about(
                source,
                "{inside:,} cells lie inside its innermost ring of receptors, {nearest_m:.0f} m from {name}. "
                "Their deposition is interpolated across the ring, and may be far off. Add receptors near the source.",
                inside=inside,
                nearest_m=nearest_m,
                name=name,
            )
        )


def _yearly_kg_m2(source: Aermod, plot: PlotFile) -> float:
    """What one unit of the file's values stands for."""
    if plot.period not in ("PERIOD", "ANNUAL"):
        raise problem(
            source,
            "it holds {period} peaks, which say nothing of a year. Give a PERIOD or ANNUAL file.",
            period=plot.period,
        )
    if not source.unit or not (plot.is_deposition or source.velocity_cm_s):
        wanted = 'unit = "g/m2"' if plot.is_deposition else 'unit = "μg/m3", velocity_cm_s'
        raise problem(source, "the file does not state its unit. Set {wanted}, as the run had it.", wanted=wanted)
    hours = _hours(source, plot)
    per_year = YEAR_H / hours if plot.is_deposition else (source.velocity_cm_s or 0) / 100 * YEAR_H * 3600
    return factor(source.unit, KG_M2 if plot.is_deposition else KG_M3, source) * per_year


def _hours(source: Aermod, plot: PlotFile) -> float:
    """That the file's values stand for. An ANNUAL file gives one year's, however many years were run."""
    stated = YEAR_H if plot.period == "ANNUAL" else plot.hours
    if stated and source.hours and abs(source.hours / stated - 1) > 0.01:
        raise problem(
            source,
            "hours is {hours:g}, but its {period} values stand for {stated}. Remove hours.",
            hours=source.hours,
            period=plot.period,
            stated=stated,
        )
    if not (hours := stated or source.hours):
        raise problem(source, "it does not state its period. Set hours.")
    if hours < YEAR_H:
        warn(about(source, "its {hours:g} hours are taken to be typical of a year.", hours=hours))
    return hours
