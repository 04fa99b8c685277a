"""A screening plume: advection and dispersion in a uniform aquifer, mixed over its thickness, without decay."""

from dataclasses import dataclass

import numpy as np
from scipy.special import owens_t

REACH = 7  # standard deviations, past which a square gives nothing
CORNERS = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 2  # east and north, anticlockwise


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

        def turned(east: np.ndarray, north: np.ndarray) -> np.ndarray:
            """Down the flow, and to its left."""
            return np.array([east * sine + north * cosine, north * sine - east * cosine])

        (along, across), corners = turned(np.ravel(east_m), np.ravel(north_m)), turned(*CORNERS * source_m)
        speed = self.velocity_m_a / self.retardation
        spread_m = np.sqrt(2 * self.dispersivity_m * speed * age + source_m**2 / 12)
        steps = int(np.clip(6 * speed / spread_m, 4 if age else 40, 400))
        edges, total = age + np.linspace(0, 1, steps + 1) ** (1 if age else 2), np.zeros(len(along))
        for years, weight in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
            long_m, wide_m = np.sqrt(2 * speed * years * np.array([self.dispersivity_m, self.transverse_m]))
            total += weight * _dispersed(along - speed * years, across, long_m, wide_m, corners, source_m)
        return 1000 * total.reshape(np.shape(east_m)) / (self.porosity * self.thickness_m * self.retardation)


def diluted_mg_l(undiluted_mg_l: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """The plume once the water that brought it is counted, so that it stays weaker than that water.

        1 / C = 1 / undiluted + 1 / leachate

    Under one steady source this is C = mass flux / (aquifer's flow + leachate's flow). `weighted` is the undiluted
    plume with each source's mass multiplied by its own concentration, which gives the mean of the leachate.

    >>> diluted_mg_l(np.array([200.0, 0.0]), np.array([200.0 * 50, 0.0]))
    array([40.,  0.])
    """
    leachate_share = np.divide(undiluted_mg_l**2, weighted, out=np.zeros_like(undiluted_mg_l), where=weighted > 0)
    return undiluted_mg_l / (1 + leachate_share)


def _dispersed(
    along: np.ndarray, across: np.ndarray, long_m: float, wide_m: float, corners: np.ndarray, side_m: float
) -> np.ndarray:
    """The share per m² of a square's mass, once dispersion has spread it by these standard deviations."""
    if min(long_m, wide_m) > side_m:  # its corners no longer show, and a bell curve is good to 0.2%
        long, wide = long_m**2 + side_m**2 / 12, wide_m**2 + side_m**2 / 12
        return np.exp(-(along**2) / (2 * long) - across**2 / (2 * wide)) / (2 * np.pi * np.sqrt(long * wide))
    near = (np.abs(along) < side_m + REACH * long_m) & (np.abs(across) < side_m + REACH * wide_m)
    x, y = (corners[0] - along[near, None]) / long_m, (corners[1] - across[near, None]) / wide_m
    share = np.zeros(len(along))
    share[near] = _normal_share(x + 1j * y) / side_m**2
    return share


def _normal_share(corners: np.ndarray) -> np.ndarray:
    """Of a standard normal distribution in each polygon: (polygons, corners), complex and anticlockwise.

    Each side makes a triangle with the origin, whose share is its angle's less Owen's T beyond the side.
    """
    side = np.roll(corners, -1, axis=1) - corners
    start = corners * np.conj(side) / np.abs(side)  # along the side, and off it
    distance = np.where(start.imag == 0, 1e-100, -start.imag)
    slopes = np.array([start.real, start.real + np.abs(side)]) / distance
    first, last = np.arctan(slopes) / (2 * np.pi) - owens_t(distance, slopes)
    shares = (last - first).sum(axis=1)
    return np.where(shares > 1e-14, shares, 0)  # the rest is rounding
