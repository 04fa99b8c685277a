"""The classes of groundwater quality of GB/T 14848-2017, in mg/L."""

from functools import cache
from typing import Literal, get_args

import numpy as np

from soilgrid.messages import require_known
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.standards.tables import table

Quality = Literal["I", "II", "III", "IV"]

QUALITIES = (*get_args(Quality), "V")


@cache
def _indicators() -> dict[str, str]:
    rows = table("gbt14848", "pollutant").fillna("")
    spellings = {name: (name, row["name_zh"], *row["aliases"].split(";")) for name, row in rows.iterrows()}
    return {name_key(spelling): name for name in spellings for spelling in spellings[name] if spelling}


@cache
def totals() -> dict[str, list[str]]:
    """What the standard limits as a sum, and the parts of each."""
    return table("gbt14848", "pollutant")["parts"].dropna().str.split(";").to_dict()


def indicator_of(name: str) -> str | None:
    """The standard's indicator of that name, or the part of a total.

    >>> [indicator_of(name) for name in ("氨氮", "NH3-N", "三氯甲烷", "1,2,4-三氯苯", "Cr")]
    ['ammonia nitrogen', 'ammonia nitrogen', 'chloroform', '1,2,4-三氯苯', None]
    """
    parts = {name_key(part): part for parts in totals().values() for part in parts}
    key = name_key(canonical(name))
    return _indicators().get(key) or parts.get(key)


def total_of(pollutant: str) -> str | None:
    return next((total for total, parts in totals().items() if pollutant in parts), None)


def gbt14848(pollutant: str, quality: Quality = "III") -> float | None:
    """The most mg/L that groundwater of a class may hold; None if the standard has no value.

    Class III is fit to drink, and class IV for farming and some industry.

    >>> gbt14848("苯"), gbt14848("ammonia", "IV"), gbt14848("Cr")
    (0.01, 1.5, None)
    """
    require_known("quality", [quality], get_args(Quality))
    name = _indicators().get(name_key(pollutant)) or _indicators().get(name_key(canonical(pollutant)))
    return float(table("gbt14848", "pollutant").at[name, quality]) if name else None


def quality_class(pollutant: str, mg_l: np.ndarray) -> np.ndarray:
    """1 to 5. A value on a limit has the better class, and so has one whose classes share a limit.

    >>> quality_class("As", np.array([0.001, 0.0011, 0.05, 0.06])).tolist()
    [1, 3, 4, 5]
    """
    limits = table("gbt14848", "pollutant").loc[pollutant, list(get_args(Quality))].to_numpy(float)
    return 1 + np.searchsorted(limits * ON_THE_LIMIT, mg_l)
