"""Kriging with external drift: a fitted surface that follows the covariates which cross-validation keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.engine.cache import cached
from soilgrid.engine.workers import one_blas_thread
from soilgrid.geostats.candidates import by_place, candidate_terms, class_name
from soilgrid.geostats.comparison import Comparison
from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.drift import Drift
from soilgrid.geostats.drift_selection import Contest, Terms, residual_variogram, rmse, whitening_by
from soilgrid.geostats.interpolator import FEWEST_FOR_VARIOGRAM, LOCAL_NEIGHBOURS, MOST_FOR_GLOBAL, Interpolator
from soilgrid.geostats.kriging import leave_one_out_errors, ordinary_kriging
from soilgrid.geostats.selection import choose_variogram
from soilgrid.geostats.trend import Trend
from soilgrid.grid.lattice import Cells
from soilgrid.messages import about, warn


@dataclass(frozen=True, eq=False)
class DriftInterpolator(Interpolator):
    """Its variogram is that of the residuals."""

    drift: Drift
    trend: Trend

    def predict(self, targets: np.ndarray, readings: np.ndarray | None = None) -> pd.DataFrame:
        """`readings` (n, m, terms) stand in for the covariates at the targets."""
        assert self.variogram is not None
        support = np.asarray(targets, float)
        support = support[:, None] if support.ndim == 2 else support
        values = self.drift.read(support) if readings is None else readings
        external = self.trend, lambda tile: self.drift.design(support[tile], values[tile])
        return self._table(ordinary_kriging(self.xy, self.values, self.variogram, support, self.neighbours, external))

    @cached_property
    def validation(self) -> pd.DataFrame:
        assert self.variogram is not None
        table = np.column_stack([self.values, self.drift.columns])
        errors, variance = leave_one_out_errors(self.xy, table, self.variogram, self.neighbours)
        error, variance = self.trend.leave_one_out(errors[:, 0], errors[:, 1:], variance)
        return self._validation_table(self.values - error, variance)

    def _points_per_side(self, cells: Cells) -> int:
        return max(super()._points_per_side(cells), self.drift.points_per_side(cells))

    def effects(self) -> dict[str, Any]:
        """What each class adds to the commonest; what a number adds from its lowest to its highest sampled value."""
        effects: dict[str, Any] = {}
        for term, covariate, span in zip(self.drift.terms, self.drift.covariates, self.drift.spans, strict=True):
            coefficients = self.trend.coefficients[span].tolist()
            if term.form == "classes":
                names = [class_name(covariate, code) for code in term.classes]
                effects[term.name] = dict(zip(names, [0.0, *coefficients], strict=True))
            else:
                effects[term.name] = coefficients[0] * (term.high - term.low) / term.deviation
        return effects


def add_covariates(
    plain: Interpolator, covariates: Sequence[Covariate], xy: np.ndarray, readings: Sequence[np.ndarray], name: str
) -> tuple[Interpolator, Comparison]:
    """The surface with the covariates that help, or `plain` itself. `readings` are theirs at the samples `xy`.

    A variogram that was given is that of the residuals, and then every covariate is used as it stands.
    """
    names = [covariate.name for covariate in covariates]
    if plain.variogram is None:
        warn(about(name, "covariates need kriging, so they are not used with inverse distance weighting."))
        return plain, Comparison({}, names, plain.log)
    is_given, sampled, forms = plain.empirical is None, {}, {}
    for covariate, values in zip(covariates, readings, strict=True):
        values, is_classes = by_place(covariate, values, xy, plain.xy)
        if terms := candidate_terms(covariate, values, plain.xy, name, is_classes=is_classes, is_given=is_given):
            sampled[covariate.name], forms[covariate.name] = values, terms
    if not forms:
        return plain, Comparison({}, names, plain.log, _rmse(plain))
    with one_blas_thread():
        fit = _as_given(plain, sampled, forms, name) if is_given else _select(plain, sampled, forms)
    surface, errors = fit[0], fit[1:]
    if surface is None:
        return plain, Comparison({}, names, plain.log, *errors)
    kept: dict[str, str] = {term.name: term.form for term in surface.drift.terms}
    drift = replace(surface.drift, covariates=tuple(covariates[names.index(name)] for name in kept))
    dropped = [name for name in names if name not in kept]
    surface = replace(surface, drift=drift)
    return surface, Comparison(kept, dropped, plain.log, *errors, surface.effects())


Fit = tuple[DriftInterpolator | None, float, float | None, float | None]  # and the errors of a Comparison


def _rmse(surface: Interpolator) -> float:
    return rmse((surface.validation["predicted"] - surface.validation["observed"]).to_numpy())


def _with_drift(plain: Interpolator, terms: Terms, sampled: Mapping[str, np.ndarray]) -> DriftInterpolator:
    assert plain.variogram is not None
    drift = Drift.of(terms, plain.xy, [sampled[term.name] for term in terms])
    variogram, empirical = (plain.variogram, None) if plain.empirical is None else residual_variogram(plain, drift)
    trend = Trend.fit(drift, plain.values, whitening_by(variogram, plain.xy, plain.neighbours))
    return DriftInterpolator(plain.xy, plain.values, plain.log, variogram, plain.neighbours, empirical, drift, trend)


@cached
def _select(plain: Interpolator, sampled: Mapping[str, np.ndarray], forms: Mapping[str, Terms]) -> Fit:
    assert plain.variogram is not None
    without = _rmse(plain)
    if plain.variogram.partial_sill == 0 and len(plain.xy) > MOST_FOR_GLOBAL:  # it took all samples, for their mean
        plain = replace(plain, neighbours=LOCAL_NEIGHBOURS)
    contest = Contest(plain, sampled, forms)
    terms = contest.select()
    tried = terms or min((contest.best_addition((), name, slice(None)) for name in forms), key=lambda pair: pair[0])[1]
    if not tried:
        return None, without, None, None
    surface = _with_drift(plain, tried, sampled)
    if not terms:
        return None, without, _rmse(surface), None
    nested = max(without * contest.nested_ratio(), _rmse(surface))
    return surface if nested < without else None, without, _rmse(surface), nested


@cached
def _as_given(plain: Interpolator, sampled: Mapping[str, np.ndarray], forms: Mapping[str, Terms], name: str) -> Fit:
    terms: Terms = ()
    for covariate, (term,) in forms.items():
        if Drift.of((*terms, term), plain.xy, [sampled[used.name] for used in (*terms, term)]).is_collinear:
            text = about(
                name,
                "the covariate {covariate} repeats the others, or the samples are too few for it, so it is not used.",
                covariate=covariate,
            )
            warn(text)
        else:
            terms = (*terms, term)
    without = _rmse(plain)
    if not terms:
        return None, without, None, None
    if len(plain.xy) >= FEWEST_FOR_VARIOGRAM and np.ptp(plain.values):  # the residuals' variogram would handicap it
        variogram = choose_variogram(plain.xy, plain.values, plain.neighbours, anisotropy=False)[0]
        without = min(without, _rmse(replace(plain, variogram=variogram)))
    surface = _with_drift(plain, terms, sampled)
    if _rmse(surface) >= without:
        text = about(
            name,
            "the covariates do not lower the error, but are used because a variogram is given. Leave out either.",
        )
        warn(text)
    return surface, without, _rmse(surface), None
