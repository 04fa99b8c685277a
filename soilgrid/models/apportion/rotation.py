"""Displacement: how far each share can be pushed by rotating the factors, before the data object.

For any invertible T, strengths × T⁻¹ and T × profiles fit exactly as well. Only the rule that neither is negative
limits T. Holding a negative estimate at 0 raises Q by its squared z-score; the sum of those is a rotation's price.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from soilgrid.engine.cache import cached
from soilgrid.models.apportion.fit import OUTLIER, Factors
from soilgrid.models.apportion.uncertainty import noise_ratio

Q_RISE = 2.71  # chi-squared's 90% point at one degree of freedom, for a 5-95% interval
LONGEST_STEP = 0.3  # so that the search cannot leap over a rotation that merges two factors
MOST_STEPS, CORRECTIONS = 80, 2
SETTLED = 3e-4  # the change of a share at which the search ends


@dataclass(frozen=True, eq=False)
class _Estimates:
    """Least-squares values (rows, factors) that may be negative, with each row's covariance."""

    values: np.ndarray
    covariance: np.ndarray

    @classmethod
    def regress(cls, observed: np.ndarray, precision: np.ndarray, design: np.ndarray) -> "_Estimates":
        """Each row of `observed` on the columns of `design`."""
        normal = np.einsum("ij,jk,jl->ikl", precision, design, design, optimize=True)
        ridge = 1e-10 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-100
        covariance = np.linalg.inv(normal + ridge * np.eye(design.shape[1]))
        return cls(np.einsum("ikl,il->ik", covariance, (precision * observed) @ design), covariance)

    def negatives(self, mixing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each negative element of values × mixing: its z-score, its column, and the slopes of z as each
        column of `mixing` is added to its own."""
        mixed = self.values @ mixing
        rows, columns = np.nonzero(mixed < 0)
        covariance = np.einsum("ikl,li->ik", self.covariance[rows], mixing[:, columns]) @ mixing
        error = np.sqrt(np.maximum(covariance[np.arange(len(rows)), columns], 1e-200))[:, None]
        z = mixed[rows, columns, None] / error
        return z[:, 0], columns, (mixed[rows] - z * covariance / error) / error


@dataclass(frozen=True, eq=False)
class _Rotation:
    """`gradient` and `curvature` are half those of the price, for a further step from T to (I + E) T."""

    matrix: np.ndarray
    shares: np.ndarray  # which may be a little negative
    price: float
    gradient: np.ndarray
    curvature: np.ndarray


@dataclass(frozen=True)
class _Aim:
    """One share, to be pushed up (+1) or down (-1)."""

    factor: int
    species: int
    sign: int

    def progress(self, rotation: _Rotation) -> float:
        return self.sign * rotation.shares[self.factor, self.species]


class _Search:
    """Levenberg and Marquardt's method. SciPy's SLSQP leaps to singular matrices where the price is flat."""

    def __init__(self, values: np.ndarray, uncertainty: np.ndarray, base: Factors) -> None:
        residual = np.abs(values - base.strengths @ base.profiles) / uncertainty
        noise = noise_ratio(residual, base.q_expected)
        mean = np.maximum(base.profiles.sum(axis=0), 1e-6 * np.abs(values).mean(axis=0) + 1e-100)
        observed = values / mean
        precision = (mean / (noise * uncertainty)) ** 2 / np.maximum(residual / (noise * OUTLIER), 1)
        shares = base.shares.T
        for _ in range(5):  # alternating least squares, which frees the fit from its bounds
            self.strengths = _Estimates.regress(observed, precision, shares)
            self.profiles = _Estimates.regress(observed.T, precision.T, self.strengths.values)
            shares = self.profiles.values
        self.mean_strengths = self.strengths.values.mean(axis=0)
        self.identity = np.eye(len(base.profiles))

    def rotate(self, matrix: np.ndarray) -> _Rotation:
        inverse = np.linalg.inv(matrix)
        means = np.maximum(np.abs(self.mean_strengths @ inverse), 1e-3)
        matrix, inverse = means[:, None] * matrix, inverse / means
        z_strengths, columns, slopes = self.strengths.negatives(inverse)
        of_strengths = -slopes[:, :, None] * self.identity[columns][:, None, :]
        z_profiles, rows, slopes = self.profiles.negatives(matrix.T)
        of_profiles = self.identity[rows][:, :, None] * slopes[:, None, :]
        z = np.concatenate([z_strengths, z_profiles])
        jacobian = np.concatenate([of_strengths, of_profiles]).reshape(len(z), matrix.size)
        eased = np.maximum(z, -OUTLIER)  # Huber's loss, as in the fit
        curvature = (jacobian.T * (eased / z)) @ jacobian
        return _Rotation(matrix, matrix @ self.profiles.values.T, eased @ (2 * z - eased), eased @ jacobian, curvature)

    def _advance(self, start: _Rotation, step: np.ndarray) -> _Rotation:
        step = step * LONGEST_STEP / max(float(np.linalg.norm(step)), LONGEST_STEP)
        return self.rotate((self.identity + step.reshape(self.identity.shape)) @ start.matrix)

    def cheapest(self) -> _Rotation:
        best, damping = self.rotate(self.identity), 1.0
        for _ in range(MOST_STEPS):
            trial = self._advance(
                best, -np.linalg.solve(best.curvature + damping * np.eye(best.matrix.size), best.gradient)
            )
            if abs(trial.price - best.price) < 0.01:
                break
            best, damping = (trial, damping / 2) if trial.price < best.price else (best, damping * 4)
        return best

    def _step(self, start: _Rotation, budget: float, damping: float, aim: _Aim) -> _Rotation:
        """As far as the budget would reach if the price were quadratic."""
        slope = np.zeros_like(self.identity)
        slope[aim.factor] += aim.sign * start.shares[:, aim.species]
        slope[:, aim.factor] -= aim.progress(start)  # the strengths are scaled back to a mean of 1
        damped = start.curvature + damping * np.eye(slope.size)
        onward, downhill = np.linalg.solve(damped, np.column_stack([slope.ravel(), -start.gradient])).T
        room = max(budget - start.price - start.gradient @ downhill, 0)
        return self._advance(start, downhill + onward * np.sqrt(room / max(slope.ravel() @ onward, 1e-100)))

    def push(self, start: _Rotation, budget: float, aim: _Aim) -> np.ndarray:
        """All the shares, at the furthest rotation within the budget."""
        best, damping, allowed = start, 100 * budget, budget + 0.2 * Q_RISE
        for _ in range(MOST_STEPS):
            trial = self._step(best, budget, damping, aim)
            for _ in range(CORRECTIONS):  # a bound is seen only once it is crossed
                if trial.price > allowed:
                    trial = self._step(trial, budget, damping, aim)
            gain = aim.progress(trial) - aim.progress(best)
            if trial.price > allowed or gain < -SETTLED:
                damping *= 4
                continue
            best, damping = trial, damping / 2
            if gain < SETTLED or aim.progress(best) >= max(aim.sign, 0):
                break
        shares = np.maximum(best.shares, 0)
        return shares / np.maximum(shares.sum(axis=0), 1e-300)


@cached
def displace(values: np.ndarray, uncertainty: np.ndarray, base: Factors) -> np.ndarray:
    """The lowest and highest shares (2, factors, species) among the rotations that fit about as well as the best."""
    factors, species = base.profiles.shape
    if factors == 1:
        return np.array([base.shares, base.shares])
    search = _Search(values, uncertainty, base)
    cheapest = search.cheapest()
    budget = cheapest.price + Q_RISE
    reached = [base.shares]
    for factor, column, sign in product(range(factors), range(species), (-1, 1)):
        reached.append(search.push(cheapest, budget, _Aim(factor, column, sign)))
    return np.array([np.min(reached, axis=0), np.max(reached, axis=0)])
