"""From samples to a surface: merge duplicates, choose the scale and the method, predict and validate."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from soilgrid.engine.cache import cached
from soilgrid.geostats.idw import inverse_distance
from soilgrid.geostats.kriging import Kriged, leave_one_out, ordinary_kriging
from soilgrid.geostats.neighbours import MAX_NEIGHBOURS
from soilgrid.geostats.selection import choose_variogram
from soilgrid.geostats.support import points_per_side
from soilgrid.geostats.variogram import Variogram
from soilgrid.grid.lattice import Cells
from soilgrid.messages import Journal, about, note, problem, replay, require_known, warn

Method = Literal["auto", "kriging", "idw"]
Transform = Literal["auto", "log", "none"]
Neighbours = int | Literal["auto", "all"]

FEWEST_FOR_VARIOGRAM = 30
MOST_FOR_GLOBAL = 300
LOCAL_NEIGHBOURS = 32
MAX_SAMPLES = 500_000
SKEWED = 1.0


@dataclass(frozen=True, eq=False)
class Interpolator:
    """A fitted surface; make one with `fit_interpolator`. Without a variogram it weights by inverse distance.

    >>> surface = fit_interpolator([(0, 0), (300, 0)], [2, 12], method="idw")
    >>> surface.predict([(100, 0)])["estimate"].round(6).tolist()  # weights 1 / distance², so 4 to 1
    [4.0]
    """

    xy: np.ndarray
    values: np.ndarray  # logarithms, if `log`
    log: bool
    variogram: Variogram | None
    neighbours: int | None
    empirical: pd.DataFrame | None

    def predict(self, targets: np.ndarray) -> pd.DataFrame:
        """`estimate` and `variance` at points (n, 2), or of the mean over each group of points (n, m, 2).

        After a log transform, estimate = exp(y + s2 / 2 - mu), with the kriged logarithm y, its variance s2 and the
        Lagrange term mu, averaged over the group. Then `variance` is estimate^2 (exp(s2) - 1), and `log_estimate` and
        `log_variance` are given too; exp(log_estimate) is the median. Inverse distance has no variance.
        """
        support = np.asarray(targets, float)
        support = support[:, None] if support.ndim == 2 else support
        if self.variogram is None:
            points = inverse_distance(self.xy, self.values, support.reshape(-1, 2)).reshape(support.shape[:2])
            return pd.DataFrame({"estimate": (np.exp(points) if self.log else points).mean(axis=1), "variance": np.nan})
        return self._table(ordinary_kriging(self.xy, self.values, self.variogram, support, self.neighbours))

    def _table(self, kriged: Kriged) -> pd.DataFrame:
        estimate, variance, mean = kriged
        if not self.log:
            return pd.DataFrame({"estimate": estimate, "variance": variance})
        spread = mean**2 * np.expm1(variance)
        return pd.DataFrame({"estimate": mean, "variance": spread, "log_estimate": estimate, "log_variance": variance})

    @cached_property
    @cached
    def validation(self) -> pd.DataFrame:
        """Each sample `observed`, and `predicted` from the others with its `variance`; in logarithms if `log`."""
        predicted = variance = np.full(len(self.xy), np.nan)
        if self.variogram is not None:
            predicted, variance = leave_one_out(self.xy, self.values, self.variogram, self.neighbours, slice(None))
        elif len(self.xy) > 1:
            predicted = inverse_distance(self.xy, self.values, self.xy, skip_nearest=True)
        return self._validation_table(predicted, variance)

    def _validation_table(self, predicted: np.ndarray, variance: np.ndarray) -> pd.DataFrame:
        x, y = self.xy.T
        return pd.DataFrame({"x": x, "y": y, "observed": self.values, "predicted": predicted, "variance": variance})

    def _points_per_side(self, cells: Cells) -> int:
        return points_per_side(self.xy, cells)

    def summary(self) -> dict[str, Any]:
        """The choices made, and the leave-one-out errors beside those of predicting the mean."""
        error, count = self.validation["predicted"] - self.values, len(self.values)
        return {
            "method": "idw" if self.variogram is None else "kriging",
            "samples": count,
            "transform": "log" if self.log else "none",
            "neighbours": self.neighbours or "all",
            "variogram": asdict(self.variogram) if self.variogram else None,
            "spatial_structure": self.variogram.partial_sill > 0 if self.variogram else None,
            "mean_error": float(error.mean()),
            "rmse": float(np.sqrt((error**2).mean())),
            "standardised_rmse": float(np.sqrt((error**2 / self.validation["variance"]).mean())),
            "baseline_rmse": float(self.values.std() * count / max(count - 1, 1)),
        }


@cached
def fit_interpolator(
    xy: np.ndarray,
    values: np.ndarray,
    *,
    variogram: Variogram | None = None,
    neighbours: Neighbours = "auto",
    transform: Transform = "auto",
    method: Method = "auto",
    anisotropy: bool = False,
    name: str = "samples",
) -> Interpolator:
    """Fit a surface to values at `xy` (n, 2), in metres. NaN values are left out; values at one place are averaged.

    - `variogram` is fitted and chosen unless given; `anisotropy` also searches for a direction.
    - `neighbours="auto"` uses all of up to 300 samples, and else the nearest 32.
    - `transform="auto"` takes logarithms of positive values with skewness above 1, unless a variogram is given.
    - `method="auto"` weights by inverse distance if there are under 30 places and no variogram.
    - `name` labels the messages.

    Ordinary kriging estimates sum(w z), where sum(w_j gamma_ij) + mu = gamma_i0 and sum(w) = 1.

    >>> surface = fit_interpolator([(0, 0), (1000, 0)], [2, 12], variogram=Variogram("spherical", 0.1, 0.8, 1000))
    >>> surface.predict([(250, 0)])["estimate"].round(3).tolist()
    [4.569]
    """
    require_known("transform", [transform], get_args(Transform))
    require_known("method", [method], get_args(Method))
    xy, values = _merge_duplicates(np.asarray(xy, float), np.asarray(values, float), name)
    count, nearest = len(values), _neighbour_count(neighbours, len(values), name)
    if count < (2 if variogram else FEWEST_FOR_VARIOGRAM) and method == "auto":
        warn(
            about(
                name, "{count} places are too few for a variogram, so inverse distance weighting is used.", count=count
            )
        )
        method = "idw"
    by_distance = method == "idw" or (variogram is None and np.ptp(values) == 0)
    skewed = not (by_distance or variogram) and values.min() > 0 and skewness(values) > SKEWED
    log = transform == "log" or (transform == "auto" and bool(skewed))
    if log and values.min() <= 0:
        raise problem(
            name,
            "{lowest:g} has no logarithm. Set transform to none, or give such values as <limit.",
            lowest=values.min(),
        )
    values = np.log(values) if log else values
    if by_distance:
        return Interpolator(xy, values, log, None, LOCAL_NEIGHBOURS, None)
    if variogram is not None:
        return Interpolator(xy, values, log, variogram, nearest, None)
    variogram, empirical = choose_variogram(xy, values, nearest, anisotropy=anisotropy)
    if variogram.partial_sill == 0:
        warn(_no_structure(name))
        nearest = None
    return Interpolator(xy, values, log, variogram, nearest, empirical)


def _no_structure(name: str) -> str:
    return about(
        name,
        "no spatial structure: near samples are no more alike than far ones, so the surface is nearly flat. "
        'Sample more densely, or set method = "idw" to map the values as measured.',
    )


def replay_fit(journal: Journal, name: str, *, has_drift: bool) -> None:
    """Says what `fit_interpolator` said; but a surface that follows covariates is not flat."""
    warnings = [text for text in journal.warnings if not (has_drift and text == _no_structure(name))]
    replay(Journal(warnings, journal.notes))


def skewness(values: np.ndarray) -> float:
    """Here because scipy.stats takes a second to load."""
    return float(np.mean((values - values.mean()) ** 3) / values.std() ** 3)


def _neighbour_count(neighbours: Neighbours, samples: int, name: str) -> int | None:
    if neighbours == "all" or (neighbours == "auto" and samples <= MOST_FOR_GLOBAL):
        return None
    count = LOCAL_NEIGHBOURS if neighbours == "auto" else neighbours
    if not isinstance(count, int | np.integer) or not (1 <= count <= MAX_NEIGHBOURS or count >= samples):
        raise problem(
            name,
            "neighbours is {count}; give auto, all, or a number from 1 to {max_neighbours}.",
            count=count,
            max_neighbours=MAX_NEIGHBOURS,
        )
    return int(count)


def mean_by_place(xy: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """x, y and the columns, averaged over the samples that share a millimetre, and sorted by place."""
    millimetres = np.round(xy * 1000)
    return (
        pd.DataFrame(np.column_stack([xy, *columns])).groupby([millimetres[:, 0], millimetres[:, 1]]).mean().to_numpy()
    )


def _merge_duplicates(xy: np.ndarray, values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Also sorts the samples, so that their order cannot change a result."""
    known = np.isfinite(values) & np.isfinite(xy).all(axis=1)
    if not 0 < known.sum() <= MAX_SAMPLES:
        raise problem(
            name,
            "there are {count:,} samples with a value; from 1 to {max_samples:,} are needed.",
            count=known.sum(),
            max_samples=MAX_SAMPLES,
        )
    merged = mean_by_place(xy[known], values[known])
    if repeats := int(known.sum()) - len(merged):
        note(about(name, "{repeats} samples repeat a place; the values at each place are averaged.", repeats=repeats))
    return merged[:, :2].copy(), merged[:, 2].copy()
