"""The releases of a study, checked against their pathways and facilities."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import shapely

from soilgrid.inputs.layers import POINTS
from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.models.releases import AIRBORNE, PATHWAYS, Released
from soilgrid.outputs.catalogue import look_up
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.workflows.inventory.release_table import read_releases
from soilgrid.workflows.inventory.schema import PARAMETERS, Facilities, InventoryStudy
from soilgrid.workflows.survey import Survey, features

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


def middle(value: Any) -> Any:
    return sum(value) / 2 if isinstance(value, list) else value


@dataclass(frozen=True, eq=False)
class Entry:
    place: str
    keys: Any
    pathway: str
    pollutant: str
    shape: shapely.Geometry
    parameters: dict[str, Any]  # numbers, or ranges
    marks: dict[str, str] = field(default_factory=dict)  # tell apart ranges that would share a name

    def name_of(self, parameter: str) -> str:
        """Rows for several pollutants share a facility's parameters, but for those that describe the pollutant."""
        own = re.search("mg_|factor_kg|working|standing|mass_kg", parameter) or self.pathway == "loading"
        return ".".join([self.keys.facility, self.pathway, *[self.pollutant] * bool(own), parameter]) + self.marks.get(
            parameter, ""
        )

    def amounts(self, chosen: Mapping[str, float]) -> tuple[Released, float]:
        """What is released, and the share of it that reaches soil. A range takes its chosen value, or its middle."""
        values = {
            name: chosen.get(self.name_of(name), middle(value)) if isinstance(value, list) else value
            for name, value in self.parameters.items()
        }
        share = values.pop("deposition_share", 1) * values.pop("soil_share", 1)
        kg, water_m3 = PATHWAYS[self.pathway](**values)
        return Released(max(kg, 0), max(water_m3, 0)), share


class Plant:
    def __init__(self, study: InventoryStudy, site: shapely.Geometry | None, survey: Survey) -> None:
        self.shapes, self.types, self.entries = dict[str, Any](), dict[str, str](), list[Entry]()
        self.layer = survey.attempt(self._read_facilities, study.facilities, site, survey)
        given = [(f"[[release]] #{number}", keys) for number, keys in enumerate(study.release, 1)]
        if source := study.releases:
            given += survey.attempt(lambda: list(read_releases(source, survey))) or []
        for place, keys in given if self.layer is not None else ():
            if entry := survey.attempt(self._entry, place, keys):
                self.entries.append(entry)
        if not survey.problems.found:
            survey.require(
                given or None, tr("a [[release]], or [releases]", "[[release]] 或 [releases]"), "[facilities]"
            )
            self._check_pathways()
        self.ranges = self._name_ranges()

    def _read_facilities(self, source: Facilities, site: shapely.Geometry | None, survey: Survey) -> Any:
        table = survey.layer(source, POINTS)
        column, kind = (
            table.column(source.name, "name", ["name", "名称"]),
            table.column(source.type, "type") if source.type else table.find(["type", "类型"], "type"),
        )
        layer = features(table, name=table.texts(column), type=table.texts(kind) if kind else "")
        if site is not None:
            table.refuse(
                ~layer.dwithin(site, 1).to_numpy(),
                column,
                "lies off the site. Check its place, or the boundary.",
                "位于厂界之外。请核对其位置或 boundary。",
            )
        for name, rows in layer.groupby("name"):
            self.shapes[name], self.types[name] = rows.union_all(), rows["type"].iloc[0]
        return layer

    def _entry(self, place: str, keys: Any) -> Entry:
        words = {
            name_key(word): name for name in PATHWAYS for word in (name, look_up(f"pathway_{name}", {}).title.chinese)
        }
        if keys.facility not in self.shapes:
            known = listed(self.shapes, 20)
            raise problem(
                place,
                f"there is no facility {keys.facility}. The facilities are {known}.",
                f"没有设施 {keys.facility}。现有：{known}。",
            )
        if not (pathway := words.get(name_key(keys.pathway))):
            raise problem(
                place,
                f"{keys.pathway} is not a pathway. Use {listed(PATHWAYS)}.",
                f"无法识别途径 {keys.pathway}。可用：{listed(PATHWAYS)}。",
            )
        shape, signature = self.shapes[keys.facility], inspect.signature(PATHWAYS[pathway]).parameters
        given = keys.model_dump(include={*PARAMETERS, "pressure", "square_root"}, exclude_none=True, warnings=False)
        for name, drawn in (("area_m2", shape.area), ("length_km", shape.length / 1000 * (shape.area == 0))):
            if name in signature and name not in given and drawn:
                given[name] = drawn
                note(about(keys.facility, f"{name} is taken from its shape.", f"{name} 按其图形量算。"))
        extra = ["deposition_share"] * (pathway in AIRBORNE and not keys.aermod) + ["soil_share"] * (
            pathway in ("tank", "loading")
        )
        needed = [name for name, part in signature.items() if part.default is part.empty] + [
            name for name in extra if name != "soil_share"
        ]
        lacking = [name for name in needed if name not in given] + ["date"] * (pathway == "accident" and not keys.date)
        if pathway in ONE_OF and sum(name in given for name in ONE_OF[pathway]) != 1:
            lacking.append(tr(" or ", " 或 ").join(ONE_OF[pathway]))
        if lacking:
            raise problem(
                place,
                f"a {pathway} needs {listed(lacking)}. Fill that in.",
                f"{pathway} 缺少 {listed(lacking)}。请补充。",
            )
        if unused := listed(
            [name for name in given if name not in (*signature, *extra)]
            + ["aermod"] * bool(keys.aermod and pathway not in AIRBORNE)
            + ["date"] * bool(keys.date and pathway != "accident")
        ):
            raise problem(
                place, f"this {pathway} does not use {unused}. Remove that.", f"该 {pathway} 不使用 {unused}。请删除。"
            )
        if (keys.start_year or 0) > (keys.end_year or 9999) or middle(given.get("treated_m3_a", 0)) > middle(
            given.get("generated_m3_a", 0)
        ):
            raise problem(
                place,
                "it ends before it starts, or treats more water than it makes. Correct it.",
                "终止早于起始，或处理量大于产生量。请更正。",
            )
        if pathway in ("tank", "loading") and "soil_share" not in given:
            warn(
                tr(
                    "Losses from tanks and loading mostly go to air, "
                    "but all count as reaching soil unless soil_share says.",
                    "储罐和装载损耗大多进入大气；未给出 soil_share 时按全部进入土壤计。",
                )
            )
        for name, value in given.items():
            if name.endswith("_percent") and 0 < middle(value) <= (0.001 if name == "failure_percent" else 1):
                warn(
                    about(
                        place,
                        f"{name} is only {middle(value):g}%. If {100 * middle(value):g}% is meant, "
                        f"write {100 * middle(value):g}.",
                        f"{name} 仅为 {middle(value):g}%。若本意是 {100 * middle(value):g}%，"
                        f"请填 {100 * middle(value):g}。",
                    )
                )
        if pathway == "channel":
            form = (
                tr("by GB 50268's square root, from memory", "按 GB 50268 的平方根形式（未经核对）")
                if keys.square_root
                else tr("linear in the diameter, as printed", "按指南原文与管径成正比")
            )
            note(about(keys.facility, f"the channel's leak is {form}.", f"管渠渗漏量{form}。"))
        return Entry(place, keys, pathway, canonical(keys.pollutant), shape, given)

    def _check_pathways(self) -> None:
        expected = {name_key(word): groups for words, groups in TYPES.items() for word in words}
        for name, kind in self.types.items():
            if kind and name_key(kind) not in expected:
                warn(
                    about(
                        name,
                        f"the type {kind} is not known, so its pathways are not checked.",
                        f"无法识别类型 {kind}，未检查其排放途径。",
                    )
                )
            own = {entry.pathway for entry in self.entries if entry.keys.facility == name}
            for group in expected.get(name_key(kind), ()):
                if not own & set(group):
                    warn(
                        about(
                            name,
                            f"a place of type {kind} usually releases by {listed(group)}, but has no such entry.",
                            f"{kind}通常有 {listed(group)} 途径，但未填写。",
                        )
                    )

    def _name_ranges(self) -> dict[str, list[float]]:
        """Rows share a range only if it is the same; a different one gets .2, .3 and so on."""
        ranges: dict[str, list[float]] = {}
        for entry in self.entries:
            for name, value in entry.parameters.items():
                number = 1
                while isinstance(value, list) and ranges.setdefault(entry.name_of(name), value) != value:
                    number += 1
                    entry.marks[name] = f".{number}"
        return ranges
