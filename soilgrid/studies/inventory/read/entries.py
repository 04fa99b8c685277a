"""The releases of a study, checked against their pathways and facilities."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import shapely

from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.models.releases import AIRBORNE, PATHWAYS
from soilgrid.outputs.catalogue import look_up
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.studies.inventory.inputs import Entry, Ranges, middle
from soilgrid.studies.inventory.read.release_table import read_releases
from soilgrid.studies.inventory.schema import PARAMETERS, Facilities, InventoryStudy
from soilgrid.studies.shared.read.reader import InputReader, features

LEAKS, STACKS = ("pipe", "channel", "pool", "water_balance"), ("stack", "stack_factor")
# Table 1 of the guideline: for each type of place, its names and the groups of pathways to expect.
TYPES = {
    ("production", "生产区"): (AIRBORNE, LEAKS, ("tank", "loading")),
    ("storage", "储存区"): (("tank", "loading"),),
    ("solid_waste", "固废区", "固体废物贮存或处置区"): (("stockpile",), ("waste", "lined_waste")),
    ("wastewater", "废水处理区"): (LEAKS,),
    ("waste_gas", "废气治理区"): (STACKS,),
    ("loading", "装卸区"): (("stockpile", "loading"),),
}
ONE_OF = {"pipe": ("leak_rate_l_min_km", "leak_rate_l_d_km"), "channel": ("diameter_mm", "wetted_perimeter_mm")}
OF_THE_POLLUTANT = re.compile("mg_|factor_kg|working|standing|mass_kg")


@dataclass(frozen=True, eq=False)
class Plant:
    facilities: gpd.GeoDataFrame | None  # None if they could not be read
    shapes: Mapping[str, shapely.Geometry]
    entries: list[Entry]
    ranges: Ranges


@regarding(Topic.RELEASES)
def read_plant(study: InventoryStudy, reader: InputReader) -> Plant:
    facilities = reader.collect_errors(_read_facilities, study.facilities, reader)
    rows = [(f"[[release]] #{number}", keys) for number, keys in enumerate(study.release, 1)]
    if study.releases:
        with reader.problems.gather():
            rows += read_releases(study.releases, reader)
    if facilities is None:
        return Plant(None, {}, [], {})
    shapes = {name: parts.union_all() for name, parts in facilities.groupby("name")}
    ranges: dict[str, list[float]] = {}
    entries = [entry for place, keys in rows if (entry := reader.collect_errors(_entry, place, keys, shapes, ranges))]
    if not reader.problems.messages:
        reader.require(rows or None, tr("a [[release]], or [releases]"), "[facilities]")
        _check_pathways(facilities, entries)
    entries = [reader.collect_errors(_at_its_leaks_depth, entry, entries) or entry for entry in entries]
    return Plant(facilities, shapes, entries, ranges)


def _read_facilities(source: Facilities, reader: InputReader) -> gpd.GeoDataFrame:
    table = reader.layer(source, POINTS)
    column = table.column(source.name, "name", ["name", "名称"])
    kind = table.column(source.type, "type") if source.type else table.find(["type", "类型"], "type")
    layer = features(table, name=table.texts(column), type=table.texts(kind) if kind else "")
    if reader.area:
        table.refuse(
            ~layer.dwithin(reader.outline, 1).to_numpy(),
            column,
            tr("lies off the site. Check its place, or the boundary."),
        )
    return layer


def _entry(place: str, keys: Any, shapes: Mapping[str, shapely.Geometry], ranges: dict[str, list[float]]) -> Entry:
    """Its ranges are added to `ranges`."""
    words = {name_key(word): name for name in PATHWAYS for word in (name, look_up(f"pathway_{name}", {}).title.chinese)}
    if keys.facility not in shapes:
        known = listed(shapes, 20)
        raise problem(
            place, "there is no facility {facility}. The facilities are {known}.", facility=keys.facility, known=known
        )
    if not (pathway := words.get(name_key(keys.pathway))):
        raise problem(
            place, "{pathway} is not a pathway. Use {pathways}.", pathway=keys.pathway, pathways=listed(PATHWAYS)
        )
    pollutant, shape = canonical(keys.pollutant), shapes[keys.facility]
    given = _parameters(place, keys, pathway, shape)
    _remark_on(place, keys, pathway, given)
    range_names = {}
    for parameter, value in given.items():
        if isinstance(value, list):
            # Rows for several pollutants share a facility's parameters, but for those that describe the pollutant.
            is_own = OF_THE_POLLUTANT.search(parameter) or pathway == "loading"
            parts = [keys.facility, pathway, pollutant, parameter] if is_own else [keys.facility, pathway, parameter]
            range_names[parameter] = _enter_range(".".join(parts), value, ranges)
    return Entry(
        place=place,
        facility=keys.facility,
        pathway=pathway,
        pollutant=pollutant,
        shape=shape,
        parameters={parameter: middle(value) for parameter, value in given.items()},
        range_names=range_names,
        **keys.model_dump(include={"start_year", "end_year", "date", "radius_m", "depth_m", "aermod"}),
    )


def _enter_range(stem: str, span: list[float], ranges: dict[str, list[float]]) -> str:
    """Rows share a range only if it is the same; a different one gets .2, .3 and so on."""
    name, number = stem, 1
    while ranges.setdefault(name, span) != span:
        number += 1
        name = f"{stem}.{number}"
    return name


def _parameters(place: str, keys: Any, pathway: str, shape: shapely.Geometry) -> dict[str, Any]:
    signature = inspect.signature(PATHWAYS[pathway]).parameters
    given = keys.model_dump(include={*PARAMETERS, "pressure", "square_root"}, exclude_none=True, warnings=False)
    for name, drawn in (("area_m2", shape.area), ("length_km", 0 if shape.area else shape.length / 1000)):
        if name in signature and name not in given and drawn:
            given[name] = drawn
            note(about(keys.facility, "{name} is taken from its shape.", name=name))
    needed = [name for name, parameter in signature.items() if parameter.default is parameter.empty]
    allowed = [*signature, "aermod" if pathway in AIRBORNE else "depth_m"]
    if pathway in AIRBORNE and not keys.aermod:
        needed.append("deposition_share")
    if pathway == "accident":
        needed.append("date")
    if pathway in ("tank", "loading"):
        allowed.append("soil_share")
    present = [*given, *(name for name in ("aermod", "date", "depth_m") if getattr(keys, name))]
    lacking = [name for name in needed if name not in present]
    if pathway in ONE_OF and sum(name in given for name in ONE_OF[pathway]) != 1:
        lacking.append(tr(" or ").join(ONE_OF[pathway]))
    if lacking:
        raise problem(place, "a {pathway} needs {lacking}. Fill that in.", pathway=pathway, lacking=listed(lacking))
    if unused := listed(name for name in present if name not in (*needed, *allowed)):
        raise problem(place, "this {pathway} does not use {unused}. Remove that.", pathway=pathway, unused=unused)
    ends_early = (keys.start_year or 0) > (keys.end_year or 9999)
    if ends_early or middle(given.get("treated_m3_a", 0)) > middle(given.get("generated_m3_a", 0)):
        raise problem(place, "it ends before it starts, or treats more water than it makes. Correct it.")
    return given


def _remark_on(place: str, keys: Any, pathway: str, given: dict[str, Any]) -> None:
    if pathway in ("tank", "loading") and "soil_share" not in given:
        warn(
            tr("Losses from tanks and loading mostly go to air, but all count as reaching soil unless soil_share says.")
        )
    for name, value in given.items():
        if name.endswith("_percent") and 0 < middle(value) <= (0.001 if name == "failure_percent" else 1):
            warn(
                about(
                    place,
                    "{name} is only {middle_value:g}%. If {value:g}% is meant, write {value:g}.",
                    name=name,
                    middle_value=middle(value),
                    value=100 * middle(value),
                )
            )
    if pathway == "channel":
        form = (
            tr("by GB 50268's square root, from memory")
            if keys.square_root
            else tr("linear in the diameter, as printed")
        )
        note(about(keys.facility, "the channel's leak is {form}.", form=form))


def _at_its_leaks_depth(entry: Entry, entries: Sequence[Entry]) -> Entry:
    depths_m = sorted({row.depth_m for row in entries if row.outlet == entry.outlet and row.depth_m is not None})
    if len(depths_m) > 1:
        raise problem(
            entry.facility,
            "its {pathway} rows give depth_m as {depths_m}. Give one depth, or a facility for each.",
            pathway=entry.pathway,
            depths_m=listed(depths_m),
        )
    return replace(entry, depth_m=depths_m[0]) if depths_m else entry


def _check_pathways(facilities: gpd.GeoDataFrame, entries: Sequence[Entry]) -> None:
    expected = {name_key(word): groups for words, groups in TYPES.items() for word in words}
    for name, kind in facilities.groupby("name")["type"].first().items():
        if kind and name_key(kind) not in expected:
            warn(about(name, "the type {kind} is not known, so its pathways are not checked.", kind=kind))
        pathways = {entry.pathway for entry in entries if entry.facility == name}
        for group in expected.get(name_key(kind), ()):
            if not pathways & set(group):
                warn(
                    about(
                        name,
                        "a place of type {kind} usually releases by {group}, but has no such entry.",
                        kind=kind,
                        group=listed(group),
                    )
                )
