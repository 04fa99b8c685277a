"""The ranges and breaks of another run, by which a study is measured so that the two can be compared."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from soilgrid.inputs.source import Source
from soilgrid.messages import about, listed, problem, warn
from soilgrid.models.risk import is_load
from soilgrid.studies.regional.compute.scaling import INDEX_PREFIX


@dataclass(frozen=True)
class ReferenceScale:
    origin: str  # for messages
    cell_size: float
    weights: dict[str, Any]
    ranges: dict[str, tuple[float, float]]
    breaks: dict[str, tuple[float, ...]]  # of irc, and of land_value
    scale: str

    @classmethod
    def of(cls, summary: Mapping[str, Any], origin: str) -> "ReferenceScale":
        return cls(
            origin,
            float(summary["grid"]["cell_size"]),
            summary["weights"],
            {name: (float(low), float(high)) for name, (low, high) in summary["ranges"].items()},
            {name: tuple(map(float, own["upper_bounds"])) for name, own in summary.get("breaks", {}).items()},
            summary["parameters"]["risk"].get("scale", "min_max"),
        )

    @property
    def layers(self) -> set[str]:
        return {name.replace(INDEX_PREFIX, "concentration_") for name in self.ranges if not is_load(name)}

    def check_fits(self, own: "ReferenceScale") -> None:
        if own.cell_size != self.cell_size:
            raise problem(
                self.origin,
                "its cells are of {source_cell_size:g} m, not {own_cell_size:g} m. Set cell_size alike.",
                source_cell_size=self.cell_size,
                own_cell_size=own.cell_size,
            )
        if own.scale != self.scale:
            raise problem(
                self.origin,
                "its scale is {source_scale}, not {own_scale}. Set [risk] scale alike.",
                source_scale=self.scale,
                own_scale=own.scale,
            )
        if odd := sorted(own.layers ^ self.layers):
            raise problem(
                self.origin,
                "only one of the two studies uses {odd}, so their risks cannot be compared. "
                "Give both the same pollutants and layers.",
                odd=listed(odd),
            )
        if own.weights != self.weights:
            warn(
                about(
                    self.origin,
                    "its weights differ from this study's, so some of the difference in risk comes from them.",
                )
            )


def read_reference_scale(source: Source) -> ReferenceScale:
    origin = source.existing().resolve().parent.name
    try:
        found = ReferenceScale.of(json.loads(source.path.read_text(encoding="utf-8-sig")), origin)
        if not found.breaks["irc"]:
            raise ValueError
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise problem(
            source.path, "it is not the summary of a regional run. Set reference to the folder that such a run wrote."
        ) from None
    return found
