"""Screening and intervention values of GB 36600 and GB 15618, and regional backgrounds, in mg/kg."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from soilgrid.messages import Bilingual, InputError, about, listed, note, require_known, tr, warn
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.standards.tables import table

Limit = Literal["screening", "intervention"]

LIMITS: tuple[Limit, Limit] = ("screening", "intervention")
ON_THE_LIMIT = 1 + 1e-12  # a value on a limit must not pass it through a change of unit
PH_BANDS = (5.5, 6.5, 7.5)
PARENT_PROVINCES = {("Hainan", "海南"): "Guangdong", ("Chongqing", "重庆"): "Sichuan"}


def gb36600(pollutant: str, land_class: int = 1, limit: Limit = "screening") -> float | None:
    """mg/kg for development land of class 1 or 2; None if the standard has no value.

    A pollutant is a symbol, a name or a CAS number.

    >>> gb36600("六氯苯"), gb36600("7440-43-9", 2, "intervention"), gb36600("Cr")
    (0.33, 172.0, None)
    """
    require_known("land_class", [land_class], (1, 2))
    require_known("limit", [limit], get_args(Limit))
    rows, name = table("gb36600", "pollutant"), canonical(pollutant)
    return float(rows.at[name, f"{limit}_{land_class}"]) if name in rows.index else None


def gb15618(
    pollutant: str, ph: ArrayLike, land_type: ArrayLike = "other", limit: Limit = "screening"
) -> np.ndarray | None:
    """For agricultural land of type paddy, orchard or other; None if the standard has no value.

    >>> gb15618("Cd", [5.5, 5.6, 8], "paddy")
    array([0.3, 0.4, 0.8])
    """
    require_known("land_type", set(np.ravel(land_type).tolist()), ("paddy", "orchard", "other"))
    require_known("limit", [limit], get_args(Limit))
    rows = table("gb15618")
    rows = rows[(rows["pollutant"] == canonical(pollutant)) & (rows["kind"] == limit)].set_index("land_type")
    if rows.empty:
        return None
    ph = np.asarray(ph, float)
    band = np.where(np.isnan(ph), 4, np.searchsorted(PH_BANDS, ph.round(6)))

    def values(kind: str) -> np.ndarray:
        bands = rows.loc[kind, ["to_5_5", "to_6_5", "to_7_5", "above"]].to_numpy(float)
        return np.append(bands, np.nan if np.ptp(bands) else bands[0])[band]

    special = next((kind for kind in rows.index if kind != "other"), "other")
    return np.where(np.asarray(land_type) == special, values(special), values("other"))


def is_excused_by_background(pollutant: str) -> bool:
    return bool(table("gb36600", "pollutant")["up_to_background"].get(pollutant, 0))


def _province_of(region: str) -> str:
    """The row of backgrounds that stands for a region."""
    rows, wanted = table("backgrounds", "region"), name_key(region)
    provinces = {(name, chinese): name for name, chinese in rows["name_zh"].items()} | PARENT_PROVINCES
    for (name, chinese), province in provinces.items():
        if name_key(name) == wanted or wanted.startswith(chinese):
            if province != name:
                parent = Bilingual(province, rows.at[province, "name_zh"])
                note(
                    tr(
                        "The survey of 1990 counted {region} with {parent}.",
                        region=Bilingual(name, chinese),
                        parent=parent,
                    )
                )
            return province
    names = listed((Bilingual(*names) for names in provinces), 40)
    raise InputError(tr("there are no backgrounds for {region}. Choose from {names}.", region=region, names=names))


def regional_background(pollutant: str, region: str) -> float | None:
    """The national mean stands in where a province has none."""
    rows = table("backgrounds", "region")
    row = rows.loc[_province_of(region)]
    if pollutant not in rows.columns:
        return None
    if np.isnan(row[pollutant]):
        lacking = Bilingual(row.name, row["name_zh"])
        warn(about(pollutant, "{province} has no background for it, so the national mean is used.", province=lacking))
        row = rows.loc["China"]
    province, is_checked = Bilingual(row.name, row["name_zh"]), pollutant in str(row["agreed"]).split(";")
    caveat = "" if is_checked else tr(", not checked against its source")
    warn(
        tr(
            "The background of {pollutant} is {row:g} mg/kg, the 1990 mean for {province}{caveat}. "
            "Set [pollutant.{pollutant}] background to a local value.",
            pollutant=pollutant,
            row=row[pollutant],
            province=province,
            caveat=caveat,
        )
    )
    return float(row[pollutant])
