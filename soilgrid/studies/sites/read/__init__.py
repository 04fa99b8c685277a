"""The files of a study of sites, read and checked."""

import numpy as np

from soilgrid.messages import tr
from soilgrid.studies.shared.read.administrative_units import read_units
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.sites.inputs import Inputs
from soilgrid.studies.sites.read.amenities import read_ecosystems, read_questionnaire
from soilgrid.studies.sites.read.costs import read_treatments
from soilgrid.studies.sites.read.indicators import read_indicators
from soilgrid.studies.sites.read.markets import read_estates, read_land_market
from soilgrid.studies.sites.read.parcels import read_parcels, read_plans
from soilgrid.studies.sites.schema import SitesStudy


def read(study: SitesStudy, reader: InputReader) -> Inputs:
    options, collect = study.ranking, reader.collect_errors
    estates = collect(read_estates, study.housing, reader, options.buffer_m) if study.housing else None
    land_market = collect(read_land_market, study.land_prices, reader) if study.land_prices else None
    questionnaire = collect(read_questionnaire, study.recreation) if study.recreation else None
    units = None
    if study.administrative_units:
        units = collect(read_units, study.administrative_units, reader, cut=bool(study.study.boundary))

    sheet = read_parcels(study, reader)  # nothing below can be checked without it
    indicators = read_indicators(study, sheet, reader)
    plans = read_plans(study, sheet, reader)
    treatments = None
    if study.treatments:
        treatments = collect(read_treatments, study.treatments, sheet.parcels, options.bulk_density, reader)
    ecosystems = collect(read_ecosystems, study.ecosystem, sheet, reader) if study.ecosystem else None
    if np.isfinite(plans.jobs).any():
        reader.require(options.salary_cny, "[ranking] salary_cny", tr("The column of jobs"))

    return Inputs(
        options=options,
        parcels=reader.sound(sheet.parcels),
        plans=plans,
        indicators=indicators,
        treatments=treatments,
        estates=estates,
        land_market=land_market,
        questionnaire=questionnaire,
        ecosystems=ecosystems,
        administrative_units=units,
    )
