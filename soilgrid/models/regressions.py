"""The hedonic model of house prices, and the demand for visits to a park."""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from soilgrid.messages import InputError, listed, require_known, tr

Form = Literal["linear", "semi_log", "log"]


def _design(terms: pd.DataFrame) -> pd.DataFrame:
    design = pd.concat([pd.Series(1.0, terms.index, name="constant"), terms.astype(float)], axis=1)
    scaled = design / design.abs().max().replace(0, 1)
    if len(design) < 3 * design.shape[1] or np.linalg.matrix_rank(scaled) < design.shape[1]:
        raise InputError(
            tr(
                "{count} rows cannot separate {columns}. Add rows, or drop a term that is constant or repeats another.",
                count=len(design),
                columns=listed(terms.columns),
            )
        )
    return design


def _table(fit: Any) -> pd.DataFrame:
    return pd.DataFrame({"coefficient": fit.params, "error": fit.bse, "p": fit.pvalues}).rename_axis("term")


def fit_hedonic(
    price: np.ndarray, features: pd.DataFrame, form: Form = "semi_log", places: np.ndarray | None = None
) -> pd.DataFrame:
    """ln(price) = constant + sum(coefficient × feature), by least squares, in the units given. `.attrs` has r2.

    The linear form fits the price itself. The log form also takes logarithms of the features that are positive and
    have more than two values. Errors are robust, and clustered where `places` repeat.

    >>> km = np.arange(2.0, 10)
    >>> fit = fit_hedonic(20_000 * np.exp(-0.05 * km), pd.DataFrame({"centre_km": km}))
    >>> round(float(fit.at["centre_km", "coefficient"]), 6)
    -0.05
    """
    import statsmodels.api as sm  # slow to load

    require_known("form", [form], get_args(Form))
    logged = [name for name in features if form == "log" and features[name].min() > 0 and features[name].nunique() > 2]
    terms = features.assign(**{name: np.log(features[name]) for name in logged}).rename(
        columns={name: f"ln({name})" for name in logged}
    )
    model = sm.OLS(price if form == "linear" else np.log(price), _design(terms))
    repeats = places is not None and 10 <= len(np.unique(places)) < len(places)
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": places}) if repeats else model.fit(cov_type="HC1")
    table = _table(fit)
    table.attrs["r2"] = float(fit.rsquared)
    return table


def fit_visits(visits: np.ndarray, terms: pd.DataFrame) -> pd.DataFrame:
    """Poisson demand from people asked in the park. They came at least once, and frequent visitors are met more often;
    fitting their visits less one corrects for both.
    """
    import statsmodels.api as sm

    return _table(sm.GLM(visits - 1, _design(terms), sm.families.Poisson()).fit(cov_type="HC1"))
