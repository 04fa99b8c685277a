"""Where high parts from low, in risk and in net benefit, and whether one parcel decides it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, about, figure_text, listed, regarding, tr, warn
from soilgrid.models.breaks import natural_breaks
from soilgrid.studies.sites.schema import Ranking

KEYS = {"risk": "risk_threshold", "net_benefit_cny": "benefit_threshold_cny"}
MANY_MOVED = 1 / 3  # of the other parcels


@dataclass(frozen=True)
class Split:
    threshold: float  # NaN if the parcels cannot be told apart
    set_by: str | None = None  # the one parcel that sets it, if one does
    swayed: frozenset[str] = frozenset()  # the parcels that would change sides without that one


@regarding(Topic.ZONES)
def split(table: pd.DataFrame, name: str, options: Ranking) -> Split:
    """Of the column `name`, which is one of KEYS."""
    values, given = table.set_index("name")[name].dropna(), getattr(options, KEYS[name])
    if given is not None:
        return Split(_no_loss_is_high(given))
    if values.nunique() > 1:
        return _natural_split(values, name)
    if name == "net_benefit_cny" and values.max() <= 0:
        return Split(0.0)
    warn(about(name, "it does not tell the parcels apart, so there are no zones. Add data, or set its threshold."))
    return Split(np.nan)


def _no_loss_is_high(given: float) -> float:
    if given < 0:
        warn(
            about(
                "[ranking] benefit_threshold_cny",
                "a net loss is never a high benefit, so 0 is used in place of {given:,.0f}.",
                given=given,
            )
        )
    return max(given, 0.0)


def _natural_break(values: pd.Series) -> float:
    return float(natural_breaks(values, 2).upper_bounds[0] if values.nunique() > 1 else values.min())


def _natural_threshold(values: pd.Series) -> float:
    """Never below 0, so that no loss is high."""
    return max(_natural_break(values), 0.0)


def _natural_split(values: pd.Series, name: str) -> Split:
    """The greatest or least parcel sets it if it is a class by itself, or many would change sides without it."""
    threshold, is_high = _natural_threshold(values), values > _natural_break(values)
    for parcel in (values.idxmax(), values.idxmin()):
        others = values.drop(parcel)
        is_alone = (is_high == is_high[parcel]).sum() == 1
        without = _natural_threshold(others)
        moved = others.index[(others > threshold) != (others > without)]
        if others.nunique() == 1:
            decides = others.iloc[0] > 0
            moved = others.index[:0]  # without it there would be no split at all
        else:
            decides = len(moved) >= (1 if is_alone else max(2, MANY_MOVED * len(others)))
        if decides:
            _warn_of(str(parcel), name, threshold, without, moved)
            return Split(threshold, str(parcel), frozenset(moved))
    return Split(threshold)


def _warn_of(parcel: str, name: str, threshold: float, without: float, moved: pd.Index) -> None:
    unit = "" if name == "risk" else tr(" CNY")
    now, then = figure_text(threshold) + unit, figure_text(without) + unit
    text = about(name, "one parcel, {parcel}, sets the split between high and low, at {now}. ", parcel=parcel, now=now)
    if len(moved):
        text += tr(
            "Without it the split would be {then}, and {moved} would change sides. ", then=then, moved=listed(moved, 6)
        )
    warn(text + tr("Set [ranking] {keys}.", keys=KEYS[name]))
