"""A wrong argument must not give a plausible number."""

import pytest
from builders import box, layer

import soilgrid
from soilgrid import models, standards

SITE = {"vegetation_percent": 40, "people_km2": 4156, "diverse_supply": True}
WATER = {"length_km": 1, "concentration_mg_l": 1}


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: standards.gb15618("Cd", 7, "水田"), "paddy"),
        (lambda: standards.gb15618("Cd", [7, 7], ["paddy", "Paddy"]), "Paddy is not known"),
        (lambda: standards.gb15618("Cd", 7, limit="Screening"), "screening"),
        (lambda: standards.gb36600("Cd", 3), "1, 2"),
        (lambda: models.erosivity([100] * 12, form="Arnoldus"), "arnoldus"),
        (lambda: models.erosivity([1200]), "12 months"),
        (lambda: models.unit_risks("Cd", RfD0=1e-5), "RfDo"),
        (lambda: models.risk_coefficient(0.3, land_use_score=1, **SITE), "0.1 to 0.3"),
        (lambda: models.releases.pipe(**WATER), "exactly one"),
        (lambda: models.releases.channel(**WATER, diameter_mm=1, wetted_perimeter_mm=3), "exactly one"),
        (lambda: models.fit_hedonic([1, 2], None, "Log"), "semi_log"),
        (lambda: soilgrid.read_samples("samples.csv", non_detects="Half"), "sqrt2"),
        (lambda: soilgrid.read_layer("roads.shp", shapes="line"), "lines"),
        (lambda: soilgrid.fishnet(layer([box(0, 0, 3, 3)]), crs="EPSG:4538"), "distorts areas"),
    ],
)
def test_is_refused_with_advice(call, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        call()
