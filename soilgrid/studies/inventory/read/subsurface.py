"""The vadose zone and the aquifer under a plant."""

from collections.abc import Sequence

import numpy as np
import shapely

from soilgrid.grid.crs import true_north_deg
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.inputs.weather.daily import WeatherSource, load_weather
from soilgrid.messages import InputError, Topic, listed, problem, regarding, tr, warn
from soilgrid.models.aquifer import Aquifer
from soilgrid.studies.inventory.inputs import Entry, Profile, Ranges, SaturatedZone, VadoseZone, middle
from soilgrid.studies.inventory.schema import Accumulation, Behaviour, Groundwater, InventoryStudy
from soilgrid.studies.shared.compute.land_cover import covered_km2
from soilgrid.studies.shared.read.reader import InputReader, features, places
from soilgrid.studies.shared.read.receptors import read_coverage
from soilgrid.studies.shared.schema import Extent
from soilgrid.studies.shared.soil_column import SoilLayer, Sorption

EDGES_CM = np.array([0, 20, 50, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000, 10_000])
MOST_VALUES = 250_000_000


def _behaviours(study: InventoryStudy, pollutants: Sequence[str]) -> dict[str, Behaviour]:
    return {name: study.pollutant.get(name, Behaviour()) for name in pollutants}


def soil_ranges(study: InventoryStudy, pollutants: Sequence[str]) -> Ranges:
    behaviours = _behaviours(study, pollutants) if study.accumulation else {}
    return {f"{name}.{key}": span for name, keys in behaviours.items() for key, span in keys if isinstance(span, list)}


def read_vadose_zone(
    keys: Accumulation, study: InventoryStudy, entries: list[Entry], reader: InputReader
) -> VadoseZone:
    behaviours = _behaviours(study, [entry.pollutant for entry in entries])
    layerings = [keys.layers, *(zone.layers for zone in study.soil_zone)]
    profiles = tuple(_profile(layers, behaviours, reader) for layers in layerings)
    extents = [Extent(**zone.model_dump(exclude={"layers"})) for zone in study.soil_zone]
    zones = [reader.collect_errors(_mostly_under, extent, reader) for extent in extents]
    paved = reader.collect_errors(_mostly_under, study.paving, reader) if study.paving else None

    years = np.arange(keys.start_year, keys.end_year + 1)
    if (keys.weather is None) == (keys.infiltration_mm_a is None) or not 1 <= len(years) <= 200:
        raise problem("[accumulation]", "give either infiltration_mm_a or weather, and from 1 to 200 years.")
    weather_cm_d = _whole_years(keys.weather) if keys.weather else None
    if reader.area is None:
        raise InputError(*reader.problems.messages)
    deepest_cm = max(profile.bottoms_cm[-1] for profile in profiles)
    edges_cm = np.append(EDGES_CM[deepest_cm > EDGES_CM], deepest_cm)
    if reader.cells.grid.window.size * len(years) * len(edges_cm) * len(behaviours) > MOST_VALUES:
        raise problem(
            "[accumulation]", "there are too many cells, years and pollutants. Use larger cells or a smaller range_m."
        )

    profile, open_share = np.zeros(len(reader.cells), int), np.ones(len(reader.cells))
    for number, inside in enumerate(zones, 1):
        if inside is not None:
            profile[inside] = number
    if study.paving and paved is not None:
        open_share[paved] = study.paving.infiltration_share
    vadose = VadoseZone(
        years=years,
        edges_cm=edges_cm,
        profiles=profiles,
        profile=profile,
        open_share=open_share,
        infiltration_mm_a=keys.infiltration_mm_a,
        weather_cm_d=weather_cm_d,
        dispersivity_cm=keys.dispersivity_cm,
        decay_per_d={name: middle(behaviour.decay_per_d) for name, behaviour in behaviours.items()},
        background_mg_kg={name: behaviour.background for name, behaviour in behaviours.items()},
    )
    for entry in entries:
        reader.collect_errors(_check_depth, entry, vadose, reader)
    _warn_of_years(entries, years)
    return vadose


def _profile(layers: list[SoilLayer], behaviours: dict[str, Behaviour], reader: InputReader) -> Profile:
    reader.require(all(layer.bulk_density for layer in layers) or None, "bulk_density", "[accumulation] layers")
    kd_l_kg = {}
    for name, keys in behaviours.items():
        sorption = Sorption(kd_l_kg=None if keys.kd_l_kg is None else middle(keys.kd_l_kg), koc_l_kg=keys.koc_l_kg)
        kd_l_kg[name] = reader.collect_errors(sorption.kd_by_layer, name, layers) or []
    return Profile(
        soils=tuple(layer.soil() for layer in layers),
        bottoms_cm=tuple(layer.bottom_cm for layer in layers),
        bulk_densities=tuple(layer.bulk_density or np.nan for layer in layers),
        kd_l_kg=kd_l_kg,
    )


def _mostly_under(extent: Extent, reader: InputReader) -> np.ndarray | None:
    coverage = read_coverage(extent, reader)
    return covered_km2(coverage, reader.area) > reader.cells.grid.cell_km2 / 2 if reader.area else None


def _whole_years(source: WeatherSource) -> np.ndarray:
    days = load_weather(source).to_numpy()
    if len(days) < 365:
        raise problem(source, "a season cannot stand for the year. Give at least 365 days.")
    return days[: len(days) // 365 * 365]


def _check_depth(entry: Entry, vadose: VadoseZone, reader: InputReader) -> None:
    if not entry.depth_m:
        return
    reach_m = (entry.radius_m or 0) + reader.cells.grid.cell_size / 2
    under = shapely.dwithin(shapely.points(reader.cells.centres), entry.shape, reach_m)
    water_table_m = vadose.water_table_cm[under].min(initial=vadose.edges_cm[-1]) / 100
    if entry.depth_m >= water_table_m:
        raise problem(
            entry.place,
            "depth_m is {depth_m:g}, but the water table is {water_table_m:g} m down. Give a depth above it.",
            depth_m=entry.depth_m,
            water_table_m=water_table_m,
        )


@regarding(Topic.ACCUMULATION)
def _warn_of_years(entries: Sequence[Entry], years: np.ndarray) -> None:
    starts = [(entry.place, entry.date.year if entry.date else entry.start_year or years[0]) for entry in entries]
    if early := listed(place for place, year in starts if year < years[0]):
        warn(tr("What {early} released before {first} is not in the soil. Start earlier.", early=early, first=years[0]))
    if late := listed(place for place, year in starts if year > years[-1]):
        warn(tr("{late} begins after {last}, so it is not in the soil. End later.", late=late, last=years[-1]))


def read_saturated_zone(
    keys: Groundwater, study: InventoryStudy, pollutants: Sequence[str], reader: InputReader
) -> SaturatedZone:
    wells, bearing_deg = None, keys.bearing_deg
    if keys.wells:
        table = reader.layer(keys.wells, POINTS, 10_000)
        wells = features(table, name=table.texts(table.column(None, "name", ["name", "名称", "id", "编号"])))
        wells = wells.set_geometry(shapely.points(places(table)), crs=wells.crs)
    if reader.area:
        grid = reader.cells.grid
        bearing_deg += float(true_north_deg(grid.x[:1], grid.y[:1], grid.crs)[0])
    return SaturatedZone(
        Aquifer(**keys.model_dump(exclude={"wells", "bearing_deg"}), bearing_deg=bearing_deg),
        {name: behaviour.aquifer_retardation for name, behaviour in _behaviours(study, pollutants).items()},
        wells,
    )
