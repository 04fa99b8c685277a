"""The report of an inventory, in the outline of the guideline's appendix E."""

import re

import numpy as np
import pandas as pd

from soilgrid.messages import Topic, as_paragraph, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import (
    Block,
    Bullets,
    Cautions,
    Explorer,
    Figure,
    Heading,
    Listing,
    Paragraph,
    figure_text,
    worded,
)
from soilgrid.studies.inventory.compute import Results
from soilgrid.studies.inventory.inputs import Inputs
from soilgrid.studies.inventory.present.verdict import TRACE_MG_L, ranking_in_words
from soilgrid.studies.inventory.schema import InventoryStudy, ReportText
from soilgrid.studies.shared.present.appendix import verdict

SOURCE_MAPS = ("input", "accident")


def inventory_report(study: InventoryStudy, inputs: Inputs, results: Results, findings: Findings) -> list[Block]:
    return [
        *verdict(findings),
        *_site(study.report, inputs),
        *_sources(inputs, results, findings),
        *_accumulation(study, inputs, findings),
        *_advice(study.report, results),
        Heading(tr("Attachments")),
        Bullets(
            [
                tr("Maps, in maps/ and in the QGIS project map.qgz."),
                tr(
                    "Model files: the grids in grid.nc and rasters/, the tables in tables/, and all parameters in "
                    "summary.json."
                ),
                *study.report.attachments,
            ]
        ),
        Explorer(),
    ]


def _paragraphs(text: str | None) -> list[Block]:
    text = (text or "").replace("\\n", "\n")  # a study file keeps its backslashes, for the sake of Windows paths
    return [Paragraph(part.strip()) for part in re.split(r"\n\s*\n", text) if part.strip()]


def _section(title: str, texts: ReportText, key: str) -> list[Block]:
    """One that only the author can write."""
    missing = tr("Not given. Write it in the study file, as [report] {key}.", key=key)
    return [Heading(title, 2), *(_paragraphs(getattr(texts, key)) or [Paragraph(missing)])]


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    return worded(table.assign(pathway=("pathway_" + table["pathway"]).map(label)))


def _site(texts: ReportText, inputs: Inputs) -> list[Block]:
    hectares = figure_text(inputs.site.area / 1e4, 3)
    return [
        Heading(tr("The site")),
        *_section(tr("Basic facts"), texts, "site"),
        Paragraph(tr("The site covers {hectares} ha.", hectares=hectares)),
        *_section(tr("Physical geography"), texts, "geography"),
        *_section(tr("Sources of pollution"), texts, "sources"),
        *_section(tr("Migration pathways"), texts, "migration"),
        *_section(tr("Sensitive receptors"), texts, "receptors"),
        *_section(tr("Earlier surveys and monitoring"), texts, "history"),
    ]


def _facilities(inputs: Inputs) -> pd.DataFrame:
    types = {
        "production": tr("production area"),
        "storage": tr("storage area"),
        "solid_waste": tr("solid waste area"),
        "wastewater": tr("waste water treatment"),
        "waste_gas": tr("waste gas treatment"),
        "loading": tr("loading area"),
    }
    return pd.DataFrame(inputs.facilities[["name", "type"]]).drop_duplicates().replace({"type": types})


def _sources(inputs: Inputs, results: Results, findings: Findings) -> list[Block]:
    releases = results.releases
    pollutants = releases.groupby("pollutant", as_index=False, sort=False)[["input_kg_a", "accident_kg"]].sum()
    pollutants["screening"] = pollutants["pollutant"].map(inputs.screening_mg_kg)
    years = [name for name in ("start_year", "end_year") if releases[name].notna().any()]
    shown = releases[["facility", "pathway", "pollutant", "input_kg_a", *years, "accident_kg", "outside_kg", "method"]]
    return [
        Heading(tr("Source inventory")),
        Heading(tr("Characteristic pollutants"), 2),
        Listing(tr("Inputs, and screening values in mg/kg"), worded(pollutants)),
        Cautions(Topic.STANDARDS),
        Heading(tr("Key facilities"), 2),
        Listing(tr("Facilities"), _facilities(inputs)),
        Heading(tr("Pathways and inputs of each facility"), 2),
        Listing(tr("What reaches the soil"), _in_words(shown.assign(method=shown["method"].map(label)))),
        Cautions(Topic.RELEASES),
        Heading(tr("Gridded inventory"), 2),
        *(Figure(name) for name in findings.mapped if name.startswith(SOURCE_MAPS)),
    ]


def _accumulation(study: InventoryStudy, inputs: Inputs, findings: Findings) -> list[Block]:
    size = inputs.cells.grid.cell_size
    reach = "–".join(f"{end:g}" for end in np.unique([inputs.reach_m.min(), inputs.reach_m.max()]))
    extent = tr(
        "The modelled area reaches {reach} m beyond the boundary, in cells of {size:g} m.", reach=reach, size=size
    )
    blocks: list[Block] = [
        Heading(tr("Accumulation inventory")),
        Heading(tr("Extent of the model"), 2),
        Paragraph(extent),
        Cautions(Topic.MODEL_EXTENT),
        Heading(tr("Conceptual site model"), 2),
        *_paragraphs(study.report.conceptual_model),
    ]
    if inputs.vadose is None:
        text = tr("The study has no [accumulation], so the soil was not simulated.")
        return [*blocks, Paragraph(text), *_uncertainty(findings)]
    first, last, deepest_m = inputs.vadose.years[0], inputs.vadose.years[-1], inputs.vadose.edges_cm[-1] / 100
    text = tr(
        "The soil is simulated from {first} to {last}, as columns down to the water table, at most {deepest_m:g} m. "
        "The ground under a pool or a heap gets its seepage, and no rain or evaporation. "
        "Other leaks add to the water of open ground. Sorption and decay are linear.",
        first=first,
        last=last,
        deepest_m=deepest_m,
    )
    left_out = tr(
        "Pollutants move only in water, with no limit of solubility. Vapour and free product are not simulated, so a "
        "large spill of solvent can reach groundwater sooner than is shown."
    )
    blocks += [Paragraph(text), Paragraph(left_out)]
    if "leaks" in findings.tables:
        caption = tr("Leaked water, in a year or in the accident")
        blocks.append(Listing(caption, _in_words(findings.tables["leaks"])))
    if inputs.saturated:
        text = tr(
            "The plume is a screening estimate: a uniform, endless aquifer with steady flow, mixed over its thickness "
            "and with the leachate, with no decay, pumping or background."
        )
        traces = tr("Under {trace:g} mg/L, it is shown as 0 and is not mapped.", trace=TRACE_MG_L)
        blocks.append(Paragraph(as_paragraph([text, traces])))
    return [*blocks, *_distribution(findings), *_uncertainty(findings)]


def _without_traces(table: pd.DataFrame, mg_l: str, year: str) -> pd.DataFrame:
    if mg_l not in table:
        return table
    is_trace = table[mg_l] < TRACE_MG_L
    return table.assign(**{mg_l: table[mg_l].mask(is_trace, 0), year: table[year].mask(is_trace)})


def _distribution(findings: Findings) -> list[Block]:
    text = tr(
        "Concentrations are what the plant adds. Peaks and exceedances are those of the ground under a source, at any "
        "time. The other figures are means over a cell, at the end of a year."
    )
    blank = tr("In the charts by depth, white is below the water table or outside the modelled area.")
    peaks = _without_traces(findings.tables["peaks"], "groundwater_mg_l", "groundwater_year")
    blocks: list[Block] = [
        Heading(tr("The soil in space and time"), 2),
        Paragraph(as_paragraph([text, blank])),
        Listing(tr("Peaks over the whole time"), worded(peaks)),
        Cautions(Topic.ACCUMULATION),
        Listing(
            tr("Where the input has gone by the last year"), worded(findings.tables["balance"].drop(columns="year"))
        ),
        *(Figure(name) for name in findings.charts if name.startswith(("slices", "sections"))),
    ]
    if (wells := findings.tables.get("wells")) is not None:
        peaks = wells.loc[wells.groupby(["name", "pollutant"])["mg_l"].idxmax(), ["name", "pollutant", "mg_l", "year"]]
        blocks.append(
            Listing(tr("The highest concentration at each well"), worded(_without_traces(peaks, "mg_l", "year")))
        )
    return [*blocks, *(Figure(name) for name in findings.mapped if not name.startswith(SOURCE_MAPS))]


def _uncertainty(findings: Findings) -> list[Block]:
    blocks: list[Block] = [Figure(name) for name in findings.charts if name.startswith("monitoring")]
    if (spread := findings.tables.get("uncertainty")) is not None:
        leading = findings.tables["sensitivity"].groupby(["pollutant", "result"]).head(1)
        table = spread.merge(leading, how="left").fillna({"parameter": ""})
        caption = tr("Percentiles over the ranges, and the parameter that matters most")
        blocks.append(Listing(caption, worded(table.assign(result=table["result"].map(label)))))
    return [Heading(tr("Uncertainty and monitoring"), 2), *blocks, Cautions(Topic.MONITORING)] if blocks else []


def _advice(texts: ReportText, results: Results) -> list[Block]:
    ranking = ranking_in_words(results.ranking)
    first = listed(ranking.query("kind == 'facility'")["name"].head(3))
    order = tr(
        "The order is by the tonnes of clean soil that a year's input would bring to its screening value; accidents "
        "are listed but not weighed."
    )
    blocks: list[Block] = [
        Heading(tr("Results and advice")),
        Heading(tr("Pollutants, facilities and pathways of concern"), 2),
        Paragraph(order),
        Listing(tr("Ranked pollutants, facilities and pathways"), ranking.assign(kind=ranking["kind"].map(label))),
        Heading(tr("Advice on control"), 2),
        Paragraph(tr("Inspect and monitor these first: {first}.", first=first)),
    ]
    if spilt := listed(results.releases.query("accident_kg > 0")["facility"].unique()):
        blocks.append(Paragraph(tr("Sample the soil where accidents happened: {spilt}.", spilt=spilt)))
    return [*blocks, *_paragraphs(texts.advice)]
