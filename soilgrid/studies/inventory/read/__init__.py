"""An inventory's files, read and checked."""

from dataclasses import astuple

import numpy as np

from soilgrid.inputs.weather.wind import load_wind
from soilgrid.messages import Topic, listed, regarding, tr, warn
from soilgrid.standards.limits import gb36600
from soilgrid.studies.inventory.inputs import Inputs
from soilgrid.studies.inventory.read.aermod import read_depositions
from soilgrid.studies.inventory.read.entries import read_plant
from soilgrid.studies.inventory.read.monitoring import read_observations
from soilgrid.studies.inventory.read.subsurface import read_saturated_zone, read_vadose_zone, soil_ranges
from soilgrid.studies.inventory.read.surroundings import check_airborne, read_reach_m, widened
from soilgrid.studies.inventory.schema import InventoryStudy
from soilgrid.studies.shared.read.cell_size import for_site
from soilgrid.studies.shared.read.reader import InputReader


def read(study: InventoryStudy, reader: InputReader) -> Inputs:
    site = reader.area.outline if reader.area else None
    rose = reader.collect_errors(load_wind, study.wind) if study.wind else None
    plant = read_plant(study, reader)
    pollutants = list(dict.fromkeys(entry.pollutant for entry in plant.entries))

    reach_m = reader.collect_errors(read_reach_m, study.surroundings, rose, plant.entries, reader)
    if reach_m is not None:
        check_airborne(plant.entries, study.wind, reach_m, reader)
        if reader.area and reach_m.any():
            outline = widened(reader.area, reach_m)
            size_m = reader.cells.grid.cell_size
            if study.study.cell_size == "auto":
                size_m, reader.cell_size_reason = astuple(for_site(reader.outline, mapped=outline.shape))
            reader.area = outline.divided(size_m)
    depositions = read_depositions(study.aermod, plant, reader)

    ranges = {**plant.ranges, **soil_ranges(study, pollutants)}
    vadose = saturated = observations = None
    if study.accumulation:
        vadose = reader.collect_errors(read_vadose_zone, study.accumulation, study, plant.entries, reader)
    if study.aquifer:
        saturated = reader.collect_errors(read_saturated_zone, study.aquifer, study, pollutants, reader)
    if study.monitoring and study.accumulation and pollutants:
        years = range(study.accumulation.start_year, study.accumulation.end_year + 1)
        observations = reader.collect_errors(
            read_observations, study.monitoring, years, vadose, pollutants, ranges, reader
        )
    _check_sections(study, pollutants, reader)

    return Inputs(
        cells=reader.sound(reader.area).cells,
        site=reader.sound(site),
        facilities=reader.sound(plant.facilities),
        entries=plant.entries,
        ranges=ranges,
        screening_mg_kg=_screening_mg_kg(study, pollutants),
        rose=rose,
        reach_m=reader.sound(reach_m),
        sanitary_distance_m=study.surroundings.sanitary_distance_m or 0,
        depositions=depositions,
        vadose=vadose,
        saturated=saturated,
        observations=observations,
        monte_carlo_runs=study.uncertainty.runs,
        seed=study.uncertainty.seed,
    )


def _check_sections(study: InventoryStudy, pollutants: list[str], reader: InputReader) -> None:
    for section in ("soil_zone", "paving", "aquifer", "monitoring"):
        if getattr(study, section):
            reader.require(study.accumulation, "[accumulation]", f"[{section}]")
    if not reader.problems.messages:
        for name in study.pollutant:
            if name not in pollutants:
                reader.require(None, tr("a release"), f"[pollutant.{name}]")


@regarding(Topic.STANDARDS)
def _screening_mg_kg(study: InventoryStudy, pollutants: list[str]) -> dict[str, float]:
    land_class = study.accumulation.land_class if study.accumulation else 2
    given = {name: keys.screening for name, keys in study.pollutant.items()}
    limits = {name: given.get(name) or gb36600(name, land_class) or np.nan for name in pollutants}
    if unrated := listed(name for name, limit in limits.items() if np.isnan(limit)):
        warn(
            tr(
                "{unrated} has no screening value, and so no weight in the ranking and no year of exceedance. "
                "Check the name, or set [pollutant.NAME] screening.",
                unrated=unrated,
            )
        )
    return limits
