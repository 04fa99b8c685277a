"""The ranges and breaks of another run, by which a study is measured so that the two can be compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from soilgrid.messages import Topic, about, listed, problem, regarding, warn
from soilgrid.models.risk import Ranges, is_load

INDEX_PREFIX = "screening_index_"  # of a concentration that is scaled against its screening value


@dataclass(frozen=True)
class ReferenceScale:
    origin: str  # for messages
    cell_size: float
    weights: Mapping[str, Any]
    ranges: Ranges
    breaks: Mapping[str, tuple[float, ...]]  # of irc, and of land_value
    scale: str

    @property
    def layers(self) -> set[str]:
        return {name.replace(INDEX_PREFIX, "concentration_") for name in self.ranges if not is_load(name)}

    @regarding(Topic.ZONES)
    def check_fits(self, study: "ReferenceScale") -> None:
        if study.cell_size != self.cell_size:
            raise problem(
                self.origin,
                "its cells are of {source_cell_size:g} m, not {own_cell_size:g} m. Set cell_size alike.",
                source_cell_size=self.cell_size,
                own_cell_size=study.cell_size,
            )
        if study.scale != self.scale:
            raise problem(
                self.origin,
                "its scale is {source_scale}, not {own_scale}. Set [risk] scale alike.",
                source_scale=self.scale,
                own_scale=study.scale,
            )
        if odd := sorted(study.layers ^ self.layers):
            raise problem(
                self.origin,
                "only one of the two studies uses {odd}, so their risks cannot be compared. "
                "Give both the same pollutants and layers.",
                odd=listed(odd),
            )
        if study.weights != self.weights:
            warn(
                about(
                    self.origin,
                    "its weights differ from this study's, so some of the difference in risk comes from them.",
                )
            )
