"""What describes a soil column, its weather and its solutes. Lengths are in cm, and times in days."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from soilgrid.standards.textures import texture_parameters

FINEST_CM, COARSEST_CM = 0.5, 2.0


@dataclass(frozen=True)
class Soil:
    """Van Genuchten's retention curve with Mualem's conductivity. Water contents are in cm³/cm³, and m = 1 - 1 / n.

        Se = (θ - θr) / (θs - θr) = (1 + |α h|^n)^-m        K = Ks Se^connectivity (1 - (1 - Se^(1/m))^m)²

    >>> soil = Soil(theta_r=0.05, theta_s=0.45, alpha_per_cm=0.02, n=2, ks_cm_d=25)
    >>> round(float(soil.water_content(-37.5)), 3), round(float(soil.conductivity(-37.5)), 3)  # Se = 0.8
    (0.37, 3.578)
    """

    theta_r: float
    theta_s: float
    alpha_per_cm: float
    n: float
    ks_cm_d: float
    connectivity: float = 0.5

    @classmethod
    def of_texture(cls, name: str) -> "Soil":
        """A USDA class, by its English or Chinese name."""
        return cls(*texture_parameters(name))

    def saturation(self, head_cm: Any) -> np.ndarray:
        return (1 + (self.alpha_per_cm * np.maximum(-np.asarray(head_cm), 0)) ** self.n) ** (1 / self.n - 1)

    def water_content(self, head_cm: Any) -> np.ndarray:
        return self.theta_r + (self.theta_s - self.theta_r) * self.saturation(head_cm)

    def conductivity(self, head_cm: Any) -> np.ndarray:
        saturation, m = self.saturation(head_cm), 1 - 1 / self.n
        with np.errstate(divide="ignore"):
            return self.ks_cm_d * saturation**self.connectivity * np.expm1(m * np.log1p(-(saturation ** (1 / m)))) ** 2

    def head_cm(self, water_content: float) -> float:
        saturation = min(max((water_content - self.theta_r) / (self.theta_s - self.theta_r), 1e-12), 1)
        return -((saturation ** (self.n / (1 - self.n)) - 1) ** (1 / self.n)) / self.alpha_per_cm


@dataclass(frozen=True)
class Roots:
    """Feddes' heads. The defaults are grass.

    Uptake is full from `optimal` down to a limit that depends on the demand, and falls linearly to 0 at `wilting`.

    >>> from soilgrid.models.column import leach
    >>> roots = Roots(limit_at_high_cm=-200, wilting_cm=-1000)  # so at -400 cm, uptake is 3/4 of the demand
    >>> column = Column.layered([(Soil.of_texture("loam"), 50)], -400, root_depth_cm=50, roots=roots)
    >>> day = leach(column, Weather(0, transpiration_cm_d=0.6, days=0.001)).water.iloc[-1]
    >>> round(float(day["transpiration_cm"]) / 0.001, 2)
    0.45
    """

    anaerobic_cm: float = -10
    optimal_cm: float = -25
    limit_at_high_cm: float = -200
    limit_at_low_cm: float = -800
    wilting_cm: float = -8000
    high_cm_d: float = 0.5
    low_cm_d: float = 0.1
    compensation: float = 1  # Jarvis' critical index: 1 is none, and 0 is full


@dataclass(frozen=True, eq=False)
class Column:
    """Nodes from the surface to the bottom, each with a slice of soil. `layered` makes one from layers.

    >>> Column.layered([(Soil.of_texture("loam"), 30)], None, spacing_cm=10).head_cm.round(6)
    array([-30., -20., -10.,   0.])
    """

    depth_cm: np.ndarray
    edges_cm: np.ndarray
    soils: tuple[Soil, ...]
    layer: np.ndarray  # each node's index into `soils`
    head_cm: np.ndarray  # at the start
    root_density: np.ndarray
    roots: Roots = Roots()
    bottom_head_cm: float | None = None  # 0 for a water table; None drains freely
    driest_cm: float = -15_000  # at the surface, where evaporation falls short of its potential

    @classmethod
    def layered(
        cls,
        layers: Sequence[tuple[Soil, float]],
        head_cm: float | None = -100,
        *,
        spacing_cm: float | None = None,
        root_depth_cm: float = 0,
        **options: Any,
    ) -> "Column":
        """From soils and the depths of their bottoms. Without `head_cm`, the water starts at rest above the bottom.

        The spacing grows from 0.5 cm at the surface to 2 cm unless given. Roots are even down to their depth.
        """
        bottoms = [bottom for _, bottom in layers]
        first = spacing_cm or FINEST_CM
        steps = np.minimum(
            first * 1.03 ** np.minimum(np.arange(2 + bottoms[-1] / first), 99), spacing_cm or COARSEST_CM
        )
        marks = np.r_[-first / 2, np.cumsum(steps) - first / 2]
        ends = np.interp([-first / 2, *bottoms[:-1], bottoms[-1] + (spacing_cm or 0) / 2], marks, np.arange(len(marks)))
        counts = [np.linspace(start, end, max(round(end - start), 2) + 1)[1:] for start, end in pairwise(ends)]
        edges = np.r_[0, np.interp(np.concatenate(counts), np.arange(len(marks)), marks)[:-1], bottoms[-1]]
        depth = np.r_[0, (edges[1:-2] + edges[2:-1]) / 2, bottoms[-1]]
        heads = (
            depth - bottoms[-1] + (options.get("bottom_head_cm") or 0)
            if head_cm is None
            else np.full(len(depth), float(head_cm))
        )
        rooted = np.diff(edges.clip(max=root_depth_cm)) / np.diff(edges)
        return cls(
            depth,
            edges,
            tuple(soil for soil, _ in layers),
            np.digitize(depth, bottoms, right=True),
            heads,
            rooted,
            **options,
        )

    @property
    def thickness_cm(self) -> np.ndarray:
        return np.diff(self.edges_cm)

    def share_above(self, depth_cm: float) -> np.ndarray:
        """Of each node's slice."""
        return np.diff(self.edges_cm.clip(max=depth_cm)) / self.thickness_cm

    def node_at(self, depth_cm: float) -> int:
        """The node whose slice holds this depth, or lies just below it."""
        return min(int(np.searchsorted(self.edges_cm, depth_cm, side="right")), len(self.depth_cm)) - 1

    def intake_cm_d(self, depth_cm: float) -> float:
        """The steady flow that the soil below this depth carries away without ponding."""
        first = self.node_at(depth_cm)
        thickness_cm = self.thickness_cm[first:]
        ks_cm_d = np.array([soil.ks_cm_d for soil in self.soils])[self.layer[first:]]
        return float((np.cumsum(thickness_cm) / np.cumsum(thickness_cm / ks_cm_d)).min())

    def starting_at(self, head_cm: np.ndarray) -> "Column":
        return replace(self, head_cm=head_cm)


@dataclass(frozen=True, eq=False)
class Weather:
    """Rates in cm/d for each record. Evaporation and transpiration are potential. Each is an array or one number.

    >>> Weather([0.4, 0.1], evaporation_cm_d=0.2, days=[5, 9]).as_array().tolist()
    [[0.4, 0.2, 0.0, 5.0], [0.1, 0.2, 0.0, 9.0]]
    """

    rain_cm_d: ArrayLike
    evaporation_cm_d: ArrayLike = 0.0
    transpiration_cm_d: ArrayLike = 0.0
    days: ArrayLike = 1.0  # the length of each record

    def as_array(self) -> np.ndarray:
        return np.column_stack(
            np.broadcast_arrays(*(np.atleast_1d(np.asarray(getattr(self, part.name), float)) for part in fields(self)))
        )


@dataclass(frozen=True, eq=False)
class Solute:
    """Each property is one number, or one for each node; each input is one number, or one for each record.

    Sorbed = kd × dissolved^exponent. With concentrations in mg/L and bulk density in g/cm³, masses are in μg/cm².

    >>> from soilgrid.models.column import leach
    >>> column = Column.layered([(Soil(0.05, 0.45, 0.02, 2, 25), 50)], -37.5)  # θ = 0.37
    >>> round(leach(column, Weather(0), [Solute(2, 1.5, initial=4)]).solutes[0]["in_column"].iloc[0])
    674
    """

    kd_l_kg: ArrayLike = 0.0
    bulk_density: ArrayLike = 1.4
    dispersivity_cm: ArrayLike = 5.0
    _: KW_ONLY
    diffusion_cm2_d: ArrayLike = 0.0  # in free water; Millington and Quirk's tortuosity applies
    freundlich_exponent: ArrayLike = 1.0
    decay_water_per_d: ArrayLike = 0.0
    decay_solid_per_d: ArrayLike = 0.0
    initial: ArrayLike = 0.0  # dissolved
    rain_concentration: ArrayLike = 0.0
    deposition_ug_cm2_d: ArrayLike = 0.0  # which enters whether it rains or not
    entry_depth_cm: float = 0.0  # where the deposition enters


@dataclass(frozen=True, eq=False)
class Inflow:
    """Water besides the rain, such as a leak's. The rate is one number, or one for each record.

    >>> from soilgrid.models.column import leach
    >>> column = Column.layered([(Soil.of_texture("loam"), 50)])
    >>> round(leach(column, Weather(0.1, days=20), inflows=[Inflow(0.3, depth_cm=15)]).water["rain_cm"].iloc[-1])
    8
    """

    cm_d: ArrayLike
    depth_cm: float = 0.0


def usual_dispersivity_cm(depth_cm: ArrayLike, least_cm: float) -> np.ndarray:
    """A twentieth of the way travelled, so that it does not depend on ground that a solute has not reached.

    >>> usual_dispersivity_cm([0, 150, 600], least_cm=10)
    array([10., 10., 30.])
    """
    return np.maximum(np.divide(depth_cm, 20), least_cm)


def key_of(*parts: Any) -> tuple[Any, ...]:
    """Equal for columns and weathers with equal contents."""
    values = (getattr(part, field.name) for part in parts for field in fields(part))
    return tuple(
        np.asarray(value, float).tobytes() if isinstance(value, np.ndarray | list) else value for value in values
    )
