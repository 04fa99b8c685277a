"""A capacity study's files, read and checked."""

from dataclasses import replace

import numpy as np

from soilgrid.inputs.rasters.fields import BULK_DENSITY
from soilgrid.messages import note, tr
from soilgrid.standards.pollutants import toxic_response
from soilgrid.studies.capacity.inputs import Inputs
from soilgrid.studies.capacity.read.boreholes import check_depth_keys, read_boreholes
from soilgrid.studies.capacity.read.coefficients import read_capacity_parameters
from soilgrid.studies.capacity.read.costs import read_costs
from soilgrid.studies.capacity.read.criteria import read_criteria
from soilgrid.studies.capacity.read.depths import read_strata
from soilgrid.studies.capacity.read.exposure import read_exposure
from soilgrid.studies.capacity.read.groundwater import keys_of_water, read_groundwater_model
from soilgrid.studies.capacity.read.health import read_health_model
from soilgrid.studies.capacity.read.missing import missing_inputs, outlined_scenario, without_assumed_depth
from soilgrid.studies.capacity.read.wells import read_water_samples
from soilgrid.studies.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.studies.shared.read.cell_size import FEW_CELLS, warn_of_few_cells
from soilgrid.studies.shared.read.concentrations import read_pollution
from soilgrid.studies.shared.read.land_cover import read_land_cover
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.read.receptors import read_coverage
from soilgrid.studies.shared.read.soil_properties import read_acidity


def read(study: CapacityStudy, reader: InputReader) -> Inputs:
    options = study.capacity
    wells = reader.collect_errors(read_water_samples, study.groundwater, reader) if study.groundwater else None
    in_water = keys_of_water(study, wells)
    pollution, table = read_pollution(
        study.samples, study.pollutant, study.interpolation, reader, study.covariates, elsewhere=in_water
    )
    keys = {name: study.pollutant.get(name, SitePollutant()) for name in pollution.names}

    land_cover = reader.collect_errors(read_land_cover, study.land_cover, reader) if study.land_cover else None
    bulk_density = reader.field(study.soil.bulk_density, BULK_DENSITY, "[soil] bulk_density")
    excluded = reader.collect_errors(read_coverage, study.excluded, reader) if study.excluded else None
    if not (study.excluded or study.land_cover):
        note(tr("No water or sealed ground is given, so all ground counts."))
    if reader.area and study.study.cell_size != "auto":
        places = 0 if study.study.has_cell_size else len(np.unique(pollution.xy, axis=0))
        warn_of_few_cells(reader.cells, max(FEW_CELLS, places))

    criteria = read_criteria(options, keys, reader)
    capacity, capacity_lacks = read_capacity_parameters(study, keys, pollution.unnamed, criteria, table, reader)
    treat_to = reader.collect_errors(outlined_scenario, study, capacity, capacity_lacks) if table else None
    named_standard = options.standard if "standard" in options.model_fields_set else None
    acidity = strata = None
    if criteria.is_farmland or (named_standard is None and study.land_cover):
        acidity = read_acidity(table, study.samples.ph, study.soil.ph, reader, needed=criteria.is_farmland)
    if table and criteria.is_farmland:
        reader.require(options.land_type or study.land_cover, tr("[capacity] land_type, or [land_cover]"), "GB15618")
    if keys and not any(map(criteria.has_limit, keys)):
        reader.require(None, tr("a pollutant with a standard value, or its own screening"), "[capacity]")

    boreholes = None
    check_depth_keys(study, keys, reader)
    if table and study.depth:
        if drilled := reader.collect_errors(read_boreholes, study, study.depth, table, pollution, reader):
            boreholes, strata = drilled
            pollution = replace(pollution, xy=boreholes.xy[boreholes.number])
    elif table and "depth" not in reader.broken:
        strata = reader.collect_errors(read_strata, table, study.samples, options.depth_layers_m, study.soil.depth_cm)
    health = read_health_model(study.health, options.land_class, keys, strata or [], reader)
    groundwater = read_groundwater_model(study, wells, table, pollution.names, health, reader)
    costs = reader.collect_errors(read_costs, study, pollution.names, criteria) if study.cost else None
    exposure = read_exposure(study, keys, reader)
    strata = without_assumed_depth(study, reader.sound(strata), capacity)
    if study.cost and not strata[0].has_depth:
        reader.require(None, tr("[samples] depth; or [soil] depth_cm, for one layer"), "[cost]")

    return Inputs(
        area=reader.sound(reader.area),
        pollution=pollution,
        strata=strata,
        boreholes=boreholes,
        criteria=criteria,
        named_standard=named_standard,
        has_planned_use="land_class" in options.model_fields_set,
        land_type=options.land_type,
        land_cover=land_cover,
        excluded=excluded,
        acidity=acidity,
        bulk_density=None if study.soil.bulk_density is None else bulk_density,
        capacity=capacity,
        health=health,
        groundwater=groundwater,
        costs=costs,
        exposure=exposure,
        toxic_responses={name: keys[name].toxicity_weight or toxic_response(name) or np.nan for name in keys},
        statistic=options.estimate,
        treat_to=reader.sound(treat_to),
        simulations=options.simulations,
        next_samples=options.next_samples,
        seed=options.seed,
        missing=missing_inputs(study, strata, capacity_lacks),
    )
