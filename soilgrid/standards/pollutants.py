"""Pollutants by any of their names, and their default properties."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from soilgrid.messages import Bilingual, tr
from soilgrid.standards.tables import flag_unchecked, table

SIGNS = str.maketrans("[]’′", "()''")


def name_key(name: str) -> str:
    """A name without its case, spacing, or the width of its letters."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", name).translate(SIGNS)).casefold()


@cache
def _symbols() -> dict[str, str]:
    symbols: dict[str, str] = {}
    for pollutant, row in table("substances", "pollutant").fillna("").iterrows():
        names = pollutant, row["name_zh"], row["cas"], *row["aliases"].split(";")
        symbols |= {name_key(name): pollutant for name in names if name}
    for symbol, row in table("elements", "symbol").fillna("").iterrows():
        for name in (symbol, row["name_en"], row["name_zh"], *filter(None, row["aliases"].split(";"))):
            for prefix in ("", "total", "总", "全"):
                symbols[name_key(prefix + name)] = symbol
    return symbols


def canonical(name: str) -> str:
    """The symbol or English name of a known pollutant; any other name as it is.

    >>> [canonical(name) for name in ("镉", "Cadmium", "总汞", "六价铬", "苯并(a)芘", "71-43-2", "PFOA")]
    ['Cd', 'Cd', 'Hg', 'Cr(VI)', 'benzo[a]pyrene', 'benzene', 'PFOA']
    """
    return _symbols().get(name_key(name), name.strip())


def is_known(name: str) -> bool:
    return name_key(name) in _symbols()


def layer_suffix(pollutant: str) -> str:
    """How a pollutant ends the name of a layer.

    >>> layer_suffix("Cr(VI)"), layer_suffix("1,2-dichloroethane")
    ('Cr_VI', '1_2_dichloroethane')
    """
    return re.sub(r"\W+", "_", pollutant).strip("_")


def chinese_name(pollutant: str) -> str:
    tables = table("elements", "symbol"), table("substances", "pollutant"), table("gbt14848", "pollutant")
    return next((rows.at[pollutant, "name_zh"] for rows in tables if pollutant in rows.index), pollutant)


def display_name(pollutant: str) -> str:
    return str(Bilingual(pollutant, chinese_name(pollutant)))


def is_organic(pollutant: str) -> bool:
    return table("substances", "pollutant")["group"].get(pollutant, "inorganic") != "inorganic"


def _factor(name: str, pollutant: str, what: str, key: str) -> float | None:
    rows = table(name, "pollutant")
    if pollutant not in rows.index:
        return None
    flag_unchecked(rows.loc[pollutant], what, f"[pollutant.{pollutant}] {key}")
    return float(rows.at[pollutant, "factor"])


def toxic_response(pollutant: str) -> float | None:
    what = tr("toxic response factor of {pollutant}", pollutant=pollutant)
    return _factor("toxic_response", pollutant, what, "toxicity_weight")


def uptake_factor(pollutant: str) -> float | None:
    what = tr("plant uptake factor of {pollutant}", pollutant=pollutant)
    return _factor("plant_uptake", pollutant, what, "uptake_factor")


def kd_from_ph(pollutant: str, *, with_carbon: bool = False) -> Callable[..., Any] | None:
    """Kd in L/kg as a function of pH and organic carbon (%): Sauvé's regression, or the EPA's values by pH alone."""
    what, key = tr("Kd of {pollutant}", pollutant=pollutant), f"[pollutant.{pollutant}] kd_l_kg"
    if with_carbon and pollutant in (planes := table("kd_from_carbon", "pollutant")).index:
        plane = planes.loc[pollutant]
        flag_unchecked(plane, what, key)
        return lambda ph, carbon: 10 ** (plane["intercept"] + plane["per_ph"] * ph) * carbon ** plane["per_lg_carbon"]
    if pollutant in (regressions := table("kd_from_ph", "pollutant")).index:
        line = regressions.loc[pollutant]
        flag_unchecked(line, what, key)
        return lambda ph, carbon=None: 10 ** (line["intercept"] + line["per_ph"] * ph)
    if pollutant in (defaults := table("kd_defaults", "pollutant")).index:
        flag_unchecked(defaults.loc[pollutant], what, key)
        return lambda ph, carbon=None: screening_kd_l_kg(pollutant, ph)
    return None


def screening_kd_l_kg(pollutant: str, ph: Any) -> Any:
    """The EPA's value for a metal of the table kd_defaults.

    >>> round(float(screening_kd_l_kg("Cd", 6.8)))
    75
    """
    row = table("kd_defaults", "pollutant").loc[pollutant, ["kd_ph_4_9", "kd_ph_6_8", "kd_ph_8_0"]]
    return np.exp(np.interp(ph, [4.9, 6.8, 8.0], np.log(row.to_numpy(float))))
