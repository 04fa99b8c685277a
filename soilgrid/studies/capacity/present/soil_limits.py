"""What is said of saturation, of lead in blood, and of the soil value that protects groundwater."""

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, figure_text, listed, tr
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Heading, Listing, Paragraph, worded
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.soil_limits import SoilLimits
from soilgrid.studies.capacity.inputs import Inputs


def soil_limits_part(inputs: Inputs, limits: SoilLimits) -> Contents:
    tables = {"blood_lead": limits.lead, "groundwater_protection": limits.protection}
    return Contents(
        tables={name: table for name, table in tables.items() if table is not None},
        summary={} if limits.lead is None else {"lead_parameters": inputs.health.lead},
    )


def soil_limits_verdict(inputs: Inputs, limits: SoilLimits) -> list[str]:
    sentences = []
    if names := listed(map(display_name, limits.saturated)):
        sentences.append(tr("Some soil is over saturation with {names}, and may hold free product.", names=names))
    if limits.lead is not None:
        sentences += _lead_verdict(inputs, limits.lead.iloc[0])
    if limits.protection is not None:
        sentences += _protection_verdict(inputs, limits.protection)
    return sentences


def _unless_treated(inputs: Inputs, limit: str) -> list[str]:
    if inputs.treat_to == "health" and limit in inputs.health.limit_by:
        return []
    return [
        tr(
            'The volume to treat does not go by that value. For that, set treat_to = "health" and '
            'limit_by = ["{limit}"].',
            limit=limit,
        )
    ]


def _lead_verdict(inputs: Inputs, lead: pd.Series) -> list[str]:
    value, mean, highest = (figure_text(lead[f"{name}_mg_kg"], 3) for name in ("soil_value", "mean", "highest"))
    text = tr(
        "The adult lead model allows {value} mg/kg of lead in the top layer, which has {mean} on average and {highest} "
        "at most.",
        value=value,
        mean=mean,
        highest=highest,
    )
    return [text, *(_unless_treated(inputs, "lead") if lead["highest_mg_kg"] > lead["soil_value_mg_kg"] else [])]


def _protection_verdict(inputs: Inputs, table: pd.DataFrame) -> list[str]:
    """Soil up to its background leaches by nature, and is no finding."""
    assessed = table.dropna(subset="soil_value_mg_kg")
    over = assessed[assessed["highest_mg_kg"] > np.fmax(assessed["soil_value_mg_kg"], assessed["background"])]
    values = (
        tr("{name} ({value} mg/kg)", name=display_name(name), value=figure_text(value, 3))
        for name, value in zip(over["pollutant"], over["soil_value_mg_kg"], strict=True)
    )
    sentences = []
    if len(over):
        text = tr("Some soil is over the value that protects groundwater: {values}.", values=listed(values))
        sentences = [text, *_unless_treated(inputs, "groundwater")]
    elif len(assessed):
        sentences = [tr("No soil is over both its background and the value that protects groundwater.")]
    if lacking := listed(map(display_name, table.drop(assessed.index)["pollutant"])):
        sentences.append(tr("Leaching is not assessed for {names}.", names=lacking))
    return sentences


def soil_limits_sections(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    if "blood_lead" in findings.tables:
        text = tr(
            "The US EPA's adult lead model gives the lead in the blood of a worker's unborn child: the level that 95% "
            "stay under. Its defaults describe US adults. It says nothing of children on the site."
        )
        listing = Listing(tr("Lead in the top layer, and in foetal blood"), findings.tables["blood_lead"])
        blocks += [Heading(tr("Lead in blood"), 2), Paragraph(text), listing]
    if "groundwater_protection" in findings.tables:
        text = tr(
            "The soil value is the water's limit over the leaching factor of HJ 25.3. It assumes that the soil touches "
            "the water and that nothing decays, so it is for screening."
        )
        listing = Listing(tr("Soil values that protect groundwater"), worded(findings.tables["groundwater_protection"]))
        blocks += [Heading(tr("Leaching to groundwater"), 2), Paragraph(text), listing, Cautions(Topic.LEACHING)]
    return blocks
