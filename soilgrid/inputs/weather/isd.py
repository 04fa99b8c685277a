"""Wind from NOAA's Integrated Surface Database: its CSV form, its fixed-width form, and ISD-Lite."""

import re

import numpy as np
import pandas as pd

from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.text import read_text
from soilgrid.messages import about, note, problem, tr

FIXED_START = re.compile(rb"\d{4}\w{6}\d{17}.[-+]\d{5}[-+]\d{6}")
LITE_START = re.compile(rb"\d{4} [ \d]\d [ \d]\d [ \d]\d(?:[ \d-]{5}\d){8}\s*\n")
WND = r"^(\d{3}),(\w),(\w),(\d{4}),(\w)$"  # direction, its quality, type, speed in 0.1 m/s, its quality
FAILED = ["2", "3", "6", "7"]  # quality codes for suspect and erroneous
SUMMARIES = ["SOD", "SOM"]  # of a day or month; they hold no wind
DIRECTION, SPEED = "direction", "speed (0.1 m/s)"


def read_isd_lines(start: bytes, source: Source) -> Table | None:
    """The table of a file without a header, if it begins like one of ISD's."""
    is_lite = bool(LITE_START.match(start))
    if not (is_lite or FIXED_START.match(start)):
        return None
    text = read_text(source.path, source.encoding or "latin-1")
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    for number, line in lines.items():
        if len(line) < (43 if is_lite else 70):
            raise problem(
                source,
                "line {number} is too short for an ISD record. Delete it, or download the file again.",
                number=number,
            )
    if is_lite:
        columns = [DIRECTION, SPEED]
        rows = [[line[31:37].strip(), line[37:43].strip()] for line in lines.values()]
    else:
        columns = ["STATION", "REPORT_TYPE", "WND"]
        rows = [
            [line[4:15], line[41:46].strip(), ",".join([line[60:63], line[63], line[64], line[65:69], line[69]])]
            for line in lines.values()
        ]
    note(about(source, "read as NOAA ISD records."))
    cells = pd.DataFrame(rows, columns=columns, dtype=object)
    return Table(str(source), cells, pd.DataFrame({str(source): list(lines)})).select(source)


def unpack_wind(table: Table) -> Table:
    """With columns of directions and speeds made from WND."""
    if "REPORT_TYPE" in table.columns:
        table = table.take(~table.texts("REPORT_TYPE").isin(SUMMARIES).to_numpy())
    texts = table.texts("WND", "wind")
    parts = texts.str.extract(WND)
    table.refuse(
        parts[0].isna().to_numpy() & ~table.is_missing(texts),
        "WND",
        tr("is not an ISD wind such as 270,1,N,0031,1. Correct it."),
    )
    direction, direction_quality, kind, speed, speed_quality = (parts[n].fillna("").to_numpy(object) for n in range(5))
    failed = np.isin(direction_quality, FAILED) | np.isin(speed_quality, FAILED)
    if count := int(failed.sum()):
        note(
            about(table.place, "{count:,} records are flagged as suspect or erroneous, and are left out.", count=count)
        )
    direction = np.where(kind == "C", "C", direction)
    return table.with_cells({DIRECTION: direction, SPEED: speed}).take(~failed)
