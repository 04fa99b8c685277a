"""The name, unit and colours of every layer, and the label of every column, from catalogue.csv."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from soilgrid.messages import Words, speaking, tr
from soilgrid.standards.pollutants import display_name

GROUPS = ("zones", "confidence", "risk", "value", "capacity", "health", "sources", "soil", "indicators")


@dataclass(frozen=True)
class Entry:
    title: Words
    unit: Words
    cf_units: str
    group: str
    ramp: str

    def __str__(self) -> str:
        return tr(f"{self.title} ({self.unit})", f"{self.title}（{self.unit}）") if str(self.unit) else str(self.title)


@cache
def _entries() -> dict[str, Entry]:
    lines = (files("soilgrid.outputs") / "catalogue.csv").read_text(encoding="utf-8").splitlines()
    return {
        row["name"]: Entry(
            Words(row["en"], row["zh"]), Words(row["unit_en"], row["unit_zh"]), row["units"], row["group"], row["ramp"]
        )
        for row in csv.DictReader(lines)
    }


def pollutant_words(pollutant: str) -> Words:
    names = []
    for language in ("en", "zh"):
        with speaking(language):
            names.append(display_name(pollutant))
    return Words(*names)


def _filled(pattern: str, subject: Words) -> Entry:
    entry = _entries()[pattern]
    english = entry.title.english.format(subject.english)
    english = english.capitalize()[:1] + english[1:] if english[:4].isalpha() else english  # but not p,p'-DDE
    return replace(entry, title=Words(english, entry.title.chinese.format(subject.chinese)))


def look_up(name: str, pollutants: Mapping[str, Words]) -> Entry:
    """`pollutants` maps the ends of layer names to the pollutants that they stand for."""
    if name in _entries():
        return _entries()[name]
    for short, pollutant in pollutants.items():
        if (pattern := name.removesuffix(short) + "{}") in _entries():
            return _filled(pattern, pollutant)
    return (
        _filled("weight_*", look_up(name.removeprefix("weight_"), pollutants).title)
        if name.startswith("weight_")
        else _entries()[name]
    )


def label(name: str) -> str:
    """Of a column, a group or a vector layer. What is not in the catalogue is its own label."""
    return str(_entries().get(name, name))


def order_of(name: str, pollutants: Mapping[str, Words]) -> int:
    patterns = [name, *(name.removesuffix(short) + "{}" for short in [*pollutants, name[-1]]), "weight_*"]
    return list(_entries()).index(next(pattern for pattern in patterns if pattern in _entries()))
