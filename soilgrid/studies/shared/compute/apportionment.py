"""Source apportionment of a table of samples: the fit and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import listed, note, problem, tr, warn
from soilgrid.models.apportion import Factors, apportion, bootstrap, count_factors, displace, intervals, uncertainties
from soilgrid.models.apportion.uncertainty import WEAK, signal_to_noise
from soilgrid.standards.concentrations import Concentrations
from soilgrid.studies.shared.schema import FitOptions

MOST_FACTORS_TRIED = 8
STABLE = 0.8  # the share of resamplings in which a factor should recur


@dataclass(frozen=True, eq=False)
class Apportioned:
    fit: Factors
    rows: np.ndarray  # which samples it is of
    supported_factors: int  # by cross-validation
    tables: dict[str, pd.DataFrame]


def _matrices(
    measured: Mapping[str, Concentrations],
    stated: Mapping[str, float | None],
    error_share: float,
    spreads: Mapping[str, np.ndarray] | None,
) -> tuple[np.ndarray, ...]:
    """Which samples are fitted, their values, and their uncertainties."""
    values = np.column_stack([species.mg_kg for species in measured.values()])
    limits = np.column_stack([species.limit_mg_kg for species in measured.values()])
    rows = np.isfinite(values).mean(axis=1) >= 0.5
    if left_out := int((~rows).sum()):
        warn(tr("{left_out} samples lack most species, and are not apportioned.", left_out=left_out))
    values, limits = values[rows], np.where(limits > 0, limits, np.nan)[rows]
    if empty := listed(name for name, column in zip(measured, values.T, strict=True) if not np.nansum(column) > 0):
        raise problem(empty, "there are no values above 0 to apportion. Leave it out.")
    usual = pd.Series(stated, index=list(measured), dtype=float).fillna(
        pd.DataFrame(limits, columns=list(measured)).median()
    )
    unknown = listed(usual.index[usual.isna()], 50)
    if unknown and not spreads:
        note(
            tr(
                "For uncertainties, the detection limit of {unknown} is taken as a tenth of the median.",
                unknown=unknown,
            )
        )
    usual = np.where(usual.isna(), np.nanmedian(np.where(values > 0, values, np.nan), axis=0) / 10, usual)
    filled, spread = uncertainties(values, np.where(np.isnan(limits), usual, limits), np.isfinite(limits), error_share)
    if spreads:
        spread = np.where(np.isnan(values), spread, np.column_stack([spreads[name] for name in measured])[rows])
    return rows, filled, spread


def _fit_table(values: np.ndarray, spread: np.ndarray, fit: Factors, options: FitOptions) -> pd.DataFrame:
    """A row for each number of factors that the data could hold."""
    (samples, species), factors = values.shape, len(fit.profiles)
    fits = [
        fit
        if number == factors
        else apportion(values, spread, number, starts=min(options.starts, 6), seed=options.seed)
        for number in range(1, max(MOST_FACTORS_TRIED, factors) + 1)
        if samples * species > number * (samples + species)
    ]
    count = count_factors(values, spread, fits, options.seed)
    table = pd.DataFrame(
        [[len(tried.profiles), tried.q_true, tried.q_robust, tried.q_expected] for tried in fits],
        columns=["factors", "q_true", "q_robust", "q_expected"],
    )
    return table.assign(
        q_ratio=table["q_robust"] / table["q_expected"],
        prediction_error=count.errors,
        supported=table["factors"] <= count.supported,
    )


def _interval_table(
    values: np.ndarray, spread: np.ndarray, fit: Factors, species: list[str], options: FitOptions
) -> pd.DataFrame:
    resampled, displaced = (
        bootstrap(values, spread, fit, options.bootstraps, options.seed),
        displace(values, spread, fit),
    )
    low, high = intervals(resampled.bounds, displaced)
    columns = {
        "share": fit.shares,
        "share_p05": low,
        "share_p95": high,
        "matched_share": resampled.recurred.mean(axis=0).repeat(len(species)),
        "bootstrap_p05": resampled.bounds[0],
        "bootstrap_p95": resampled.bounds[1],
        "displaced_min": displaced[0],
        "displaced_max": displaced[1],
    }
    index = pd.MultiIndex.from_product([range(1, len(fit.profiles) + 1), species], names=["factor", "pollutant"])
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index).reset_index()


def _comment(fit: Factors, supported: int, tables: Mapping[str, pd.DataFrame]) -> None:
    factors = len(fit.profiles)
    if not fit.converged:
        warn(tr("The source apportionment did not converge. Try fewer factors."))
    if factors > supported:
        warn(
            tr(
                "The samples support {supported} of the {factors} factors: more predict hidden values no better. "
                "The rest fit noise or a single species, so name them as sources only on other evidence.",
                supported=supported,
                factors=factors,
            )
        )
    elif factors < supported:
        warn(
            tr(
                "The samples support {supported} factors, so a fit of {factors} may merge sources. Try more.",
                supported=supported,
                factors=factors,
            )
        )
    if poor := listed(tables["species"].query("not r2 >= 0.5")["pollutant"]):
        warn(tr("The factors explain under half the variation of {poor}; do not rely on those shares.", poor=poor))
    intervals = tables.get("intervals")
    if intervals is None:
        return
    if unstable := listed(intervals["factor"][intervals["matched_share"] < STABLE].unique()):
        warn(
            tr(
                "Factor {unstable} often fails to recur on resampling. Try another number of factors.",
                unstable=unstable,
            )
        )


def fit_sources(
    measured: Mapping[str, Concentrations],
    limits: Mapping[str, float | None],
    factors: int,
    options: FitOptions,
    spreads: Mapping[str, np.ndarray] | None = None,
) -> Apportioned:
    """`spreads` are each sample's uncertainties in mg/kg, where a file gives them.

    Weak species are spelt as in `measured`.
    """
    species = list(measured)
    is_weak = np.isin(species, options.weak)
    rows, values, stated = _matrices(measured, limits, options.error_share, spreads)
    spread = stated * np.where(is_weak, WEAK, 1)
    fit = apportion(values, spread, factors, starts=options.starts, seed=options.seed)
    numbers, fitted = pd.RangeIndex(1, factors + 1, name="factor"), fit.strengths @ fit.profiles
    tables = {
        "profiles": pd.DataFrame(fit.profiles, numbers, species).reset_index(),
        "contributions": pd.DataFrame(fit.shares, numbers, species).reset_index(),
        "fit": _fit_table(values, spread, fit, options),
        "species": pd.DataFrame(
            {
                "pollutant": species,
                "r2": pd.DataFrame(values).corrwith(pd.DataFrame(fitted)) ** 2,
                "fitted_share": fitted.sum(axis=0) / values.sum(axis=0),
                "signal_to_noise": signal_to_noise(values, stated),
                "weak": is_weak,
            }
        ),
    }
    supported = int(tables["fit"]["supported"].sum())
    if options.bootstraps:
        tables["intervals"] = _interval_table(values, spread, fit, species, options)
    _comment(fit, supported, tables)
    return Apportioned(fit, rows, supported, tables)
