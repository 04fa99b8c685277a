"""The one volume that a capacity study leads with, and what must be said beside it."""

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, listed, regarding, tr, warn
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute import Results
from soilgrid.studies.capacity.compute.conditions import LandUse
from soilgrid.studies.capacity.compute.volumes import ANY
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.capacity.present.exposure import exposure_verdict
from soilgrid.studies.capacity.present.first_map import area_verdict, is_screening_only, outline_caveats
from soilgrid.studies.capacity.present.groundwater import groundwater_verdict
from soilgrid.studies.capacity.present.soil_limits import soil_limits_verdict
from soilgrid.studies.shared.present.appendix import paragraphs
from soilgrid.studies.shared.present.compliance import area_text, compliance_verdict

MISCOUNTED = 0.2  # of the farmland, by taking whole cells
ALIKE = 0.02  # volumes that differ by less need no explanation


def verdict_of(inputs: Inputs, results: Results, contents: Contents, *, has_boundary: bool) -> list[str]:
    amounts = _volume_verdict if inputs.strata[0].has_depth else area_verdict
    return paragraphs(
        compliance_verdict(results.compliance, contents, inputs.area.cells),
        amounts(inputs, results, contents) + outline_caveats(inputs, contents, has_boundary=has_boundary),
        exposure_verdict(results.exposure, has_farmland=bool(results.land_use.shares.filter(FARM_USES).any(axis=None))),
        groundwater_verdict(inputs, results.groundwater),
        soil_limits_verdict(inputs, results.soil_limits),
        _land_use_caveats(inputs, results.land_use) + _exposure_caveats(inputs),
        list(map(str, inputs.missing)),
    )


def rounded(volume_m3: float) -> str:
    """
    >>> rounded(7998.2), rounded(371.4), rounded(2.345), rounded(0)
    ('8,000', '371', '2', '0')
    """
    return f"{float(f'{volume_m3:.3g}'):,.0f}"


def _volume_verdict(inputs: Inputs, results: Results, contents: Contents) -> list[str]:
    headline, value = results.soil_to_treat.set_index("ground"), label(f"value_{inputs.treat_to}")
    whole, totals = headline.loc["all"], results.treatment[results.treatment["scenario"] == inputs.treat_to]
    if np.isnan(whole["volume_m3"]):
        return [tr("The volume to treat is not assessed. See the warnings.")]
    sentences = [_headline(whole, value, is_to_treat=not is_screening_only(inputs))]
    if "excluded" in headline.index and headline.loc["excluded", ["volume_m3", "outline_m3"]].any():
        closed = rounded(headline.at["excluded", "volume_m3"])
        sentences.append(tr("About {closed} m³ of it is under sealed ground or water.", closed=closed))
    causes = totals[(totals["pollutant"] != ANY) & (totals["all_m3"] > 0)].sort_values("all_m3", ascending=False)
    if names := listed(map(display_name, causes["pollutant"].unique())):
        sentences.append(tr("The cause is {names}.", names=names))
    held = [pollutant.held for depth in results.depths for pollutant in depth.pollutants.values() if pollutant.held]
    return [*sentences, *_other_volumes(whole), *dict.fromkeys(held), *_not_assessed(inputs, contents, totals)]


def _headline(whole: pd.Series, value: str, *, is_to_treat: bool) -> str:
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
    if not is_to_treat:
        return tr("Soil over {value}: about {volume} m³{span}.", value=value, volume=volume, span=span)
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


def _not_assessed(inputs: Inputs, contents: Contents, totals: pd.DataFrame) -> list[str]:
    assessed, gaps, sentences = totals.dropna(subset="all_m3"), [], []
    cells, strata = inputs.area.cells, inputs.strata
    for name in inputs.pollution.names:
        tops = set(assessed.loc[assessed["pollutant"] == name, "top_cm"])
        if lacking := [stratum.text for stratum in strata if stratum.top_cm not in tops]:
            gaps.append(display_name(name) + (f" ({listed(lacking)})" if tops else ""))
    if gaps:
        sentences.append(tr("Not assessed for a volume: {gaps}.", gaps=listed(gaps)))
    classes = [values for name, values in contents.values.items() if name.startswith("treatment_class")]
    if blank_km2 := cells.area_km2[np.isnan(classes).any(axis=0)].sum():
        blank = area_text(blank_km2, cells)
        sentences.append(tr("The volume leaves out {blank}, which is not assessed.", blank=blank))
    edges = [0, *(edge for stratum in strata for edge in (stratum.top_cm, stratum.bottom_cm))]
    between = listed(
        f"{top:g}–{bottom:g} cm" for top, bottom in zip(edges[::2], edges[1::2], strict=False) if bottom > top
    )
    where = tr("at {between} and ", between=between) if between else ""
    return [*sentences, tr("Soil {where}below {last:g} cm is not assessed.", where=where, last=edges[-1])]


@regarding(Topic.STANDARDS)
def _land_use_caveats(inputs: Inputs, land_use: LandUse) -> list[str]:
    """Where the targets and the land cover part ways. Each is a warning too."""
    area_km2, is_farmland = inputs.area.cells.area_km2, inputs.criteria.is_farmland
    share = area_km2 @ land_use.shares.filter(FARM_USES).sum(axis=1) / area_km2.sum()
    counted = area_km2[np.isin(land_use.commonest, FARM_USES)].sum() / area_km2.sum()
    sentences = []
    if share and not is_farmland:
        sentences.append(
            tr(
                "{share:.0%} of the ground is farmland, which standard_class holds against GB 15618, but the "
                "targets and volumes are for development land. Set [capacity] standard to the one that applies.",
                share=share,
            )
        )
    if not is_farmland and "other" in land_use.shares:
        sentences.append(
            tr(
                "The targets and volumes take all land as class 1, which is stricter than standard_class is with "
                "land that is not built on. Set [capacity] land_class to the planned use."
            )
        )
    if is_farmland and counted < 1 - 1e-9:
        sentences.append(
            tr(
                "The targets of GB 15618 apply to the {counted:.0%} of the ground that is farmland, and those of "
                "GB 36600 to the rest.",
                counted=counted,
            )
        )
    if is_farmland and abs(counted - share) > MISCOUNTED * share:
        sentences.append(
            tr(
                "By the land cover {share:.0%} is farmland, but cells go by their commonest use. "
                "Set a smaller cell_size.",
                share=share,
            )
        )
    for sentence in sentences:
        warn(sentence)
    if is_farmland and inputs.land_cover and not inputs.land_type and "paddy" not in land_use.shares:
        warn(tr("The land cover has no paddy, so the values for other farmland apply."))
    return sentences


@regarding(Topic.HEALTH)
def _exposure_caveats(inputs: Inputs) -> list[str]:
    """Farmland has no exposure model in HJ 25.3."""
    if not (inputs.criteria.is_farmland and inputs.health.risks):
        return []
    people = tr("residents") if inputs.health.land_class == 1 else tr("industrial workers")
    text = tr(
        "The health risks and health-based values assume {people} on development land (HJ 25.3). "
        "They leave out crops, and do not describe farmland.",
        people=people,
    )
    warn(text)
    return [text]
