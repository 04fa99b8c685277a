"""Covariates as the columns of a regression: their forms, how far they are followed, and what fills their gaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.support import POINTS_PER_SIDE, cell_support
from soilgrid.grid.lattice import Cells

Form = Literal["linear", "sqrt", "log", "classes"]

REACH = 0.25  # of the sampled range: how far beyond it a number is followed
FILLING_NEIGHBOURS = 8
MOST_INFLATION = 1000  # of a coefficient's variance by the other columns
PROBED_CELLS = 1000
SHARES_WITHIN_CELLS = {0.05: POINTS_PER_SIDE, 0.01: 2}  # of a column's variance, and the points a side that it needs


@dataclass(frozen=True)
class Term:
    """One covariate in one form. A number is a column with mean 0 and variance 1 over the samples.

    Each class but the first is a column of 0 and 1. Any class that is not listed is a gap.
    """

    name: str
    form: Form
    classes: tuple[float, ...] = ()
    offset: float = 0.0  # added before the logarithm
    low: float = 0.0  # this and the rest are of the samples, in the term's form
    high: float = 0.0
    mean: float = 0.0
    deviation: float = 1.0

    @classmethod
    def of_numbers(cls, name: str, form: Form, sampled: np.ndarray) -> "Term":
        sampled = sampled[np.isfinite(sampled)]
        term = cls(name, form, offset=float(np.median(sampled[sampled > 0])) / 10 if form == "log" else 0.0)
        shaped = term._shaped(sampled)
        low, high, mean, deviation = map(float, (shaped.min(), shaped.max(), shaped.mean(), shaped.std()))
        return replace(term, low=low, high=high, mean=mean, deviation=deviation)

    @property
    def width(self) -> int:
        return len(self.classes) - 1 if self.form == "classes" else 1

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        if self.form == "linear":
            return values
        return np.sqrt(values.clip(0)) if self.form == "sqrt" else np.log(values.clip(0) + self.offset)

    def _held(self, values: np.ndarray) -> np.ndarray:
        margin = REACH * (self.high - self.low)
        return self._shaped(values).clip(self.low - margin, self.high + margin)

    def is_gap(self, values: np.ndarray) -> np.ndarray:
        return ~np.isin(values, self.classes) if self.form == "classes" else np.isnan(values)

    def is_held(self, values: np.ndarray) -> np.ndarray:
        """Whether a number lies so far outside the sampled range that it is not followed."""
        if self.form == "classes":
            return np.zeros(values.shape, bool)
        return np.abs(self._held(values) - self._shaped(values)) > 0

    def columns(self, values: np.ndarray) -> np.ndarray:
        if self.form == "classes":
            return (values[..., None] == np.array(self.classes[1:])).astype(float)
        return ((self._held(values) - self.mean) / self.deviation)[..., None]


@dataclass(frozen=True, eq=False)
class Drift:
    """Some terms, and their columns at the sampled places."""

    terms: tuple[Term, ...]
    xy: np.ndarray
    columns: np.ndarray
    covariates: tuple[Covariate, ...] = ()  # one for each term; added last, since the cache cannot store them

    @classmethod
    def of(cls, terms: Sequence[Term], xy: np.ndarray, sampled: Sequence[np.ndarray]) -> "Drift":
        parts = []
        for term, values in zip(terms, sampled, strict=True):
            columns, is_gap = term.columns(values), term.is_gap(values)
            columns[is_gap] = _from_nearest(xy[~is_gap], columns[~is_gap], xy[is_gap])
            parts.append(columns)
        return cls(tuple(terms), xy, np.hstack(parts))

    @property
    def spans(self) -> list[slice]:
        """The columns of each term."""
        ends = np.cumsum([term.width for term in self.terms]).tolist()
        return [slice(end - term.width, end) for term, end in zip(self.terms, ends, strict=True)]

    @property
    def is_collinear(self) -> bool:
        if len(self.xy) < self.columns.shape[1] + 3 or not np.ptp(self.columns, axis=0).all():
            return True
        return bool(np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(self.columns.T)))[0] < 1 / MOST_INFLATION)

    def read(self, points: np.ndarray) -> np.ndarray:
        """(..., terms): the covariates as they stand."""
        return np.stack([covariate.at(points) for covariate in self.covariates], axis=-1)

    def design(self, points: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """The columns at points (..., 2), and after them a flag for each term: 1 where it has a gap."""
        width = self.columns.shape[1]
        design = np.empty((*points.shape[:-1], width + len(self.terms)))
        for index, (term, span) in enumerate(zip(self.terms, self.spans, strict=True)):
            columns, is_gap = term.columns(readings[..., index]), term.is_gap(readings[..., index])
            columns[is_gap] = _from_nearest(self.xy, self.columns[:, span], points[is_gap])
            design[..., span], design[..., width + index] = columns, is_gap
        return design

    def at_samples(self, xy: np.ndarray) -> "Drift":
        """With a row for each of these samples, which lie at its places."""
        return replace(self, xy=xy, columns=self.columns[KDTree(self.xy).query(xy)[1]])

    def is_unsupported(self, readings: np.ndarray) -> np.ndarray:
        """Where the samples do not show what some covariate does: in a gap, or far outside their range."""
        by_term = zip(self.terms, np.moveaxis(readings, -1, 0), strict=True)
        return np.any([term.is_gap(values) | term.is_held(values) for term, values in by_term], axis=0)

    def points_per_side(self, cells: Cells) -> int:
        """More where a covariate varies within cells, so that no cell takes the class that lies at its centre."""
        some = slice(None, None, -(-len(cells) // PROBED_CELLS))
        support = cell_support(Cells(cells.grid, cells.row[some], cells.col[some], cells.area_km2[some]))
        columns = self.design(support, self.read(support))[..., : self.columns.shape[1]]
        share = (columns.var(axis=1).mean(axis=0) / self.columns.var(axis=0)).max()
        return next((count for least, count in SHARES_WITHIN_CELLS.items() if share > least), 1)


def _from_nearest(xy: np.ndarray, columns: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The columns of the nearest samples, weighted by inverse squared distance."""
    if not len(points):
        return columns[:0]
    distance_m, nearest = KDTree(xy).query(points, list(range(1, min(FILLING_NEIGHBOURS, len(xy)) + 1)))
    weights = np.maximum(distance_m, 1e-30) ** -2.0
    return np.einsum("pn,pnc->pc", weights / weights.sum(axis=1, keepdims=True), columns[nearest])
