"""Ordinary kriging as textbooks write it: one linear system, with a spherical variogram."""

from dataclasses import asdict, dataclass

import numpy as np
from scipy.spatial.distance import cdist


@dataclass(frozen=True)
class Spherical:
    nugget: float
    partial_sill: float
    range_m: float

    @property
    def keys(self):
        return {"model": "spherical", **asdict(self)}

    def covariance(self, first, second):
        """Without the nugget."""
        lag = (cdist(first, second) / self.range_m).clip(max=1)
        return self.partial_sill * (1 - 1.5 * lag + 0.5 * lag**3)

    def solve(self, places, points):
        """The weights (places, points), and each point's Lagrange term and variance."""
        system = np.ones((len(places) + 1, len(places) + 1))
        system[:-1, :-1] = self.covariance(places, places) + self.nugget * np.eye(len(places))
        system[-1, -1] = 0
        right = np.vstack([self.covariance(places, points), np.ones(len(points))])
        solution = np.linalg.solve(system, right)
        variance = self.nugget + self.partial_sill - (solution * right).sum(axis=0)
        return solution[:-1], -solution[-1], variance

    def leave_one_out(self, places, values):
        """Each value's estimate from the others, and its standard deviation."""
        rows = []
        for left_out in range(len(places)):
            weights, _, variance = self.solve(np.delete(places, left_out, axis=0), places[[left_out]])
            rows.append((np.delete(values, left_out) @ weights[:, 0], variance[0] ** 0.5))
        return np.transpose(rows)

    def error_correlation(self, places, columns):
        """Between the standardised leave-one-out errors of several quantities."""
        estimates, deviations = np.transpose([self.leave_one_out(places, own) for own in columns], (1, 0, 2))
        return np.corrcoef((columns - estimates) / deviations)

    def error_covariance(self, places, points):
        """Between the kriging errors at the points, without their own nuggets."""
        weights = self.solve(places, points)[0]
        shared = self.covariance(points, places) @ weights
        among = self.covariance(places, places) + self.nugget * np.eye(len(places))
        return self.covariance(points, points) - shared - shared.T + weights.T @ among @ weights


def inverse_distance(places, values, points):
    weights = cdist(points, places) ** -2
    return weights @ values / weights.sum(axis=1)
