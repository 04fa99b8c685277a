"""One step of advection and dispersion, with sorption and decay, that conserves mass and keeps it positive."""

import math

import numpy as np
from numba import njit

from soilgrid.models.column.flow import solve_tridiagonal

# Columns of a solute's properties. SORPTION is bulk density times Kd.
SORPTION, EXPONENT, DISPERSIVITY, DIFFUSION, DECAY_WATER, DECAY_SOLID = range(6)
COURANT = 1.0
MOST_DECAY = 0.2  # rate times step
TRACE = 1e-30


@njit(cache=True, nogil=True, error_model="numpy")
def dissolved(mass: float, water: float, sorption: float, exponent: float) -> float:
    """The c with water c + sorption c^exponent = mass, all for one slice."""
    if exponent == 1 or sorption == 0 or mass < TRACE:
        return mass / (water + (sorption if exponent == 1 else sorption * TRACE ** (exponent - 1)))
    c = min(mass / water, (mass / sorption) ** (1 / exponent))
    for _ in range(40):  # Newton's method in ln c, from above, where it cannot overshoot
        held = sorption * c**exponent
        change = (water * c + held - mass) / (water * c + exponent * held)
        c *= math.exp(-change)
        if not change > 1e-9:
            break
    return c


@njit(cache=True, nogil=True, error_model="numpy")
def _decay(
    mass: np.ndarray,
    c: np.ndarray,
    properties: np.ndarray,
    before_cm: np.ndarray,
    after_cm: np.ndarray,
    elapsed: float,
    days: float,
) -> float:
    """Update `mass` and `c`, and return what was lost. `elapsed` is the share of the way from before to after."""
    decayed = 0.0
    for i in range(len(mass)):
        if mass[i] > 0:
            wet = min((before_cm[i] + (after_cm[i] - before_cm[i]) * elapsed) * c[i] / mass[i], 1.0)
            lost = -math.expm1(-days * (properties[i, DECAY_WATER] * wet + properties[i, DECAY_SOLID] * (1 - wet)))
            decayed += lost * mass[i]
            mass[i], c[i] = mass[i] * (1 - lost), c[i] * (1 - lost)
    return decayed


@njit(cache=True, nogil=True, error_model="numpy")
def transport_step(
    mass: np.ndarray,
    properties: np.ndarray,
    before_cm: np.ndarray,
    after_cm: np.ndarray,
    flux: np.ndarray,
    tortuous: np.ndarray,
    grid: np.ndarray,
    days: float,
    source: np.ndarray,
    system: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    """Update the mass in each slice, which gains its `source` a day.

    Returns what left at the bottom, and what decayed.
    """
    last, courant, fastest_decay, linear = len(mass) - 1, 0.0, 0.0, True
    for i in range(last + 1):
        node = properties[i]
        linear &= node[EXPONENT] == 1
        fastest_decay = max(fastest_decay, node[DECAY_WATER], node[DECAY_SOLID])
        c = dissolved(mass[i], before_cm[i], node[SORPTION] * grid[i, 0], node[EXPONENT])
        work[i, 0] = c
        if 0 < i < last:
            held = (
                node[SORPTION] * grid[i, 0]
                if node[EXPONENT] == 1
                else node[EXPONENT] * (mass[i] / c - before_cm[i])
                if c > 0
                else np.inf
            )
            courant = max(courant, abs(flux[i + 1]) * days / (after_cm[i] + held))
    steps = min(int(max(courant / COURANT, fastest_decay * days / MOST_DECAY)) + 1, 500)
    dt, left, decayed = days / steps, 0.0, 0.0
    c, down, up, capacity, explicit = work[:, 0], work[:, 1], work[:, 2], work[:, 3], work[:, 4]
    for step in range(1, steps + 1):
        if fastest_decay:  # half before and half after, so that what enters during the step decays for half of it
            decayed += _decay(mass, c, properties, before_cm, after_cm, (step - 1) / steps, dt / 2)
        # Crank-Nicolson, but as implicit as it must be to stay positive. What that smears is taken off the dispersion.
        implicit = 0.5
        for trial in range(2):
            stiffness = 0.0
            for i in range(last + 1):
                node, q = properties[i], flux[i + 1]
                water = before_cm[i] + (after_cm[i] - before_cm[i]) * (step - 1) / steps
                held = node[SORPTION] * grid[i, 0]
                capacity[i] = (
                    water + held
                    if node[EXPONENT] == 1 or held == 0
                    else mass[i] / c[i]
                    if c[i] > 0
                    else water + held * TRACE ** (node[EXPONENT] - 1)
                )
                if i < last:
                    spread = (
                        0.5 * (node[DISPERSIVITY] + properties[i + 1, DISPERSIVITY]) * abs(q)
                        + node[DIFFUSION] * tortuous[i]
                    )
                    spread -= (implicit - 0.5) * q * q * dt * grid[i, 0] / capacity[i]
                    mixing = max(spread * grid[i, 1], 0.5 * abs(q))
                    down[i], up[i] = mixing + 0.5 * q, mixing - 0.5 * q
                else:
                    down[i], up[i] = max(q, 0.0), 0.0
                stiffness = max(stiffness, dt * (down[i] + (up[i - 1] if i else 0.0)) / capacity[i])
            if trial or stiffness <= 2:
                break
            implicit = 1 - 1 / stiffness
        for i in range(last + 1):
            gained = (
                (down[i - 1] * c[i - 1] - up[i - 1] * c[i] if i else 0.0)
                - down[i] * c[i]
                + (up[i] * c[i + 1] if i < last else 0.0)
            )
            explicit[i] = mass[i] + (1 - implicit) * dt * gained + dt * source[i]
            capacity[i] += (after_cm[i] - before_cm[i]) / steps
        left += (1 - implicit) * dt * down[last] * c[last]
        for _ in range(
            1 if linear else 50
        ):  # each pass conserves mass, and brings the capacities nearer to the isotherm's
            for i in range(last + 1):
                system[i, 0], system[i, 2] = -implicit * dt * down[i - 1] if i else 0.0, -implicit * dt * up[i]
                system[i, 1], system[i, 3] = (
                    capacity[i] + implicit * dt * (down[i] + (up[i - 1] if i else 0.0)),
                    explicit[i],
                )
            solve_tridiagonal(system)
            change = highest = 0.0
            for i in range(last + 1):
                c[i] = system[i, 3] if system[i, 3] > 1e-200 else 0.0
                mass[i] = capacity[i] * c[i]
                if not linear:
                    water = before_cm[i] + (after_cm[i] - before_cm[i]) * step / steps
                    c[i] = dissolved(mass[i], water, properties[i, SORPTION] * grid[i, 0], properties[i, EXPONENT])
                    change, highest = max(change, abs(c[i] - system[i, 3])), max(highest, c[i])
                    capacity[i] = mass[i] / c[i] if c[i] > 0 else capacity[i]
            if change <= 1e-4 * highest:
                break
        left += implicit * dt * down[last] * system[last, 3]
        if fastest_decay:
            decayed += _decay(mass, c, properties, before_cm, after_cm, step / steps, dt / 2)
    return left, decayed
