"""A regional study's files, read and checked."""

import json
from contextlib import suppress

from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.weather.wind import load_wind
from soilgrid.messages import InputError, problem
from soilgrid.standards.land_uses import Standards
from soilgrid.standards.limits import LIMITS
from soilgrid.studies.regional.inputs import Inputs, LegalValues
from soilgrid.studies.regional.read.factories import read_factories
from soilgrid.studies.regional.read.geography import read_geography
from soilgrid.studies.regional.read.left_out import left_out_of_risk
from soilgrid.studies.regional.read.losses import read_losses
from soilgrid.studies.regional.read.sources import read_apportionment
from soilgrid.studies.regional.read.weights import read_weighting
from soilgrid.studies.regional.reference_scale import ReferenceScale
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.read.administrative_units import read_units
from soilgrid.studies.shared.read.cell_size import CellSize, Outline, for_reference, for_region
from soilgrid.studies.shared.read.concentrations import read_pollution
from soilgrid.studies.shared.read.prices import read_sales
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.read.soil_properties import read_acidity


def read(study: RegionalStudy, reader: InputReader) -> Inputs:
    collect = reader.collect_errors
    pollution, samples = read_pollution(study.samples, study.pollutant, study.interpolation, reader, study.covariates)
    geography = read_geography(study, reader)
    factories = collect(read_factories, study.factories, reader) if study.factories else None
    rose = collect(load_wind, study.wind) if study.wind else None
    if study.factories:
        reader.require(study.wind, "[wind]", "[factories]")
    left_out = left_out_of_risk(study, pollution)
    losses = read_losses(study, pollution.names, left_out, reader)
    legal_values = _read_legal_values(study, samples, reader)
    weighting = read_weighting(study, pollution, left_out, reader)
    apportionment = None
    if study.apportionment:
        apportionment = collect(read_apportionment, study.apportionment, study, pollution, samples, reader)
    sales_and_table = collect(read_sales, study.land_prices, reader) if study.land_prices else None
    units = collect(read_units, study.administrative_units, reader) if study.administrative_units else None
    reference = collect(_read_reference, study.risk.reference) if study.risk.reference else None
    return Inputs(
        area=reader.sound(reader.area),
        pollution=pollution,
        geography=geography,
        factories=factories,
        rose=rose,
        losses=losses,
        legal_values=legal_values,
        weighting=weighting,
        apportionment=apportionment,
        sales=sales_and_table[0] if sales_and_table else None,
        units=units,
        reference=reference,
        risk=study.risk,
        confidence=study.confidence,
    )


def auto_cell_size(study: RegionalStudy, outline: Outline) -> CellSize:
    if study.risk.reference:
        with suppress(InputError):  # it is reported with the study's other problems
            return for_reference(_read_reference(study.risk.reference).cell_size)
    return for_region(outline.shape.area)


def _read_legal_values(study: RegionalStudy, samples: Table | None, reader: InputReader) -> LegalValues:
    options, pollutants = study.standard, study.pollutant
    standards = Standards(
        options.land_class,
        {name: {limit: getattr(keys, limit) for limit in LIMITS} for name, keys in pollutants.items()},
        {name: keys.background for name, keys in pollutants.items()},
    )
    for name, keys in pollutants.items():
        if keys.screening and keys.intervention and keys.intervention < keys.screening:
            reader.require(None, f"[pollutant.{name}] intervention ≥ screening", name)
    may_farm = options.name == "GB15618" or (options.name is None and bool(study.land_cover or study.farmland))
    column = study.samples.ph if study.samples else None
    acidity = read_acidity(samples, column, study.soil.ph, reader, needed=False) if may_farm else None
    return LegalValues(options, standards, acidity)


def _read_reference(source: Source) -> ReferenceScale:
    origin = source.existing().resolve().parent.name
    try:
        summary = json.loads(source.path.read_text(encoding="utf-8-sig"))
        ranges = {name: (float(low), float(high)) for name, (low, high) in summary["ranges"].items()}
        breaks = {name: tuple(map(float, classes["upper_bounds"])) for name, classes in summary["breaks"].items()}
        if not breaks["irc"]:
            raise ValueError
        scale = summary["parameters"]["risk"].get("scale", "min_max")
        return ReferenceScale(origin, float(summary["grid"]["cell_size"]), summary["weights"], ranges, breaks, scale)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise problem(
            source.path, "it is not the summary of a regional run. Set reference to the folder that such a run wrote."
        ) from None
