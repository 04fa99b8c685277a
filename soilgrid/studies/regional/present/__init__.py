"""A regional study's layers, tables, maps and charts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial

from soilgrid.grid.classes import class_polygons
from soilgrid.messages import Words, tr
from soilgrid.outputs.catalogue import look_up
from soilgrid.outputs.contents import Chart, Contents
from soilgrid.outputs.figures import charts
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Presentation
from soilgrid.studies.regional.compute import PROTECTED_EXCEEDING, Results
from soilgrid.studies.regional.compute.confidence import CONFIDENCE, DOUBT
from soilgrid.studies.regional.inputs import Inputs
from soilgrid.studies.regional.present.cautions import disagreements, says_little, warn_of_weak_zones
from soilgrid.studies.regional.present.confidence import confidence_contents
from soilgrid.studies.regional.present.indicators import indicator_contents
from soilgrid.studies.regional.present.legends import legends_of, pollutant_titles, zone_names
from soilgrid.studies.regional.present.report import regional_report, zones_verdict
from soilgrid.studies.regional.present.what_if import what_if
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.compute.land_value import Valuation
from soilgrid.studies.shared.present.appendix import paragraphs
from soilgrid.studies.shared.present.compliance import compliance_contents, compliance_verdict
from soilgrid.studies.shared.present.concentrations import LIKELY_ENOUGH, flag_outlines

VALUE_MAPS = ("land_value", "land_value_controlled", "value_class")


@dataclass(frozen=True, eq=False)
class Pool:
    """The studies whose ranges and breaks a study has, and their legends."""

    names: Sequence[str]
    legends: Mapping[str, Scale]


def present(study: RegionalStudy, inputs: Inputs, results: Results, pool: Pool | None = None) -> Presentation:
    zoning, layers = results.zoning, results.layers
    area, compliance = zoning.indicators.area, zoning.indicators.judged.compliance
    legends = pool.legends if pool else legends_of([zoning])
    scale: dict[str, object] = {"reference": inputs.reference.origin} if inputs.reference else {}
    if pool and pool.names:
        scale["pooled"] = pool.names
    contents = Contents(
        values=layers,
        pollutants=pollutant_titles(zoning),
        scales={name: legend for name, legend in legends.items() if name in layers},
        summary={"scale": scale},
    )
    contents |= _zones(results, legends["risk_class"]) | indicator_contents(zoning)
    if zoning.valuation:
        contents |= _land_value(zoning.valuation)
    contents |= compliance_contents(compliance, area.cells, layers.get("people_inside"))
    if results.confidence:
        contents |= confidence_contents(results.confidence, zoning)
    contents |= _verdict(results, contents) | _maps(contents, zoning.risk_classes)
    return Presentation(contents, regional_report, what_if=what_if(zoning, pool.names if pool else ()))


def _zones(results: Results, legend: Scale) -> Contents:
    zoning, area, units = results.zoning, results.zoning.indicators.area, results.zoning.indicators.units
    labels = [tr("No data"), *map(str, zone_names(zoning.risk_classes))]
    tables = {name: table.copy() for name, table in results.zone_tables.items()}
    for table in tables.values():
        if "risk_class" in table:
            zones = [labels[number] for number in table["risk_class"]]
            table.insert(table.columns.get_loc("risk_class") + 1, "zone", zones)
    outlines = class_polygons(results.layers["risk_class"], "risk_class", area.cells, area.outline)
    vectors = {} if units is None else {"administrative_units": units}
    histogram = partial(charts.histogram, results.layers["irc"], zoning.breaks["irc"].upper_bounds, legend, "IRC")
    return Contents(
        tables=tables,
        vectors=vectors | {"zones": outlines.merge(tables["zones"], on="risk_class")},
        charts={"histogram_irc": Chart(Words("Integrated risk and its breaks"), histogram)},
        summary=zoning.risk.summary | {"breaks": {name: asdict(breaks) for name, breaks in zoning.breaks.items()}},
    )


def _land_value(valuation: Valuation) -> Contents:
    validation = partial(charts.validation, valuation.model.validation, Words("CNY/m²"), True)
    return Contents(
        charts={"validation_land_value": Chart(Words("Land value: validation on spatial blocks"), validation)},
        summary={"land_value": {"features": valuation.features, **valuation.model.summary}},
    )


def _verdict(results: Results, contents: Contents) -> Contents:
    area, compliance = results.zoning.indicators.area, results.zoning.indicators.judged.compliance
    reasons = warn_of_weak_zones(results)
    cautions = disagreements(results) + ([says_little(reasons)] if reasons else [])
    standards = compliance_verdict(compliance, contents, area.cells)
    return Contents(
        tables={} if results.scales is None else {"scales": results.scales},
        vectors=flag_outlines(results.layers, [PROTECTED_EXCEEDING, "extrapolated"], area),
        summary={
            "diagnostics": asdict(results.diagnostics) | {"reasons": reasons},
            "verdict": paragraphs(standards, cautions, zones_verdict(contents.tables["zones"])),
        },
    )


def _maps(contents: Contents, top: int) -> Contents:
    layers = contents.values
    wanted = ["risk_class", "standard_class", "priority", CONFIDENCE, f"risk_class_probability_{top}", DOUBT]
    wanted += ["irc", "hazard", "vulnerability"]
    for suffix in contents.pollutants:
        wanted.append(f"concentration_{suffix}")
        if f"exceedance_{suffix}" in layers and (layers[f"exceedance_{suffix}"] > LIKELY_ENOUGH).any():
            wanted.append(f"exceedance_{suffix}")
    not_of_value = [
        name for name in layers if name in contents.subjects or look_up(name, contents.pollutants).group != "value"
    ]
    marks = {name: ["factories"] for name in not_of_value}
    marks |= {name: ["extrapolated"] for name in layers if name.startswith("concentration")}
    marks |= {name: ["extrapolated", "samples"] for name in layers if name.startswith("exceedance")}
    marks |= {
        "risk_class": ["extrapolated", PROTECTED_EXCEEDING, "samples_over", "factories"],
        "standard_class": ["extrapolated", "samples_over"],
        CONFIDENCE: [PROTECTED_EXCEEDING, "factories"],
        "priority": [PROTECTED_EXCEEDING, "factories"],
        DOUBT: ["samples", "next_samples"],
    }
    return Contents(mapped=[name for name in (*wanted, *VALUE_MAPS) if name in layers], marks=marks)
