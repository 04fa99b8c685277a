"""The 16-sector wind rose and its pollution coefficients (zoning guideline, appendix C)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from soilgrid.messages import InputError, tr

SECTORS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
SECTOR_DEG = 22.5
CALM_M_S = 0.2
DISTINCT_SHARE = 0.3
STEPS_DEG = (45, 30, 20, 15, 10, 5)
FEWEST_DIRECTIONS = 5  # fewer may be multiples of a step by chance


def _on_step(direction_deg: np.ndarray, step_deg: float) -> np.ndarray:
    # Stations that report 8 points often round them again to tens: 50 for NE, 140 for SE.
    slack_deg = 5 if step_deg == 45 else 0
    return np.abs(direction_deg - _nearest(direction_deg, step_deg)) < slack_deg + 1e-6


def _nearest(direction_deg: np.ndarray, step_deg: float) -> np.ndarray:
    return np.round(direction_deg / step_deg) * step_deg


def recorded_step_deg(direction_deg: ArrayLike) -> float:
    """The step to which directions were rounded, or 0 if it is finer than 5 degrees or is the 16 sectors themselves.

    >>> [recorded_step_deg(np.arange(0, 360, step)) for step in (1, 10, 22.5, 45)]
    [0, 10, 0, 45]
    """
    direction = np.asarray(direction_deg, float)
    direction = direction[~np.isnan(direction)] % 360
    # Last, a series that is only partly in tens of degrees, as when a station changed its instrument.
    for step, share in (*((step, 0.98) for step in STEPS_DEG), (10, 0.25)):
        on_step = _on_step(direction, step)
        distinct = np.unique(_nearest(direction[on_step], step) % 360)
        if len(distinct) >= FEWEST_DIRECTIONS and on_step.mean() >= share:
            return step
    return 0


def _sector_shares(direction_deg: np.ndarray, step_deg: float) -> np.ndarray:
    """(n, 16): the part in each sector of the arc that a rounded direction stands for."""
    shares = np.eye(16)[np.floor(direction_deg / SECTOR_DEG + 0.5).astype(int) % 16]
    if step_deg:
        rounded = _on_step(direction_deg, step_deg)
        away = (_nearest(direction_deg[rounded, None], step_deg) - np.arange(16) * SECTOR_DEG + 180) % 360 - 180
        start, end = (np.clip(away + side * step_deg / 2, -SECTOR_DEG / 2, SECTOR_DEG / 2) for side in (-1, 1))
        shares[rounded] = (end - start) / step_deg
    return shares


@dataclass(frozen=True, eq=False)
class WindRose:
    """For each sector that the wind comes from, clockwise from north: its share of all records, and its mean speed.

    >>> rose = WindRose(frequency=np.full(16, 0.05), speed_m_s=np.full(16, 2.0), mean_speed_m_s=1.6)
    >>> rose.calm, float(rose.coefficient[0])
    (0.2, 0.025)
    """

    frequency: np.ndarray
    speed_m_s: np.ndarray
    mean_speed_m_s: float  # of all records, calms included

    @classmethod
    def from_records(
        cls,
        direction_deg: ArrayLike,
        speed_m_s: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        step_deg: float | None = None,
    ) -> "WindRose":
        """From observations, or from the rows of a frequency table with their frequencies as `weights`.

        A speed of 0.2 m/s or less is calm, whatever the direction. Other records with a NaN count nowhere.
        A direction rounded to `step_deg` stands for an arc that wide, and is shared among the sectors under it.
        The step is detected unless it is given; 0 turns the sharing off.

        >>> rose = WindRose.from_records([0, 350, 90, np.nan], [1, 3, 5, 0])
        >>> rose.coefficient[[0, 4]], rose.calm
        (array([0.25, 0.05]), 0.25)
        """
        direction, speed = np.asarray(direction_deg, float), np.asarray(speed_m_s, float)
        weight = np.ones(len(speed)) if weights is None else np.nan_to_num(np.asarray(weights, float))
        calm = speed <= CALM_M_S + 1e-6  # 0.2 may have been through single precision or a change of unit
        blowing = ~calm & ~np.isnan(speed) & ~np.isnan(direction)
        if not weight[blowing].sum() > 0:
            raise InputError(
                tr("no record has both a direction and a speed above 0.2 m/s. Check the columns and their units.")
            )
        step_deg = recorded_step_deg(direction[~calm]) if step_deg is None else step_deg
        distinct, which = np.unique(direction[blowing], return_inverse=True)
        shares = _sector_shares(distinct, step_deg)
        records = np.bincount(which, weight[blowing]) @ shares
        run = np.bincount(which, (weight * speed)[blowing]) @ shares
        total = records.sum() + weight[calm].sum()
        mean_speed = (run.sum() + (weight * speed)[calm].sum()) / total
        return cls(records / total, np.divide(run, records, out=np.full(16, np.nan), where=records > 0), mean_speed)

    @property
    def calm(self) -> float:
        return max(round(1 - float(self.frequency.sum()), 14), 0.0)

    @property
    def coefficient(self) -> np.ndarray:
        """P = frequency / mean speed."""
        return np.nan_to_num(self.frequency / self.speed_m_s)

    @property
    def has_prevailing_wind(self) -> bool:
        """Whether three adjacent sectors hold 30% of the records."""
        return bool(self.prevailing_sectors.any())

    @property
    def prevailing_sectors(self) -> np.ndarray:
        """Marks the three adjacent sectors that hold most records, if that is 30% or more."""
        three = self.frequency + np.roll(self.frequency, 1) + np.roll(self.frequency, -1)
        middle = np.lexsort((self.frequency, three.round(12)))[-1]
        return ((np.arange(16) - middle + 1) % 16 < 3) & (three.max() >= DISTINCT_SHARE - 1e-12)

    def radii_m(self, max_radius_m: ArrayLike) -> np.ndarray:
        """R = Rmax P / max(P): how far the wind from each sector carries. Rmax may differ by sector."""
        return np.asarray(max_radius_m) * self.coefficient / self.coefficient.max()

    def to_frame(self) -> pd.DataFrame:
        """A frequency table, with the calms as direction C."""
        calm_run = self.mean_speed_m_s - np.nansum(self.frequency * self.speed_m_s)
        return pd.DataFrame(
            {
                "direction": [*SECTORS, "C"],
                "frequency": [*self.frequency, self.calm],
                "speed_m_s": [*self.speed_m_s, max(round(calm_run / self.calm, 9), 0) if self.calm else np.nan],
                "coefficient": [*self.coefficient, np.nan],
                "radius_share": [*self.radii_m(1), np.nan],
            }
        )
