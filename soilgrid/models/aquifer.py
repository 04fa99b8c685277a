"""A screening plume: advection and dispersion in a uniform aquifer, mixed over its thickness, without decay."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Aquifer:
    thickness_m: float
    porosity: float
    velocity_m_a: float  # of the water in the pores
    bearing_deg: float  # where it flows to, clockwise from grid north
    dispersivity_m: float
    transverse_m: float
    retardation: float = 1.0

    def response_mg_l(self, east_m: np.ndarray, north_m: np.ndarray, age: int, source_m: float) -> np.ndarray:
        """At a year's end, from 1 kg that entered evenly, on a square of this side, `age` years before."""
        sine, cosine = np.sin(np.radians(self.bearing_deg)), np.cos(np.radians(self.bearing_deg))
        along, across, speed = (
            east_m * sine + north_m * cosine,
            east_m * cosine - north_m * sine,
            self.velocity_m_a / self.retardation,
        )
        spread_m = np.sqrt(2 * self.dispersivity_m * speed * age + source_m**2 / 12)
        steps = int(np.clip(6 * speed / spread_m, 4 if age else 40, 400))
        edges, total = age + np.linspace(0, 1, steps + 1) ** (1 if age else 2), np.zeros(np.shape(along))
        for years, weight in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
            long, wide = (
                2 * length * speed * years + source_m**2 / 12 for length in (self.dispersivity_m, self.transverse_m)
            )
            total += (
                weight
                * np.exp(-((along - speed * years) ** 2) / (2 * long) - across**2 / (2 * wide))
                / (2 * np.pi * np.sqrt(long * wide))
            )
        return 1000 * total / (self.porosity * self.thickness_m * self.retardation)
