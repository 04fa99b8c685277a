"""One implicit step of Richards' equation, in its mixed form, by Newton's method.

The unknown is u: head = -SCALE (exp(-u) - 1) below saturation, and SCALE u above it. Newton's method takes dry sand far
better in u than in the head, and tables that are even in u need no powers or logarithms.
"""

import numpy as np
from numba import njit

from soilgrid.models.column.problem import Soil

SCALE_CM = 2.0
STEP, ENTRIES = 0.01, 1600  # down to a head of -1.8e7 cm
STORAGE_PER_CM = 1e-7  # keeps a saturated column from being singular
LINEAR_CM = 1.0
TOLERANCE_CM = 2e-6
MOST_ITERATIONS = 14
HEAD, WATER, CONDUCTIVITY = 0, 1, 2


def to_unknown(head_cm: np.ndarray) -> np.ndarray:
    return np.where(head_cm < 0, -np.log1p(np.abs(head_cm) / SCALE_CM), head_cm / SCALE_CM)


def tabulate(soil: Soil) -> np.ndarray:
    """Head, water content and conductivity at u = 0, -STEP...

    Within 1 cm of saturation conductivity is linear in the head. Mualem's curve is infinitely steep there for clays.
    """
    head = -SCALE_CM * np.expm1(STEP * np.arange(ENTRIES))
    near = np.interp(head, [-LINEAR_CM, 0], [float(soil.conductivity(-LINEAR_CM)), soil.ks_cm_d])
    water = soil.water_content(head) + STORAGE_PER_CM * head.clip(-100)
    return np.column_stack([head, water, np.where(head > -LINEAR_CM, near, soil.conductivity(head))])


@njit(cache=True, nogil=True, error_model="numpy")
def look_up(u: np.ndarray, tables: np.ndarray, layer: np.ndarray, state: np.ndarray, slope: np.ndarray) -> None:
    for i in range(len(u)):
        if u[i] > 0:
            slope[i, HEAD], slope[i, WATER], slope[i, CONDUCTIVITY] = SCALE_CM, STORAGE_PER_CM * SCALE_CM, 0.0
            for part in range(3):
                state[i, part] = tables[layer[i], 0, part] + slope[i, part] * u[i]
        else:
            entry = min(int(-u[i] * (1 / STEP)), ENTRIES - 2)
            for part in range(3):
                slope[i, part] = (tables[layer[i], entry, part] - tables[layer[i], entry + 1, part]) * (1 / STEP)
                state[i, part] = tables[layer[i], entry, part] + slope[i, part] * (u[i] + entry * STEP)


@njit(cache=True, nogil=True, error_model="numpy")
def stress(head: float, feddes: np.ndarray) -> tuple[float, float]:
    """The share of the demand that roots meet, and its slope. `feddes` is the four heads, from wet to dry."""
    if head >= feddes[0] or head <= feddes[3]:
        return 0.0, 0.0
    if head > feddes[1]:
        return (head - feddes[0]) / (feddes[1] - feddes[0]), 1 / (feddes[1] - feddes[0])
    if head < feddes[2]:
        return (head - feddes[3]) / (feddes[2] - feddes[3]), 1 / (feddes[2] - feddes[3])
    return 1.0, 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def solve_tridiagonal(system: np.ndarray) -> None:
    """Rows of below, diagonal, above and right-hand side. The solution replaces the last."""
    above = known = 0.0
    for i in range(len(system)):
        pivot = 1 / (system[i, 1] - system[i, 0] * above)
        above, known = system[i, 2] * pivot, (system[i, 3] - system[i, 0] * known) * pivot
        system[i, 2], system[i, 3] = above, known
    for i in range(len(system) - 2, -1, -1):
        system[i, 3] -= system[i, 2] * system[i + 1, 3]


@njit(cache=True, nogil=True, error_model="numpy")
def flow_step(
    u: np.ndarray,
    stored_cm: np.ndarray,
    days: float,
    supply: float,
    inflow: np.ndarray,
    demand: np.ndarray,
    feddes: np.ndarray,
    driest: float,
    fixed_bottom: bool,
    grid: np.ndarray,
    tables: np.ndarray,
    layer: np.ndarray,
    state: np.ndarray,
    slope: np.ndarray,
    system: np.ndarray,
    flux: np.ndarray,
    uptake: np.ndarray,
) -> int:
    """Update u, the downward `flux` at each edge and `uptake`. Returns the iterations taken, or -1 if they fail.

    `grid` holds each node's thickness and 1 / its distance to the next. The surface takes `supply` unless that would
    make it wetter than saturated or drier than `driest`. Each node takes its `inflow`, in cm/d.
    """
    last = len(u) - 1
    for iteration in range(MOST_ITERATIONS):
        look_up(u, tables, layer, state, slope)
        flux[0], from_above, from_self, worst = supply, 0.0, 0.0, 0.0
        for i in range(last + 1):
            if i < last:
                mean = 0.5 * (state[i, CONDUCTIVITY] + state[i + 1, CONDUCTIVITY])
                gradient = (state[i, HEAD] - state[i + 1, HEAD]) * grid[i, 1] + 1
                flux[i + 1] = mean * gradient
                by_self = 0.5 * slope[i, CONDUCTIVITY] * gradient + mean * grid[i, 1] * slope[i, HEAD]
                by_next = 0.5 * slope[i + 1, CONDUCTIVITY] * gradient - mean * grid[i, 1] * slope[i + 1, HEAD]
            else:
                flux[i + 1], by_self, by_next = state[i, CONDUCTIVITY], slope[i, CONDUCTIVITY], 0.0
            met, change = stress(state[i, HEAD], feddes) if demand[i] > 0 else (0.0, 0.0)
            uptake[i] = met * demand[i]
            excess = (
                state[i, WATER] * grid[i, 0] - stored_cm[i] + days * (flux[i + 1] - flux[i] + uptake[i] - inflow[i])
            )
            system[i, 0], system[i, 2], system[i, 3] = -days * from_above, days * by_next, -excess
            system[i, 1] = slope[i, WATER] * grid[i, 0] + days * (
                by_self - from_self + change * demand[i] * slope[i, HEAD]
            )
            from_above, from_self = by_self, by_next
            at_limit = i == 0 and ((u[0] >= 0 and excess < 0) or (u[0] <= driest and excess > 0))
            if at_limit or (i == last and fixed_bottom):  # the head is held, and the flux follows from the balance
                flux[0 if i == 0 else i + 1] += excess / days if i == 0 else -excess / days
                system[i, 0], system[i, 1], system[i, 2], system[i, 3] = 0.0, 1.0, 0.0, 0.0
            if not abs(system[i, 3]) <= worst:
                worst = abs(system[i, 3]) if np.isfinite(system[i, 3]) else np.inf
        if worst < TOLERANCE_CM:
            return iteration
        if worst == np.inf:
            break
        solve_tridiagonal(system)
        limit = 1.0 if iteration < 7 else 0.3
        for i in range(last + 1):
            moved = u[i] + system[i, 3]
            if not np.isfinite(moved):
                return -1
            if u[i] > 0:
                u[i] = max(moved, -0.02)  # the slopes change at saturation: stop just past it
            else:
                u[i] = min(max(moved, u[i] - limit), u[i] + limit, 0.02)
        u[0] = min(max(u[0], driest), 0.0)
    return -1
