"""Land value from sales: ln(price) = f(place) + effect * hazard + the year's level.

f is a forest of extremely randomised trees. Hazard stands outside it, so that value cannot rise with contamination
and the effect has a standard error. Every error is measured on spatial blocks that the forest has not seen.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import stdtrit

from soilgrid.engine.cache import cached, shared
from soilgrid.engine.side_processes import aside
from soilgrid.engine.workers import current_workers, map_tiles
from soilgrid.messages import InputError, tr

GUIDELINE_UPLIFT = 0.0818
FEWEST_SALES = 30
FOLDS = 5
BLOCKS = 32
TREES = 60
PLACES_AT_ONCE = 50_000
MANY_SALES = 1500  # with fewer, a forest is mostly Python, and grows in a side process


@dataclass(frozen=True, eq=False)
class LandValueModel:
    target: np.ndarray  # what the forest learns
    effect: float  # of one unit of hazard on ln(price); 0 if the sales show none
    sold: np.ndarray  # x, y and the features of the sales
    fold: np.ndarray
    validation: pd.DataFrame  # ln(price) at the latest year's level: observed, predicted and baseline
    summary: dict[str, Any]

    def _forest_at(self, xy: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the forest of all sales predicts, NaN where an input is; and the importance of each feature."""
        place = _design(xy, features)
        known, log_price = np.isfinite(place).all(axis=1), np.full(len(place), np.nan)
        log_price[known], importance = _final(_design(self.sold[:, :2], self.sold[:, 2:]), self.target, place[known])
        return log_price, importance[4:]

    @cached
    def predict(self, xy: np.ndarray, features: np.ndarray, hazard: np.ndarray) -> np.ndarray:
        """The typical (geometric mean) price at the latest year's level. NaN where an input is."""
        log_price = self._forest_at(xy, features)[0]
        return np.exp(log_price + self.effect * hazard) if self.effect else np.exp(log_price)

    @cached
    def extrapolates(self, xy: np.ndarray, features: np.ndarray) -> np.ndarray:
        """Places farther from every sale, on the map or in their features, than validation ever had to reach."""
        places = np.column_stack([xy, features])
        known = np.isfinite(places).all(axis=1)
        spread = self.sold[:, 2:].std(axis=0)
        importance = self._forest_at(xy, features)[1]
        scales = [np.r_[1, 1, 0 * spread], np.r_[0, 0, np.divide(importance, spread, out=0 * spread, where=spread > 0)]]
        outside = np.zeros(len(places), bool)
        for scale, quantile in zip(scales, (0.95, 1.0), strict=True):
            sold = self.sold * scale
            reached = [KDTree(sold[self.fold != k]).query(sold[self.fold == k])[0] for k in np.unique(self.fold)]
            limit = np.quantile(np.concatenate(reached), quantile)
            outside[known] |= KDTree(sold).query(places[known] * scale)[0] > limit
        return outside


def spatial_blocks(xy: np.ndarray, blocks: int = BLOCKS) -> np.ndarray:
    """Compact blocks of about equal count: the fullest is halved across its longer side. A place is never split."""
    places, place = np.unique(xy, axis=0, return_inverse=True)
    block = np.zeros(len(places), int)
    for new in range(1, min(blocks, len(places))):
        members = np.flatnonzero(block == np.bincount(block).argmax())
        order = np.argsort(places[members, np.ptp(places[members], axis=0).argmax()], kind="stable")
        block[members[order[len(order) // 2 :]]] = new
    return block[place]


def _design(xy: np.ndarray, features: np.ndarray) -> np.ndarray:
    """The diagonals let trees cut the map in four directions, not two."""
    return np.column_stack([xy, xy[:, 0] + xy[:, 1], xy[:, 0] - xy[:, 1], features])


def _grow_forest(place: np.ndarray, target: np.ndarray, unseen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its predictions at the unseen places, and the importance of each column."""
    from sklearn import config_context  # slow to load, and most studies have no sales
    from sklearn.ensemble import ExtraTreesRegressor

    threads = current_workers().threads() if len(target) > MANY_SALES else 1
    forest = ExtraTreesRegressor(TREES, min_samples_leaf=4, max_features=0.7, random_state=0, n_jobs=threads)
    with config_context(skip_parameter_validation=True):  # which each tree would repeat
        forest.fit(place, target)
    forest.n_jobs = 1  # or the trees would be added up in any order
    parts = (unseen[start : start + PLACES_AT_ONCE] for start in range(0, len(unseen), PLACES_AT_ONCE))
    importance = np.mean([tree.tree_.compute_feature_importances() for tree in forest.estimators_], axis=0)
    return np.concatenate([[], *map_tiles(forest.predict, parts, local=True)]), importance / (importance.sum() or 1)


@shared
def _final(place: np.ndarray, target: np.ndarray, unseen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(target) > MANY_SALES:
        return _grow_forest(place, target, unseen)
    return aside(_grow_forest, place, target, unseen)


@cached
def _held_out(place: np.ndarray, target: np.ndarray, fold: np.ndarray) -> np.ndarray:
    def predict(unseen: np.ndarray) -> np.ndarray:
        return _grow_forest(place[~unseen], target[~unseen], place[unseen])[0]

    predicted, folds = np.empty(len(target)), [fold == k for k in np.unique(fold)]
    parts = map_tiles(predict, folds) if len(target) > MANY_SALES else map(predict, folds)
    for unseen, part in zip(folds, parts, strict=True):
        predicted[unseen] = part
    return predicted


def _hazard_effect(price: np.ndarray, hazard: np.ndarray, block: np.ndarray) -> tuple[float, float]:
    """The slope between what place leaves unexplained of each, with a standard error clustered by block."""
    price, hazard = price - price.mean(), hazard - hazard.mean()
    if hazard.std() < 1e-9:
        return 0.0, np.inf
    slope = hazard @ price / (hazard @ hazard)
    scores = np.bincount(block, hazard * (price - slope * hazard))
    leverage = np.minimum(np.bincount(block, hazard**2) / (hazard @ hazard), 1 - 1e-9)
    # The jackknife form: a hot spot often lies in a block or two, where the plain sandwich is far too confident.
    return float(slope), float(np.sqrt(((scores / (1 - leverage)) ** 2).sum()) / (hazard @ hazard))


def check_sales(xy: np.ndarray) -> None:
    if len(xy) < FEWEST_SALES or len(np.unique(xy, axis=0)) < 2 * FOLDS:
        raise InputError(
            tr(
                "{count} usable sales are too few: at least {fewest_sales} at {folds} places are needed. "
                "Add sales, or leave out [land_prices].",
                count=len(xy),
                fewest_sales=FEWEST_SALES,
                folds=2 * FOLDS,
            )
        )


def _periods(year: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Years, joined from the latest backward until each period has enough sales to set a price level.

    >>> _periods(np.repeat([2019, 2020, 2021, 2022], [5, 40, 40, 1]))[0]
    ['2019-2020', '2021-2022']
    """
    years, counts = np.unique(year, return_counts=True)
    starts, gathered = list[int](), 0
    for index in reversed(range(len(years))):
        gathered += counts[index]
        if gathered >= FEWEST_SALES:
            starts, gathered = [index, *starts], 0
    groups = np.split(years, starts[1:])
    names = ["-".join(dict.fromkeys(f"{end:g}" for end in (group[0], group[-1]))) for group in groups]
    return names, np.searchsorted([group[-1] for group in groups], year)


@cached
def fit_land_value(
    xy: np.ndarray, price: np.ndarray, features: np.ndarray, hazard: np.ndarray, year: np.ndarray | None = None
) -> LandValueModel:
    """Fit and validate on sales at `xy` (n, 2) with `features` (n, k). Nothing may be NaN."""
    check_sales(xy)
    sales = xy, price, features, hazard, np.zeros(len(price)) if year is None else year
    return _fit(*sales) if len(price) > MANY_SALES else aside(_fit, *sales)


def _fit(
    xy: np.ndarray, price: np.ndarray, features: np.ndarray, hazard: np.ndarray, year: np.ndarray
) -> LandValueModel:
    order = np.lexsort([price, year, *xy.T])  # so that the order of rows cannot change the forest
    xy, log_price, features, hazard = xy[order], np.log(price[order]), features[order], hazard[order]
    years, period = _periods(year[order])
    place, block = _design(xy, features), spatial_blocks(xy)
    fold = np.random.default_rng(0).permutation(block.max() + 1)[block] % FOLDS

    def level_of(residual: np.ndarray) -> np.ndarray:
        level = np.bincount(period, residual) / np.bincount(period)
        return level - level[-1]

    level = level_of(log_price)
    if len(years) > 1:  # again without what place explains: later sales tend to lie farther out
        level = level_of(log_price - _held_out(place, log_price - level[period], fold))
    log_price = log_price - level[period]
    predicted = _held_out(place, log_price, fold)
    slope, error = _hazard_effect(log_price - predicted, hazard - _held_out(place, hazard, fold), block)
    effect = slope if slope + stdtrit(block.max(), 0.975) * error < 0 else 0.0
    if effect:
        predicted = _held_out(place, log_price - effect * hazard, fold) + effect * hazard
    baseline = np.array([log_price[fold != k].mean() for k in range(FOLDS)])[fold]
    rmse, baseline_rmse = (float(np.sqrt(np.mean((guess - log_price) ** 2))) for guess in (predicted, baseline))
    summary = {
        "sales": len(price),
        "blocks": int(block.max()) + 1,
        "folds": FOLDS,
        "rmse_log": rmse,
        "baseline_rmse_log": baseline_rmse,
        "skill": 1 - (rmse / baseline_rmse) ** 2 if baseline_rmse > 1e-12 else 0.0,
        "hazard_slope": slope,
        "hazard_slope_error": error,
        "hazard_effect": effect,
        "price_index": {when: float(np.exp(log)) for when, log in zip(years, level, strict=True) if year.any()},
    }
    validation = pd.DataFrame(
        {
            "x": xy[:, 0],
            "y": xy[:, 1],
            "observed": log_price,
            "predicted": predicted,
            "baseline": baseline,
            "fold": fold,
        }
    )
    return LandValueModel(
        log_price - effect * hazard, effect, np.column_stack([xy, features]), fold, validation, summary
    )


def value_after_control(
    value: np.ndarray, hazard: np.ndarray, controlled: np.ndarray, clean_hazard: float, effect: float
) -> np.ndarray:
    """Controlled cells have their hazard lowered to `clean_hazard`; with no measured effect they gain 8.18%."""
    gain = np.exp(effect * np.minimum(clean_hazard - hazard, 0)) if effect else 1 + GUIDELINE_UPLIFT
    return np.where(controlled, value * gain, value)
