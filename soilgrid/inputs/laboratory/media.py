"""Soil and groundwater: how each is told from the rest of a delivery, and how its results are named and measured."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.tables.samples import concentration_unit, pollutant_column, pollutant_of, pollutants_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import MG_KG, MG_L, Units, split_header, unit_key, units_in
from soilgrid.messages import Words, problem
from soilgrid.standards.groundwater import indicator_of
from soilgrid.standards.pollutants import is_known

PER_VOLUME = re.compile(r".*/(?:[md]?l|n?m3)", re.IGNORECASE)
EXTRACTED = r"available|accessible|extract|leach|tclp|splp|dtpa|edta|\bsem\b|有效|浸出|提取|交换"
# Not "as NO3", which is 4.4 times the standard's "as N".
OF_WATER = re.compile(
    r"(?i)dissolved|filtered|(?:溶解|可溶|可滤)[性态]|\(?总量\)?|\btotal\b"
    r"|\((?![^()]*N[OH]\d|[^()]*酸根)[^()]*(?:计|法)\)|\(?\bas (?:N|CaCO3|O2|phenol)\b\)?"
)


class Medium(ABC):
    name: Words
    unit: str
    units: Units
    other_types: re.Pattern[str]  # of a sample
    extracts: re.Pattern[str]  # in the name or fraction of a result that is not of the medium itself

    @abstractmethod
    def pollutant_of(self, header: str) -> str: ...

    @abstractmethod
    def knows(self, pollutant: str) -> bool: ...

    @abstractmethod
    def other_units(self, units: Iterable[str]) -> list[str]:
        """Those of a table's units that belong to another medium."""

    @abstractmethod
    def is_other_sheet(self, name: str) -> bool: ...

    @abstractmethod
    def unit_of(self, table: Table, column: str, stated: str | None, default: str | None) -> str: ...

    @abstractmethod
    def columns_in(self, table: Table) -> list[tuple[str, str]]:
        """Each known pollutant, with its column."""

    def names_a_pollutant(self, header: str) -> bool:
        return self.knows(self.pollutant_of(header))

    def has_results(self, table: Table) -> bool:
        return any(map(self.names_a_pollutant, table.columns))


class Soil(Medium):
    name, unit, units, other_types = Words("soil"), "mg/kg", MG_KG, words.NOT_SOIL
    extracts = re.compile(rf"(?i){EXTRACTED}|dissolved|soluble|可溶|水溶|态")

    def pollutant_of(self, header: str) -> str:
        return pollutant_of(header)

    def knows(self, pollutant: str) -> bool:
        return is_known(pollutant)

    def other_units(self, units: Iterable[str]) -> list[str]:
        return [unit for unit in units if PER_VOLUME.fullmatch(unit_key(unit))]

    def is_other_sheet(self, name: str) -> bool:
        return bool(words.WATER_HEADING.fullmatch(name) and not words.SOIL_HEADING.fullmatch(name))

    def unit_of(self, table: Table, column: str, stated: str | None, default: str | None) -> str:
        return concentration_unit(table, column, stated, default)

    def columns_in(self, table: Table) -> list[tuple[str, str]]:
        return [(name, pollutant_column(table, name, None, "ignore")) for name in pollutants_in(table)]


class Groundwater(Medium):
    name, unit, units, other_types = Words("groundwater"), "mg/L", MG_L, words.NOT_GROUNDWATER
    extracts = re.compile(rf"(?i){EXTRACTED}")

    def pollutant_of(self, header: str) -> str:
        """
        >>> [GROUNDWATER.pollutant_of(name) for name in ("氨氮(以N计)(mg/L)", "Arsenic, dissolved", "硝酸盐(以NO3计)")]
        ['ammonia nitrogen', 'As', '硝酸盐(以NO3计)']
        """
        name = split_header(header)[0]
        for spelling in (name, OF_WATER.sub("", name).strip(" ,_-").removesuffix("()").strip()):
            if known := indicator_of(spelling) or (is_known(pollutant_of(spelling)) and pollutant_of(spelling)):
                return known
        return name

    def knows(self, pollutant: str) -> bool:
        return is_known(pollutant) or indicator_of(pollutant) is not None

    def other_units(self, units: Iterable[str]) -> list[str]:
        """ppm and ppb are of water only where nothing is per litre."""
        keys = {unit: unit_key(unit) for unit in units}
        has_litres = any(key.endswith("l") and key in MG_L for key in keys.values())
        of_solids = [unit for unit, key in keys.items() if key in MG_KG and (has_litres or key not in MG_L)]
        return of_solids + [unit for unit, key in keys.items() if key.endswith("m3")]

    def is_other_sheet(self, name: str) -> bool:
        return bool(self.other_types.fullmatch(name))

    def unit_of(self, table: Table, column: str, stated: str | None, default: str | None) -> str:
        """Never assumed: mg/L and μg/L are equally usual."""
        if unit := stated or split_header(column)[1] or default:
            return unit
        around = "\n".join(table.around(column))
        mentioned = units_in(around)
        names_some = any(map(is_known, re.findall(r"\b[A-Z][a-z]\b|[\u4e00-\u9fff]", around)))
        if len({unit_key(unit) for unit in mentioned}) == 1 and not names_some:
            return mentioned[0]
        raise problem(
            table.place, "{column} has no unit. Add (mg/L) or (μg/L) to its header, or set unit.", column=column
        )

    def columns_in(self, table: Table) -> list[tuple[str, str]]:
        known = [column for column in table.columns if self.names_a_pollutant(column)]
        return [(self.pollutant_of(column), table.column(column, "ignore")) for column in known]


SOIL, GROUNDWATER = Soil(), Groundwater()
