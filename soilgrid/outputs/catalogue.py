"""The name, unit and colours of every layer, and the label of every column, from catalogue.csv."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from soilgrid.messages import Bilingual, Words, in_language, tr
from soilgrid.standards.pollutants import chinese_name

GROUPS = ("zones", "confidence", "risk", "value", "capacity", "health", "sources", "soil", "indicators")


@dataclass(frozen=True)
class Entry:
    title: Bilingual
    unit: Bilingual
    cf_units: str
    group: str
    ramp: str

    def __str__(self) -> str:
        return tr("{title} ({unit})", title=self.title, unit=self.unit) if str(self.unit) else str(self.title)


@cache
def _entries() -> dict[str, Entry]:
    lines = (files("soilgrid.outputs") / "catalogue.csv").read_text(encoding="utf-8").splitlines()
    return {
        row["name"]: Entry(
            Bilingual(row["en"], row["zh"]),
            Bilingual(row["unit_en"], row["unit_zh"]),
            row["units"],
            row["group"],
            row["ramp"],
        )
        for row in csv.DictReader(lines)
    }


def pollutant_words(pollutant: str) -> Words:
    return Bilingual(pollutant, chinese_name(pollutant))


def _filled(pattern: str, subject: Words | str) -> Entry:
    entry = _entries()[pattern]
    english = entry.title.english.format(in_language("en", subject))
    english = english.capitalize()[:1] + english[1:] if english[:4].isalpha() else english  # but not p,p'-DDE
    return replace(entry, title=Bilingual(english, entry.title.chinese.format(in_language("zh", subject))))


def look_up(name: str, pollutants: Mapping[str, Words | str]) -> Entry:
    """`pollutants` maps the ends of layer names to the pollutants that they stand for."""
    if name in _entries():
        return _entries()[name]
    for suffix, pollutant in pollutants.items():
        if (pattern := name.removesuffix(suffix) + "{}") in _entries():
            return _filled(pattern, pollutant)
    return (
        _filled("weight_*", look_up(name.removeprefix("weight_"), pollutants).title)
        if name.startswith("weight_")
        else _entries()[name]
    )


def label(name: str) -> str:
    """Of a column, a group or a vector layer. What is not in the catalogue is its own label."""
    return str(_entries().get(name, name))


def order_of(name: str, pollutants: Mapping[str, Words | str]) -> int:
    patterns = [name, *(name.removesuffix(suffix) + "{}" for suffix in [*pollutants, name[-1]]), "weight_*"]
    return list(_entries()).index(next(pattern for pattern in patterns if pattern in _entries()))
