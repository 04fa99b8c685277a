"""What the tables, the verdict and the report say of the wells."""

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.messages import Topic, figure_text, listed, tr
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Heading, Listing, Paragraph, worded
from soilgrid.standards.groundwater import QUALITIES
from soilgrid.standards.limits import ON_THE_LIMIT
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.groundwater import WaterAssessment
from soilgrid.studies.capacity.inputs import GroundwaterModel, Inputs

SHOWN_RESULTS = 40


def groundwater_part(inputs: Inputs, assessment: WaterAssessment | None) -> Contents:
    water = inputs.groundwater
    if water is None or assessment is None:
        return Contents()
    wells = assessment.wells.dropna(subset="x")
    points = gpd.GeoDataFrame(wells, geometry=gpd.points_from_xy(wells["x"], wells["y"]), crs=inputs.area.cells.crs)
    return Contents(
        tables={
            "groundwater_wells": assessment.wells,
            "groundwater_results": assessment.results,
            "groundwater_health": assessment.control_values,
        },
        vectors={"wells": points} if len(points) else {},
        summary={"groundwater": {"quality": water.quality, "drinking": water.is_drunk, "substances": water.substances}},
    )


def groundwater_verdict(inputs: Inputs, assessment: WaterAssessment | None) -> list[str]:
    if inputs.groundwater is None or assessment is None:
        return []
    quality = _quality_verdict(inputs.groundwater, assessment)
    return [*quality, _risk_verdict(inputs, assessment), *_risky_within_limits(assessment)]


def _risky_within_limits(assessment: WaterAssessment) -> list[str]:
    """A few µg/L of natural arsenic are an unacceptable risk by HJ 25.3, and yet fit to drink."""
    wells, results = assessment.wells, assessment.results
    is_unlimited = results["limit_mg_l"].isna() & (results["non_detect"] == 0)
    unjudged = results.loc[is_unlimited & (results["mg_l"] > results["control_mg_l"]), "well"]
    chosen = (wells["over_risk"] != "") & (wells["over_limit"] == "") & ~wells["well"].isin(unjudged)
    if not (names := listed(wells.loc[chosen, "well"])):
        return []
    return [tr("In {wells}, that risk comes from results that meet their limits.", wells=names)]


def _named_in(column: pd.Series) -> str:
    return listed(dict.fromkeys(display_name(name) for names in column if names for name in names.split("; ")))


def _quality_verdict(water: GroundwaterModel, assessment: WaterAssessment) -> list[str]:
    wells, results = assessment.wells, assessment.results
    if results["limit_mg_l"].isna().all():
        return [tr("GB/T 14848 has no value for anything that was measured in groundwater.")]
    standard = tr("class {quality} of GB/T 14848", quality=water.quality)
    if results["pollutant"].isin(list(water.given_limits_mg_l)).any():
        standard = tr("the study's own limits or {standard}", standard=standard)
    if count := (wells["over_limit"] != "").sum():
        worst = results.loc[results["times_limit"].idxmax()]
        sentences = [
            tr(
                "Groundwater is over {standard} in {count} of {wells} wells ({names}). "
                "The worst is {name} in {well}: {mg_l} mg/L, {times} times its limit.",
                standard=standard,
                count=count,
                wells=len(wells),
                names=_named_in(wells["over_limit"]),
                name=display_name(worst["pollutant"]),
                well=worst["well"],
                mg_l=figure_text(worst["mg_l"], 3),
                times=figure_text(worst["times_limit"], 3),
            )
        ]
    else:
        sentences = [
            tr("Nothing detected in the {wells} wells is over {standard}.", wells=len(wells), standard=standard)
        ]
    is_blind = (results["non_detect"] == 1) & (results["mg_l"] > results["limit_mg_l"] * ON_THE_LIMIT)
    if blind := listed(map(display_name, results.loc[is_blind, "pollutant"].unique())):
        sentences.append(tr("Some detection limits are too high to judge {names}.", names=blind))
    return sentences


def _risk_verdict(inputs: Inputs, assessment: WaterAssessment) -> str:
    assert inputs.groundwater is not None
    wells, ways = assessment.wells, (inputs.groundwater.is_drunk, inputs.health.has_vapour)
    if not any(ways) or wells[["cr_max", "hq_max"]].isna().all(axis=None):
        return tr("No health risk is assessed for it: nothing detected has both a toxicity value and a pathway.")
    pathways = {
        (True, True): tr("By drinking and vapour"),
        (True, False): tr("By drinking alone"),
        (False, True): tr("By vapour alone, since nobody drinks it"),
    }[ways]
    if not (count := (wells["over_risk"] != "").sum()):
        return tr(
            "{pathways}, the health risk of what has toxicity values is acceptable in every well.", pathways=pathways
        )
    return tr(
        "{pathways}, its health risk is unacceptable in {count} of {wells} wells ({names}): {risks}.",
        pathways=pathways,
        count=count,
        wells=len(wells),
        names=_named_in(wells["over_risk"]),
        risks=highest_risks(wells["cr_max"].max(), wells["hq_max"].max()),
    )


def highest_risks(cr: float, hq: float) -> str:
    texts = [tr("a cancer risk of up to {cr:.1e}", cr=cr)] if cr > 0 else []
    texts += [tr("a hazard quotient of up to {hq}", hq=figure_text(hq, 3))] if hq > 0 else []
    return tr(", ").join(texts)


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    classes = ["–" if np.isnan(number) else QUALITIES[int(number) - 1] for number in table["quality_class"]]
    lists = {name: [_named_in(pd.Series([text])) or "–" for text in table[name]] for name in table.filter(like="over_")}
    return worded(table.assign(quality_class=classes, **lists))


def groundwater_section(findings: Findings) -> list[Block]:
    if "groundwater_wells" not in findings.tables:
        return []
    wells, results, values = (findings.tables[f"groundwater_{name}"] for name in ("wells", "results", "health"))
    blocks: list[Block] = [
        Heading(tr("Groundwater"), 2),
        Paragraph(
            tr(
                "A well has the class of its worst result under GB/T 14848-2017, which here leaves out pH, the senses, "
                "microbes and radioactivity. Risks are those of the worst single pollutant, by HJ 25.3-2019, at each "
                "well's own depth to the water. Non-detects have no risk."
            )
        ),
        Listing(tr("The wells"), _in_words(wells.drop(columns=["x", "y", "samples", "times_limit"]))),
        Cautions(Topic.GROUNDWATER),
    ]
    times = np.fmax(results["times_limit"], results["mg_l"].where(results["non_detect"] == 0) / results["control_mg_l"])
    if len(over := results.loc[times[times > ON_THE_LIMIT].sort_values(ascending=False, kind="stable").index]):
        dated = ["date"] if over["date"].nunique() > 1 else []
        shown = over[["well", *dated, "pollutant", "mg_l", "quality_class", "limit_mg_l", "control_mg_l"]]
        caption = tr(
            "Results over a limit or a control value: the worst {shown} of {count}",
            shown=min(len(over), SHOWN_RESULTS),
            count=len(over),
        )
        blocks.append(Listing(caption, _in_words(shown.head(SHOWN_RESULTS))))
    values = values[values["pollutant"].isin(results.loc[results["non_detect"] == 0, "pollutant"])]
    if len(values):
        caption = tr(
            "Risk control values of what was detected, with the water at {depth_m:g} m, and each pathway's share",
            depth_m=values["water_depth_m"].iloc[0],
        )
        blocks.append(Listing(caption, worded(values.drop(columns=["water_depth_m", "per_mg_l"]))))
    return blocks
