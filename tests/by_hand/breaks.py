"""Natural breaks, by trying every way to cut the sorted values."""

from itertools import combinations

import numpy as np


def natural_breaks(values, classes):
    """The top of each class but the last."""
    ordered = np.sort(values)
    cuts = np.array([(0, *inner, len(ordered)) for inner in combinations(range(1, len(ordered)), classes - 1)])
    sums = np.diff(np.r_[0, np.cumsum(ordered)][cuts])
    between_classes = (sums**2 / np.diff(cuts)).sum(axis=1)
    return ordered[cuts[between_classes.argmax(), 1:-1] - 1]


def classify(values, breaks):
    return 1 + sum(values > top * (1 + 1e-11) for top in breaks)
