"""Which covariates to keep, and in which form: forward selection by cross-validation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dtrtri
from scipy.sparse import issparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.drift import Drift, Term
from soilgrid.geostats.interpolator import MOST_FOR_GLOBAL, Interpolator
from soilgrid.geostats.kriging import leave_one_out_errors
from soilgrid.geostats.likelihood import blocks_of, cholesky_factor, whitening
from soilgrid.geostats.selection import GAIN_TO_SWITCH, MOST_VALIDATED, choose_variogram
from soilgrid.geostats.systems import GlobalSystem
from soilgrid.geostats.trend import Trend
from soilgrid.geostats.variogram import Variogram, isotropic

LEAST_GAIN = 0.02  # in the root mean square error
LEAST_DEVIANCE = 6  # samples times the fall in ln(mean square error); noise reaches it about once in 200 times
SPOT_SHARE, FEWEST_IN_SPOT, MOST_IN_SPOT = 0.15, 8, 40  # the samples that one spill may account for
TRIMMED_SHARE = 0.05  # of the gains, at either end, so that a few hot samples cannot decide
LEAST_SHARE_LEFT = 0.25  # of a term's effect, when any one spot is left out
FOLDS = 10

Terms = tuple[Term, ...]


def rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def spots(xy: np.ndarray, around: np.ndarray) -> np.ndarray:
    """For each of some places, the indices of the samples nearest to it."""
    size = int(np.clip(SPOT_SHARE * len(xy), FEWEST_IN_SPOT, MOST_IN_SPOT))
    return KDTree(xy).query(around, list(range(1, min(size, len(xy) - 1) + 1)))[1]


def whitening_by(variogram: Variogram, xy: np.ndarray, neighbours: int | None) -> Any:
    """Exact where kriging uses all samples or could, and else block by block."""
    centred = xy - xy.mean(axis=0)
    if neighbours is None or neighbours >= len(xy) - 1:
        return GlobalSystem(variogram.in_ranges(centred), np.zeros(len(xy)), variogram).inverse
    places, covariance = isotropic(centred, variogram.angle_deg, variogram.ratio), Covariance((variogram,))
    if len(xy) <= MOST_FOR_GLOBAL:
        return dtrtri(cholesky_factor(covariance, cdist(places, places)), lower=True)[0]
    return whitening(blocks_of(places), covariance)


def residual_variogram(plain: Interpolator, drift: Drift) -> tuple[Variogram, pd.DataFrame | None]:
    """Of what least squares leaves, with any anisotropy that the values themselves showed."""
    assert plain.variogram is not None
    columns, angle_deg, ratio = (
        drift.columns - drift.columns.mean(axis=0),
        plain.variogram.angle_deg,
        plain.variogram.ratio,
    )
    residuals = plain.values - columns @ np.linalg.lstsq(columns, plain.values - plain.values.mean())[0]
    if residuals.std() < 1e-6 * plain.values.std():  # an exact fit leaves only rounding to model
        return Variogram("spherical", 1e-12 * plain.values.var(), 0.0, plain.variogram.range_m), None
    places = isotropic(plain.xy, angle_deg, ratio)
    variogram, empirical = choose_variogram(places, residuals, plain.neighbours, anisotropy=False)
    return replace(variogram, angle_deg=angle_deg, ratio=ratio), empirical


@dataclass(frozen=True, eq=False)
class Errors:
    """Of each sample, when it is kriged from the others."""

    left_out: np.ndarray
    from_afar: np.ndarray  # with coefficients that are fitted without the samples around it either
    rests_on_one_spot: bool = False  # without which some term loses most of its effect


class Contest:
    """Sets of terms, each validated once. A large survey is thinned first."""

    def __init__(self, plain: Interpolator, sampled: Mapping[str, np.ndarray], forms: Mapping[str, Terms]) -> None:
        assert plain.variogram is not None
        self._rows = slice(None, None, -(-len(plain.xy) // MOST_VALIDATED))
        self._all_xy, self._sampled, self.forms = plain.xy, sampled, forms
        self._plain = replace(plain, xy=plain.xy[self._rows], values=plain.values[self._rows])
        self._spots = spots(self._plain.xy, self._plain.xy)
        errors = leave_one_out_errors(self._plain.xy, self._plain.values[:, None], plain.variogram, plain.neighbours)[0]
        self._errors: dict[frozenset[Term], Errors | None] = {frozenset(): Errors(errors[:, 0], errors[:, 0])}
        # The best of many useless covariates looks better than one of them does.
        self._least_deviance = LEAST_DEVIANCE + 2 * math.log(len(forms))

    def errors(self, terms: Terms) -> Errors | None:
        """None if the terms repeat each other."""
        if frozenset(terms) not in self._errors:
            drift = Drift.of(terms, self._all_xy, [self._sampled[term.name] for term in terms])
            drift = replace(drift, xy=self._plain.xy, columns=drift.columns[self._rows])
            self._errors[frozenset(terms)] = None if drift.is_collinear else self._validate(drift)
        return self._errors[frozenset(terms)]

    def _validate(self, drift: Drift) -> Errors:
        xy, values, neighbours = self._plain.xy, self._plain.values, self._plain.neighbours
        variogram = residual_variogram(self._plain, drift)[0]
        matrix = whitening_by(variogram, xy, neighbours)
        errors, variance = leave_one_out_errors(xy, np.column_stack([values, drift.columns]), variogram, neighbours)
        trend = Trend.fit(drift, values, matrix)
        left_out = trend.leave_one_out(errors[:, 0], errors[:, 1:], variance)[0]
        coefficients = _coefficients_without(self._spots, drift.columns, values, matrix)
        from_afar = errors[:, 0] - np.vecdot(errors[:, 1:], coefficients)
        return Errors(left_out, from_afar, _rests_on_one_spot(drift, trend.coefficients, coefficients))

    def best_addition(self, terms: Terms, name: str, judges: np.ndarray | slice) -> tuple[float, Terms]:
        """The terms with one more covariate, and their error. A later form must be clearly better than an earlier."""
        best = math.inf, terms
        for term in self.forms[name]:
            errors = self.errors((*terms, term))
            if errors and rmse(errors.from_afar[judges]) < best[0] * (1 - GAIN_TO_SWITCH):
                best = rmse(errors.from_afar[judges]), (*terms, term)
        return best

    def select(self, judges: np.ndarray | slice = slice(None)) -> Terms:
        """Adds the best covariate that clearly lowers the errors of the samples `judges`, until none does."""
        terms: Terms = ()
        while True:
            unused = [name for name in self.forms if all(term.name != name for term in terms)]
            additions = sorted((self.best_addition(terms, name, judges) for name in unused), key=lambda pair: pair[0])
            better = [longer for _, longer in additions if self._is_better(longer, terms, judges)]
            if not better:
                return terms
            terms = better[0]

    def _is_better(self, longer: Terms, shorter: Terms, judges: np.ndarray | slice) -> bool:
        new, old = self.errors(longer), self.errors(shorter)
        assert new is not None and old is not None
        gains = (old.from_afar**2 - new.from_afar**2)[judges]
        ratio = min(1 - LEAST_GAIN, math.exp(-self._least_deviance / 2 / len(gains)))
        is_large = rmse(new.from_afar[judges]) < ratio * rmse(old.from_afar[judges])
        trimmed = math.ceil(TRIMMED_SHARE * len(gains))
        is_widespread = np.sort(gains)[trimmed:-trimmed].sum() > 0
        return bool(is_large and is_widespread and not new.rests_on_one_spot)

    def nested_ratio(self) -> float:
        """The error over that of plain kriging, when each tenth of the samples has no say in the choice made for it."""
        plain = self._errors[frozenset()]
        assert plain is not None
        fold = np.random.default_rng(0).permutation(len(plain.left_out)) % FOLDS
        errors = np.empty(len(fold))
        for number in range(FOLDS):
            chosen = self.errors(self.select(fold != number))
            assert chosen is not None
            errors[fold == number] = chosen.left_out[fold == number]
        return rmse(errors) / rmse(plain.left_out)


def _rests_on_one_spot(drift: Drift, coefficients: np.ndarray, without_spots: np.ndarray) -> bool:
    for span in drift.spans:
        weights = np.atleast_2d(np.cov(drift.columns[:, span].T)) @ coefficients[span]
        if (without_spots[:, span] @ weights).min() < LEAST_SHARE_LEFT * (coefficients[span] @ weights):
            return True
    return False


def _coefficients_without(groups: np.ndarray, columns: np.ndarray, values: np.ndarray, matrix: Any) -> np.ndarray:
    """(groups, columns): generalised least squares without each group. What no other sample shows gets 0."""
    precision = (matrix.T @ matrix).toarray() if issparse(matrix) else matrix.T @ matrix
    table = np.column_stack([np.ones(len(values)), columns, values - values.mean()])
    weighted = precision @ table
    products, of_groups = table.T @ weighted, weighted[groups]
    lost = of_groups.mT @ np.linalg.solve(precision[groups[:, :, None], groups[:, None]], of_groups)
    remaining = products - lost + 1e-6 * np.diag(products.diagonal())
    return np.linalg.solve(remaining[:, :-1, :-1], remaining[:, :-1, -1:])[:, 1:, 0]
