"""What is said of covariates: the errors with and without them, and where the samples do not support them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from soilgrid.geostats.drift import Drift
from soilgrid.messages import Words, about, figure_text, listed, note, tr, warn

MUCH_UNSUPPORTED = 0.01  # of the map
FORM_NAMES = {
    "linear": Words("as a number"),
    "sqrt": Words("square root"),
    "log": Words("logarithm"),
    "classes": Words("as classes"),
}


@dataclass(frozen=True)
class Comparison:
    """Leave-one-out errors, on the scale that is kriged."""

    kept: dict[str, str]  # the form of each, by its name
    dropped: list[str]
    log: bool
    rmse_without: float | None = None
    rmse_with: float | None = None  # those kept; if there are none, the best of the others
    nested_rmse: float | None = None  # with the choice of covariates validated too
    effects: dict[str, Any] = field(default_factory=dict)  # on a kriged map


def with_forms(kept: Mapping[str, str]) -> str:
    """
    >>> with_forms({"river": "sqrt", "use": "classes"})
    'river (square root), use (as classes)'
    """
    return listed(f"{name} ({FORM_NAMES[form]})" for name, form in kept.items())


def verdict(summary: Mapping[str, Any]) -> str:
    """A comparison's summary in words."""
    if summary["rmse_with"] is None:
        return tr("No covariate could be used.")
    rmse_with, rmse_without = (figure_text(summary[name]) for name in ("rmse_with", "rmse_without"))
    if not summary["kept"]:
        return tr(
            "No covariate is kept, since none clearly helps: leave-one-out RMSE {rmse_with} with the best, "
            "{rmse_without} without.",
            rmse_with=rmse_with,
            rmse_without=rmse_without,
        )
    text = tr(
        "Covariates kept: {kept}. Leave-one-out RMSE {rmse_with} with them, {rmse_without} without.",
        kept=with_forms(summary["kept"]),
        rmse_with=rmse_with,
        rmse_without=rmse_without,
    )
    return text + (tr(" Not kept: {dropped}.", dropped=listed(summary["dropped"])) if summary["dropped"] else "")


def warn_of_unsupported(drift: Drift, readings: np.ndarray, name: str) -> None:
    """`readings` (..., terms) are those of the targets."""
    for term, values in zip(drift.terms, np.moveaxis(readings, -1, 0), strict=True):
        if share := term.is_gap(values).mean():
            text = about(
                name,
                "on {share}% of the map, the covariate {covariate} has a gap or a class with too few samples. "
                "There it takes the value of the nearest samples, and the variance is larger.",
                share=figure_text(100 * share, 2),
                covariate=term.name,
            )
            (warn if share >= MUCH_UNSUPPORTED else note)(text)
        if share := term.is_held(values).mean():
            text = about(
                name,
                "on {share}% of the map, the covariate {covariate} is far outside its sampled range, and is not "
                "followed further. Take samples there, or check its unit and nodata.",
                share=figure_text(100 * share, 2),
                covariate=term.name,
            )
            (warn if share >= MUCH_UNSUPPORTED else note)(text)
