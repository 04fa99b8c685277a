"""What a study says when it lacks inputs: areas in place of volumes, no targets, and what is missing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from soilgrid.messages import Bilingual, Words, in_language, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.figures.scales import categories
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Heading, Listing
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute import Results
from soilgrid.studies.capacity.compute.volumes import ANY
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.shared.present.compliance import area_text

# Removing 25% and 50% of a pollutant brings down 4/3 and 2 times its target.
TIMES_OVER = [
    Words("Up to the screening values"),
    *(Words("{span} times a screening value", span=span) for span in ("1–1.33", "1.33–2")),
    Words("Over twice a screening value"),
]


def is_screening_only(inputs: Inputs) -> bool:
    return inputs.treat_to == "screening" and not inputs.capacity.risk_coefficients


def screening_legends(inputs: Inputs, results: Results) -> Contents:
    """Nobody has decided to treat this ground, so its maps do not say so."""
    titles = {}
    outlined = [depth.conditions.stratum for depth in results.depths if depth.treatment and depth.treatment.outline]
    for stratum in outlined if is_screening_only(inputs) else ():
        title = Words("Ground over a screening value")
        title = Words("{title} at {text}", title=title, text=stratum.text) if len(inputs.strata) > 1 else title
        titles[f"treatment_class{stratum.ending}"] = Bilingual(in_language("en", title), in_language("zh", title))
    return Contents(titles=titles, scales=dict.fromkeys(titles, categories(TIMES_OVER, "risk")))


def _area(m2: float, inputs: Inputs) -> str:
    """To three figures, in the unit of the verdict's other areas."""
    return area_text(float(f"{m2:.3g}") / 1e6, inputs.area.cells)


def area_verdict(inputs: Inputs, results: Results, contents: Contents) -> list[str]:
    """For samples of unknown depth."""
    headline, value = results.soil_to_treat.set_index("ground"), label(f"value_{inputs.treat_to}")
    whole, totals = headline.loc["all"], results.treatment[results.treatment["scenario"] == inputs.treat_to]
    if np.isnan(whole["area_m2"]):
        return [tr("The area over {value} is not assessed. See the warnings.", value=value)]
    if whole["outline_m2"] == 0:
        sentences = [tr("Of what was assessed, no ground is outlined as over {value}.", value=value)]
    else:
        sentences = [
            tr(
                "The outline of the ground over {value} holds {area}.",
                value=value,
                area=_area(whole["outline_m2"], inputs),
            )
        ]
        causes = totals[(totals["pollutant"] != ANY) & (totals["all_m2"] > 0)].sort_values("all_m2", ascending=False)
        sentences.append(tr("The cause is {names}.", names=listed(map(display_name, causes["pollutant"]))))
    if whole["outline_m2"] > 0 and results.samples:
        sentences.append(tr("The outline also takes in the ground around each high sample that the map smooths away."))
    if whole["area_m2_p95"] > 0:
        area, low, high = (_area(whole[name], inputs) for name in ("area_m2", "area_m2_p05", "area_m2_p95"))
        sentences.append(
            tr(
                "Allowing for what lies between the samples, about {area} is over it (5–95% range: {low} to {high}).",
                area=area,
                low=low,
                high=high,
            )
        )
    sentences += [pollutant.held for pollutant in results.depths[0].pollutants.values() if pollutant.held]
    assessed = set(totals.dropna(subset="all_m2")["pollutant"])
    if gaps := listed(display_name(name) for name in inputs.pollution.names if name not in assessed):
        sentences.append(tr("Not assessed for an area: {gaps}.", gaps=gaps))
    if blank_km2 := inputs.area.cells.area_km2[np.isnan(contents.values["treatment_class"])].sum():
        sentences.append(
            tr("The outline leaves out {blank}, which is not assessed.", blank=_area(blank_km2 * 1e6, inputs))
        )
    return sentences


def outline_caveats(inputs: Inputs, contents: Contents, *, has_boundary: bool) -> list[str]:
    if not (is_screening_only(inputs) and "to_treat" in contents.vectors):
        return []
    sentences, footprint = [], contents.vectors["to_treat"].union_all()
    if inputs.strata[0].has_depth:
        sentences.append(tr("Seen from above, the outline covers {area}.", area=_area(footprint.area, inputs)))
    if not has_boundary and footprint.distance(inputs.area.outline.boundary) < inputs.area.cells.grid.cell_size:
        sentences.append(
            tr("The outline reaches the edge of the sampled ground, so the pollution may go on beyond it.")
        )
    return [*sentences, tr("Soil over a screening value calls for further assessment; it need not all be treated.")]


def missing_section(findings: Findings) -> list[Block]:
    if not (missing := findings.summary["missing_inputs"]):
        return []
    table = pd.DataFrame(missing).set_axis(["missing_input", "would_add", "key"], axis=1)
    return [Heading(tr("What is missing"), 2), Listing(tr("Further inputs, and what each would add"), table)]


def has_volumes(tables: Mapping[str, pd.DataFrame]) -> bool:
    return "area_m2" not in tables["soil_to_treat"]
