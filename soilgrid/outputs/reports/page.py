"""report.html: one file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from soilgrid.messages import tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.frame import rings_of
from soilgrid.outputs.figures.maps import HATCHES
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block
from soilgrid.outputs.templating import render
from soilgrid.outputs.what_if import WhatIf

MOST_CELLS = 600_000
LONGEST_SIDE = 16_000  # of a browser's canvas
MOST_VALUES = 4_000_000  # beyond this, the page holds only the mapped layers and the terms
MOST_EXACT_VALUES = 600_000  # beyond this, the sliders' layers have one more byte each instead of four
EXACT_BITS, ROUNDED_BITS = 30, 8
WHAT_IF_LAYERS = ("risk_class", "standard_class", "people_inside", "value_class", "priority")


def packed(values: Any, kind: str = "<f4") -> str:
    """Four-byte numbers, with the first bytes of all before the second, which compresses far better."""
    planes = np.ascontiguousarray(values, kind).view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(isal_zlib.compress(planes.tobytes())).decode()


class _Arrays:
    """Layers are often equal, as the losses of several pollutants are. Each is stored once, and known by its number."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def add(self, values: Any, kind: str = "<f4") -> int:
        return self.numbers.setdefault(packed(values, kind), len(self.numbers))


def _remainder(values: np.ndarray, bits: int) -> np.ndarray:
    """What four-byte floats lose, in 2^bits parts of their spacing, and with half added so that it has no sign."""
    rounded = values.astype(np.float32)
    share = np.nan_to_num((values - rounded) / np.spacing(np.abs(rounded)))
    return np.rint((share + 0.5) * 2**bits)


def _patterns() -> dict[str, str]:
    """The messages whose values the page fills in."""
    cells, area = "{cells}", "{area}"
    return {
        "sources": tr("Source shares of {pollutant}", pollutant="{pollutant}"),
        "changed": tr(
            "This is not the run's result. Cells in another zone: {cells} ({area} km²). The rest of this report, and "
            "the files beside it, still show the run.",
            cells=cells,
            area=area,
        ),
        "up": tr("Moved to a higher zone: {cells} ({area} km²)", cells=cells, area=area),
        "down": tr("Moved to a lower zone: {cells} ({area} km²)", cells=cells, area=area),
        "gap": tr("Gained or lost data: {cells} ({area} km²)", cells=cells, area=area),
        "same": tr("Cells that stay: {cells} ({area} km²)", cells=cells, area=area),
    }


def _what_if(findings: Findings, model: WhatIf, arrays: _Arrays) -> dict[str, Any]:
    """Natural breaks can turn on the eighth digit, so the indicators need more than four bytes."""
    is_rounded = len(findings.cells) * len(model.indicators) > MOST_EXACT_VALUES
    bits = ROUNDED_BITS if is_rounded else EXACT_BITS
    return {
        "model": asdict(model),
        "remainders": {name: arrays.add(_remainder(findings.layer(name), bits), "<i4") for name in model.indicators},
        "remainderBits": bits,
        "isRounded": is_rounded,
        "patterns": _patterns(),
        "areas": arrays.add(findings.cells.area_km2),
        "hatchColour": HATCHES["protected_exceeding"]["edgecolor"],
    }


def _layer(findings: Findings, name: str, arrays: _Arrays) -> dict[str, Any]:
    scale, entry = findings.scale(name), findings.entry(name)
    return {
        "name": name,
        "title": str(entry),
        "group": label(f"group_{entry.group}"),
        "bounds": scale.bounds,
        "colours": scale.colours,
        "labels": [str(text) for text in scale.labels],
        "categorical": scale.categorical,
        "data": arrays.add(findings.layer(name)),
        "onSites": name not in findings.values,
    }


def _sites(findings: Findings) -> list[Any]:
    """Column, row and name."""
    if findings.sites is None:
        return []
    grid, points = findings.cells.grid, findings.sites.representative_point()
    places = ((points.x - grid.west) / grid.cell_size).round(4), ((grid.north - points.y) / grid.cell_size).round(4)
    return list(zip(*places, findings.sites["name"], strict=True))


def _explorer(findings: Findings) -> dict[str, Any] | None:
    cells, grid, terms = findings.cells, findings.cells.grid, findings.summary.get("terms", [])
    if not findings.mapped or len(cells) > MOST_CELLS or max(grid.shape) > LONGEST_SIDE:
        return None
    needed = {*findings.mapped, "boundary_sliver", *(term[part] for term in terms for part in ("layer", "weight"))}
    arrays, what_if = _Arrays(), None
    if findings.what_if and not findings.what_if.obstacle:
        needed |= {*findings.what_if.indicators, *WHAT_IF_LAYERS}
        what_if = _what_if(findings, findings.what_if, arrays)
    everything = len(cells) * len(findings.values) <= MOST_VALUES

    def in_cells(shape: Any) -> list[Any]:
        rings = rings_of(shape, max(grid.shape) * grid.cell_size / 5000)
        return [
            ((ring - [grid.west, grid.north]) / [grid.cell_size, -grid.cell_size]).round(3).ravel().tolist()
            for ring in rings
        ]

    def shown_on(hatch: str) -> list[str]:
        return [name for name in findings.values if hatch in ("excluded", *findings.marks.get(name, ()))]

    units, reach = findings.vectors.get("administrative_units"), findings.tables.get("factory_reach")
    factories = reach is not None and {
        "names": findings.tables["factories"]["name"].tolist(),
        **{name: arrays.add(reach[name], "<i4") for name in ("cell_id", "factory")},
        "diffusion": arrays.add(reach["diffusion"]),
    }
    words = (
        "no_data",
        "layer",
        "value",
        "normalised",
        "weight",
        "share",
        "factories",
        *(f"role_{term['role']}" for term in terms),
    )
    return {
        "grid": {
            "rows": grid.shape[0],
            "cols": grid.shape[1],
            "west": grid.west,
            "north": grid.north,
            "size": grid.cell_size,
        },
        "steps": arrays.add(np.diff(cells.row * grid.shape[1] + cells.col, prepend=0), "<i4"),
        "layers": [_layer(findings, name, arrays) for name in findings.names if everything or name in needed],
        "main": findings.mapped,
        "outline": in_cells(findings.outline) if findings.is_bounded else [],
        "sites": _sites(findings),
        "borders": [] if units is None else in_cells(units.geometry.to_numpy()),
        "hatched": [
            {
                "label": label(name),
                "colour": HATCHES[name]["edgecolor"],
                "on": shown_on(name),
                "rings": in_cells(shapes),
            }
            for name in HATCHES
            if name in findings.vectors and len(shapes := findings.vectors[name].geometry.to_numpy())
        ],
        "terms": terms,
        "capped": findings.summary.get("capped", False),
        "ranges": findings.summary.get("ranges", {}),
        "factories": factories,
        "noData": NO_DATA_COLOUR,
        "words": {name: label(name) for name in words} | {"cell": tr("Cell")},
        "whatIf": what_if,
        "arrays": list(arrays.numbers),  # last, when all are added
    }


def write_page(
    findings: Findings, blocks: Sequence[Block], pictures: Mapping[str, Picture], byline: str, path: Path
) -> None:
    text = render(
        "report.html",
        found=findings,
        byline=byline,
        blocks=[(type(block).__name__, block) for block in blocks],
        pictures=pictures,
        encoded={name: base64.b64encode(picture.png).decode() for name, picture in pictures.items()},
        explorer=_explorer(findings),
        next_table=count(1).__next__,
        next_figure=count(1).__next__,
    )
    path.write_text(text, encoding="utf-8")
