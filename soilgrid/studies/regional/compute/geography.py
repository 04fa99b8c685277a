"""The receptors and the diffuse sources in each cell."""

import numpy as np

from soilgrid.grid.points import count
from soilgrid.messages import Topic, regarding
from soilgrid.standards.land_cover import FARMLAND
from soilgrid.studies.regional.inputs import Geography
from soilgrid.studies.shared.area import Area, Layers
from soilgrid.studies.shared.compute.compliance import SLIVER
from soilgrid.studies.shared.compute.land_cover import covered_km2
from soilgrid.studies.shared.compute.population import population_layers

# The layer that stands for each receptor and source: the first of these that a study has.
RECEPTORS = {
    "population": ["population_density"],
    "sensitive_sites": ["sensitive_sites"],
    "ecological_zones": ["ecological_zone"],
    "farmland": ["farmland_km2"],
}
SOURCES = {
    "industry": ["diffusion"],
    "traffic": ["road_km"],
    "agriculture": ["farmland_km2"],
    "domestic": ["settlement_km2", "settlement_count", "population_density"],
}


@regarding(Topic.RISK_TERMS)
def geography_layers(geography: Geography, area: Area) -> Layers:
    layers = population_layers(geography.population, area) if geography.population else {}
    layers |= {name: count(area.cells, points)["count"].to_numpy(float) for name, points in geography.points.items()}
    layers |= {name: covered_km2(coverage, area) for name, coverage in geography.coverages.items()}
    if "ecological_zone" in layers:  # any part of a cell makes it one
        layers["ecological_zone"] = np.sign(np.floor(layers["ecological_zone"] / area.cells.grid.cell_km2 / SLIVER))
    if geography.land_cover and "farmland_km2" not in layers:
        layers["farmland_km2"] = geography.land_cover.weighted_km2(dict.fromkeys(FARMLAND, 1))
    return layers | geography.lengths_km
