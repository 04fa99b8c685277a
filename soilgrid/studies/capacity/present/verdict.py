"""The one volume that a capacity study leads with, and what must be said beside it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.volumes import ANY, THIESSEN
from soilgrid.studies.shared.legacy_compliance import area_text

GROUNDS = {"all": "all_m3", "open": "volume_m3", "excluded": "excluded_m3"}
ALIKE = 0.02  # volumes that differ by less need no explanation


def rounded(volume_m3: float) -> str:
    """
    >>> rounded(7998.2), rounded(371.4), rounded(2.345), rounded(0)
    ('8,000', '371', '2', '0')
    """
    return f"{float(f'{volume_m3:.3g}'):,.0f}"


def headline_table(treatment: pd.DataFrame, scenario: str, has_closed_ground: bool) -> pd.DataFrame:
    """Over all the depths that were assessed. A depth without a range counts with its outline."""
    depths = treatment[(treatment["scenario"] == scenario) & (treatment["pollutant"] == ANY)].dropna(subset="all_m3")
    is_ranged = depths["all_m3_p50"].notna()
    has_range = is_ranged.any() and (is_ranged | (depths["all_m3"] == 0)).all()
    rows = []
    for ground, column in list(GROUNDS.items())[: 3 if has_closed_ground else 1]:
        low, middle, high = (
            depths[f"{column}_{name}"].sum() if has_range else np.nan for name in ("p05", "p50", "p95")
        )
        outline_m3 = depths[column].sum(min_count=1)
        rows.append(
            {
                "ground": ground,
                "volume_m3": middle if has_range else outline_m3,
                "volume_m3_p05": low,
                "volume_m3_p95": high,
                "outline_m3": outline_m3,
                "thiessen_m3": depths[THIESSEN[column]].sum(skipna=False, min_count=1),
            }
        )
    return pd.DataFrame(rows)


def volume_verdict(found: Findings, scenario: str, held: Sequence[str]) -> list[str]:
    """`held` says which targets were moved."""
    headline, value = found.tables["soil_to_treat"].set_index("ground"), label(f"value_{scenario}")
    whole, totals = headline.loc["all"], found.tables["treatment"].query("scenario == @scenario")
    if np.isnan(whole["volume_m3"]):
        return [tr("The volume to treat is not assessed. See the warnings.")]
    sentences = [_headline(whole, value)]
    if "excluded" in headline.index and headline.loc["excluded", ["volume_m3", "outline_m3"]].any():
        closed = rounded(headline.at["excluded", "volume_m3"])
        sentences.append(tr("About {closed} m³ of it is under sealed ground or water.", closed=closed))
    causes = totals[(totals["pollutant"] != ANY) & (totals["all_m3"] > 0)].sort_values("all_m3", ascending=False)
    if names := listed(map(display_name, causes["pollutant"].unique())):
        sentences.append(tr("The cause is {names}.", names=names))
    return [*sentences, *_other_volumes(whole), *held, *_not_assessed(found, totals)]


def _headline(whole: pd.Series, value: str) -> str:
    volume, low, high = (rounded(whole[name]) for name in ("volume_m3", "volume_m3_p05", "volume_m3_p95"))
    if whole.max() == 0:
        return tr("Of what was assessed, no soil is over {value}: 0 m³ to treat.", value=value)
    span = "" if low == high else tr(" (5–95% range: {low} to {high})", low=low, high=high)
    if whole["outline_m3"] == 0 and not whole["thiessen_m3"] > 0:
        return tr(
            "No sample and no cell is over {value}, so no ground is outlined. "
            "About {volume} m³{span} may be over it between the samples; only more samples could find it.",
            value=value,
            volume=volume,
            span=span,
        )
    return tr("Soil to treat, over {value}: about {volume} m³{span}.", value=value, volume=volume, span=span)


def _other_volumes(whole: pd.Series) -> list[str]:
    outline, thiessen, volume_m3 = rounded(whole["outline_m3"]), whole["thiessen_m3"], whole["volume_m3"]
    if whole["outline_m3"] == 0 and not thiessen > 0:
        return []
    if np.isnan(whole["volume_m3_p05"]):
        sentences = [tr("This is the outline's volume; its range is not assessed.")]
        if not np.isnan(thiessen):
            by_hand = rounded(thiessen)
            sentences.append(tr("Thiessen polygons give {by_hand} m³.", by_hand=by_hand))
        return sentences
    if np.allclose(whole[["outline_m3", "thiessen_m3"]].astype(float), volume_m3, rtol=ALIKE, atol=0.5):
        return []
    return [
        tr(
            "The outline on the map holds {outline} m³ and Thiessen polygons give {thiessen} m³. They differ because "
            "the first follows a smooth map and the second gives all ground its nearest sample's value, while the "
            "figure to plan with also allows for what lies between the samples.",
            outline=outline,
            thiessen=rounded(thiessen),
        )
    ]


def _not_assessed(found: Findings, totals: pd.DataFrame) -> list[str]:
    assessed, gaps, sentences = totals.dropna(subset="all_m3"), [], []
    depths = found.summary["depth_layers_cm"]
    for name in found.summary["pollutants"]:
        tops = set(assessed.loc[assessed["pollutant"] == name, "top_cm"])
        if lacking := [f"{top:g}–{bottom:g} cm" for top, bottom in depths if top not in tops]:
            gaps.append(display_name(name) + (f" ({listed(lacking)})" if tops else ""))
    if gaps:
        sentences.append(tr("Not assessed for a volume: {gaps}.", gaps=listed(gaps)))
    classes = [values for name, values in found.values.items() if name.startswith("treatment_class")]
    if blank_km2 := found.cells.area_km2[np.isnan(classes).any(axis=0)].sum():
        blank = area_text(blank_km2, found)
        sentences.append(tr("The volume leaves out {blank}, which is not assessed.", blank=blank))
    edges = [0, *(edge for depth in depths for edge in depth)]
    between = listed(
        f"{top:g}–{bottom:g} cm" for top, bottom in zip(edges[::2], edges[1::2], strict=False) if bottom > top
    )
    where = tr("at {between} and ", between=between) if between else ""
    return [*sentences, tr("Soil {where}below {last:g} cm is not assessed.", where=where, last=edges[-1])]
