"""The paragraphs that open an inventory's report."""

from collections.abc import Callable

import pandas as pd
import shapely

from soilgrid.messages import figure_text, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.inventory.compute import Results, Subsurface
from soilgrid.studies.inventory.inputs import Inputs

TRACE_MG_L = 1e-8  # the far tail of dispersion, which a map would show as a plume like any other
NEAR_TIE = 0.05


def verdict_of(inputs: Inputs, results: Results) -> list[str]:
    sentences = _of_ranking(ranking_in_words(results.ranking))
    if results.subsurface:
        sentences += _of_soil(results.subsurface.peaks) + _of_groundwater(inputs, results.subsurface)
    return sentences


def ranking_in_words(ranking: pd.DataFrame) -> pd.DataFrame:
    words: dict[str, Callable[[str], str]] = {
        "pollutant": display_name,
        "facility": str,
        "pathway": lambda name: label(f"pathway_{name}"),
    }
    return ranking.assign(name=[words[kind](name) for kind, name in zip(ranking["kind"], ranking["name"], strict=True)])


def _of_ranking(ranking: pd.DataFrame) -> list[str]:
    pollutant, facility, pathway = ranking.query("rank == 1")["name"]
    sentences = [
        tr(
            "The pollutant of most concern is {pollutant}, the leading facility is {facility}, and the leading pathway "
            "is {pathway}.",
            pollutant=pollutant,
            facility=facility,
            pathway=pathway,
        )
    ]
    pollutants = ranking.query("kind == 'pollutant'")
    is_close = pollutants["soil_t_a"] > (1 - NEAR_TIE) * pollutants["soil_t_a"].max()
    if close := listed(pollutants.loc[is_close & (pollutants["rank"] > 1), "name"]):
        sentences.append(
            tr("Within {gap:.0%} of that pollutant, and of like concern: {close}.", gap=NEAR_TIE, close=close)
        )
    return sentences


def _of_soil(peaks: pd.DataFrame) -> list[str]:
    sentences = []
    for row in peaks.dropna(subset="exceedance_year").itertuples():
        name, peak, area = display_name(row.pollutant), figure_text(row.peak_mg_kg, 3), figure_text(row.exceeded_m2, 3)
        sentences.append(
            tr(
                "Soil passes the screening value of {name} ({screening:g} mg/kg) in {exceedance_year:.0f}. "
                "In all {area} m² exceed it at some time, and the plant adds up to {peak} mg/kg.",
                name=name,
                screening=row.screening,
                exceedance_year=row.exceedance_year,
                area=area,
                peak=peak,
            )
        )
    if clean := listed(map(display_name, peaks.query("exceeded_m2 == 0")["pollutant"])):
        sentences.append(
            tr("Soil stays under the screening value of {clean} throughout the simulated years.", clean=clean)
        )
    return sentences


def _of_groundwater(inputs: Inputs, subsurface: Subsurface) -> list[str]:
    is_outside = ~shapely.intersects_xy(inputs.site, *inputs.cells.centres.T)
    sentences = []
    for pollutant, plume in subsurface.plumes.items():
        highest, outside = plume.mg_l.max(), plume.mg_l[is_outside].max(initial=0)
        if highest < TRACE_MG_L:
            continue
        name, peak = display_name(pollutant), figure_text(highest, 3)
        if outside < TRACE_MG_L:
            text = tr("By a screening estimate, {name} in groundwater reaches {peak} mg/L.", name=name, peak=peak)
        else:
            text = tr(
                "By a screening estimate, {name} in groundwater reaches {peak} mg/L, and {outside} mg/L beyond the "
                "boundary.",
                name=name,
                peak=peak,
                outside=figure_text(outside, 3),
            )
        sentences.append(text)
    return sentences
