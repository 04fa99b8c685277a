"""Ordinary kriging as the textbook writes it, to hold the quick forms against."""

import numpy as np
from scipy.spatial.distance import cdist

from soilgrid.geostats import Variogram
from soilgrid.geostats.covariance import Covariance

NUGGET = 0.2
COVARIANCE = Covariance((Variogram("exponential", NUGGET, 0.5, 40), Variogram("gaussian", 0, 0.9, 90)))


def between(first, second):
    """`COVARIANCE` without its nugget."""
    distance = cdist(first, second)
    return 0.5 * np.exp(-distance / 40) + 0.9 * np.exp(-((distance / 90) ** 2))


def among(xy):
    return between(xy, xy) + NUGGET * np.eye(len(xy))


def kriged(xy, points):
    """The weights (points, samples), the Lagrange terms, and the covariance of the errors without the nugget."""
    system = np.block([[among(xy), np.ones((len(xy), 1))], [np.ones(len(xy)), 0]])
    toward = np.vstack([between(xy, points), np.ones(len(points))])
    solution = np.linalg.solve(system, toward)
    return solution[:-1].T, -solution[-1], between(points, points) - toward.T @ solution
