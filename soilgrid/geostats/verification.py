"""Whether a model foresees the samples: how many of them pass a limit, and what they add up to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, pdtr, pdtrc

from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.posterior import Forecast
from soilgrid.standards.limits import ON_THE_LIMIT

SIGNIFICANCE = 0.01  # on either side
MATERIAL_RATIO = 1.25  # in a large survey, less would be significant too
TOTAL_RATIO = 1.5
MANY_NON_DETECTS = 0.15
HIGHEST_SHARE, FEWEST_HIGHEST = 0.02, 3  # of the samples, to test the upper tail

Fault = Literal["non_detects", "highest_values", "total"]


@dataclass(frozen=True)
class ExceedanceCheck:
    samples: int
    observed: int
    expected: float
    limit_factor: float = 1.0  # by which the limit must be multiplied for the model to expect what was observed

    @property
    def agrees(self) -> bool:
        """By Poisson's law, on whichever is rarer: passing the limit, or staying under it.

        >>> ExceedanceCheck(319, 4, 0.01).agrees, ExceedanceCheck(319, 4, 2.5).agrees
        (False, True)
        """
        observed, expected = self.observed, self.expected
        if expected > self.samples / 2:
            observed, expected = self.samples - observed, max(self.samples - expected, 0)
        chance = min(pdtr(observed, expected), pdtrc(observed - 1, expected) if observed else 1)
        return bool(chance >= SIGNIFICANCE or expected / MATERIAL_RATIO <= observed <= expected * MATERIAL_RATIO)


def check_exceedances(
    validation: Forecast, mg_kg: np.ndarray, censored: np.ndarray, limits_mg_kg: np.ndarray
) -> ExceedanceCheck:
    """Where `censored`, `mg_kg` is the detection limit. One above the limit tells nothing, and is left out."""
    telling = np.isfinite(limits_mg_kg) & ~(censored & (mg_kg > limits_mg_kg))
    count, observed = int(telling.sum()), int((mg_kg > limits_mg_kg * ON_THE_LIMIT)[telling].sum())

    def expected(log_factor: float) -> float:
        return float(validation.exceedance(limits_mg_kg * np.exp(log_factor))[telling].sum())

    check = ExceedanceCheck(count, observed, expected(0))
    if check.agrees:
        return check
    wanted, reach = np.clip(observed, 0.5, count - 0.5), 40
    log_factor = brentq(lambda trial: expected(trial) - wanted, -reach, reach) if expected(-reach) > wanted else -reach
    return ExceedanceCheck(count, observed, check.expected, float(np.exp(log_factor)))


def fault_of_kriging(fitted: Interpolator, mg_kg: np.ndarray, censored: np.ndarray) -> Fault | None:
    """Why a kriged map cannot be trusted, if so. No legal value takes part, so that none can change the map."""
    if censored.mean() > MANY_NON_DETECTS or (mg_kg[censored] > np.quantile(mg_kg[~censored], 0.9)).any():
        return "non_detects"
    observed, predicted, variance = (
        fitted.validation[name].to_numpy() for name in ("observed", "predicted", "variance")
    )
    level = np.sort(observed)[-max(round(HIGHEST_SHARE * len(observed)), FEWEST_HIGHEST)]
    level = (level + observed[observed < level].max(initial=observed.min())) / 2  # between two rounded values
    expected = ndtr((predicted - level) / np.sqrt(np.maximum(variance, 1e-300))).sum()
    if not ExceedanceCheck(len(observed), int((observed > level).sum()), float(expected)).agrees:
        return "highest_values"
    if fitted.log and abs(np.log(np.exp(predicted + variance / 2).sum() / np.exp(observed).sum())) > np.log(
        TOTAL_RATIO
    ):
        return "total"
    return None
