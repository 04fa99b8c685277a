"""The simulated time, in days from the first year's start. Every year has 365."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from soilgrid.models.releases import YEAR_D
from soilgrid.studies.inventory.inputs import Entry

AFTER_ACCIDENT_D = np.array([0, 1, 2, 4, 8, 16])  # the soil is at its worst soon after


@dataclass(frozen=True, eq=False)
class Timeline:
    years: np.ndarray
    days: np.ndarray  # 0, and each day at whose end the soil is looked at: every month, and after accidents

    @classmethod
    def of(cls, years: np.ndarray, entries: Sequence[Entry]) -> "Timeline":
        months = np.round(np.arange(12 * len(years) + 1) * YEAR_D / 12).astype(int)
        monthly = cls(years, months)
        accidents = [monthly.span(entry)[0] + AFTER_ACCIDENT_D for entry in entries if entry.date]
        return cls(years, np.unique(np.concatenate([months, *accidents]).clip(max=months[-1])))

    @property
    def year_ends(self) -> np.ndarray:
        """Their places in `days[1:]`."""
        return np.flatnonzero(self.days[1:] % YEAR_D == 0)

    @property
    def year(self) -> np.ndarray:
        """Of each of `days[1:]`."""
        return self.years[(self.days[1:] - 1) // YEAR_D]

    def span(self, entry: Entry) -> tuple[int, int]:
        """The days on which a release starts and stops."""
        first, last = int(self.years[0]), int(self.years[-1])
        if entry.date:
            start = (entry.date.year - first) * YEAR_D + min(entry.date.timetuple().tm_yday, YEAR_D) - 1
            stop = start + 1
        else:
            start, stop = (
                ((entry.start_year or first) - first) * YEAR_D,
                ((entry.end_year or last) + 1 - first) * YEAR_D,
            )
        whole = len(self.years) * YEAR_D
        return min(max(start, 0), whole), min(max(stop, 0), whole)

    def times_released(self, entry: Entry) -> np.ndarray:
        """How many times its yearly amount, or the accident, has been released by the end of each year."""
        start, stop = self.span(entry)
        return ((np.arange(1, len(self.years) + 1) * YEAR_D).clip(start, stop) - start) / days_of(entry)


def days_of(entry: Entry) -> int:
    """The days over which an entry's amounts are released."""
    return 1 if entry.date else YEAR_D
