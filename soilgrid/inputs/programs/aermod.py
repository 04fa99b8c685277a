"""AERMOD's plot files."""

import re
from dataclasses import dataclass

import numpy as np

from soilgrid.inputs.source import Source
from soilgrid.inputs.text import read_text
from soilgrid.messages import problem

QUANTITY = re.compile(r"AVERAGE CONC|TOTAL DEPO|DRY DEPO|WET DEPO")
DECIMALS = 5  # unless the run asked for exponents


@dataclass(frozen=True, eq=False)
class PlotFile:
    xy: np.ndarray
    values: np.ndarray  # all deposition together if the file has any, else the concentration
    is_deposition: bool
    period: str  # PERIOD, ANNUAL, 1-HR and so on
    hours: int | None  # of a PERIOD
    rounding: float  # the most that printing can have changed a value by


def read_plot_file(source: Source) -> PlotFile:
    """Fields are counted from the left, because blank ones make the rows shorter than the header."""
    lines = read_text(source.existing(), source.encoding).split("\n")
    headers = [line for line in lines if re.match(r"\*\s+X\s+Y\s", line)]
    if len(headers) != 1 or not (names := QUANTITY.findall(headers[0].partition("ZELEV")[0])):
        raise problem(source, "it must be an AERMOD plot file of one source group. Give each group its own file.")
    rows, count = [], len(names)
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith("*"):
            words = line.split()
            try:
                rows.append([float(word) for word in words[: 5 + count]])
                period, hours = words[5 + count], words[7 + count]
            except (ValueError, IndexError):
                raise problem(source, "line {number} cannot be read. Write the file again.", number=number) from None
    stated = re.search(r"TOTAL OF\s+(\d+) RECEPTORS", "\n".join(lines[:12]))
    if not rows or (stated and int(stated[1]) != len(rows)):
        raise problem(
            source, "it has {count} receptors, not the number that it states. Write it again.", count=len(rows)
        )
    table = np.array(rows)
    chosen = [name for name in names if name == "TOTAL DEPO"] or [name for name in names if "DEPO" in name] or names
    parts = table[:, [2 + names.index(name) for name in chosen]]
    rounding = len(chosen) * 0.5 * 10.0**-DECIMALS if (parts.round(DECIMALS) == parts).all() else 0.0
    return PlotFile(
        table[:, :2],
        parts.sum(axis=1),
        "DEPO" in chosen[0],
        period,
        int(hours) if period == "PERIOD" else None,
        rounding,
    )
