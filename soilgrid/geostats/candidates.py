"""From a covariate's values at the samples to the terms that may stand for it."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from soilgrid.geostats.covariates import MOST_CLASSES, Covariate
from soilgrid.geostats.drift import Form, Term
from soilgrid.geostats.drift_selection import MOST_IN_SPOT, Terms, spots
from soilgrid.messages import about, listed, note, warn

MOST_GAPS = 0.2  # of the places
FEWEST_IN_CLASS, FEWEST_BEYOND_SPOT = 5, 3
FEWEST_IN_GIVEN_CLASS = 2  # one could not be validated


def by_place(covariate: Covariate, values: np.ndarray, xy: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, bool]:
    """Its value at each place, from those of samples at `xy`; and whether it is classes."""
    is_known = np.isfinite(values)
    grouped = pd.Series(values[is_known]).groupby(KDTree(places).query(xy[is_known])[1])
    distinct = np.unique(values[is_known])
    looks_coded = (distinct % 1 == 0).all() and len(distinct) <= min(MOST_CLASSES, len(places) / FEWEST_IN_CLASS)
    is_classes = covariate.kind == "classes" or bool(covariate.kind == "auto" and looks_coded)
    if is_classes and covariate.kind == "auto" and len(distinct) > 1:
        note(about(covariate.name, "it is a few whole numbers, which are taken as classes."))
    merged = grouped.min() if is_classes else grouped.mean()
    return merged.reindex(range(len(places))).to_numpy(float), is_classes


def class_name(covariate: Covariate, code: float) -> str:
    return covariate.labels[int(code)] if covariate.labels else f"{code:.15g}"


def candidate_terms(
    covariate: Covariate, values: np.ndarray, xy: np.ndarray, name: str, *, is_classes: bool, is_given: bool
) -> Terms:
    """Its forms, the simplest first; none if it cannot be used. `name` is what is kriged."""
    known, gaps = values[np.isfinite(values)], int(np.isnan(values).sum())
    if gaps > MOST_GAPS * len(values):
        text = about(
            name,
            "the covariate {covariate} has no value at {gaps} of {count} sampled places, so it is not used. "
            "Fill its gaps, or check its crs and nodata.",
            covariate=covariate.name,
            gaps=gaps,
            count=len(values),
        )
        warn(text)
        return ()
    if known.std() <= 1e-12 * np.abs(known).max():
        text = about(
            name, "the covariate {covariate} is the same at every sample, so it is not used.", covariate=covariate.name
        )
        warn(text)
        return ()
    if gaps:
        text = about(
            name,
            "the covariate {covariate} has no value at {gaps} of {count} sampled places. "
            "They take that of the nearest samples.",
            covariate=covariate.name,
            gaps=gaps,
            count=len(values),
        )
        note(text)
    if is_classes:
        return _class_terms(covariate, values, xy, name, is_given)
    forms: tuple[Form, ...] = ("linear",) if is_given or known.min() < 0 else ("linear", "sqrt", "log")
    return tuple(Term.of_numbers(covariate.name, form, values) for form in forms)


def _class_terms(covariate: Covariate, values: np.ndarray, xy: np.ndarray, name: str, is_given: bool) -> Terms:
    codes, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    common = codes[order][counts[order] >= (FEWEST_IN_GIVEN_CLASS if is_given else FEWEST_IN_CLASS)].tolist()
    classes = [code for code in common if is_given or not _is_one_spot(values == code, xy)][:MOST_CLASSES]
    if len(classes) < 2:
        text = about(
            name,
            "the covariate {covariate} is not used: under two of its classes have enough samples, in more than one "
            "spot. Merge some classes.",
            covariate=covariate.name,
        )
        warn(text)
        return ()
    if others := [class_name(covariate, code) for code in codes.tolist() if code not in classes]:
        text = about(
            name,
            "these classes of {covariate} have too few samples, or all in one spot, and count as gaps: {classes}.",
            covariate=covariate.name,
            classes=listed(others),
        )
        note(text)
    return (Term(covariate.name, "classes", tuple(classes)),)


def _is_one_spot(is_member: np.ndarray, xy: np.ndarray) -> bool:
    """Then the class's mean may be that of a spill, and would be painted on all its other ground."""
    if is_member.sum() >= MOST_IN_SPOT + FEWEST_BEYOND_SPOT:
        return False
    return bool(is_member.sum() - is_member[spots(xy, xy[is_member])].sum(axis=1).max() < FEWEST_BEYOND_SPOT)
