"""What several kinds of study compute alike, each step on a few cells by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from builders import GK, SOUTH, WEST, at, box, layer, raster
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.standards.concentrations import Concentrations
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.compute import apportionment, compliance
from soilgrid.studies.shared.compute.administrative_units import cut_to, pieces
from soilgrid.studies.shared.compute.estimates import Estimate, Sampled
from soilgrid.studies.shared.compute.land_cover import cover_areas_km2, cover_raster
from soilgrid.studies.shared.compute.land_value import Valuation, usable_sales
from soilgrid.studies.shared.compute.population import population_layers
from soilgrid.studies.shared.compute.soil_properties import map_property
from soilgrid.studies.shared.inputs import Census, LandCoverMap, PopulationGrid, Sales

NAN = np.nan
OUTLINE = box(1, 0, 6, 2)  # three cells of 2 km, with half of the last
AREA = Area(OUTLINE, Cells.overlapping(OUTLINE, 2000, CRS(GK)))
PIXELS = Affine(1000, 0, WEST + 1000, 0, -2000, SOUTH + 2000)  # two in each cell


def land_cover(**shapes):
    polygons = LandCoverMap("cover", layer(shapes.values(), cover=list(shapes)), None, None)
    return replace(polygons, areas_km2=cover_areas_km2(polygons, AREA.cells))


@pytest.mark.parametrize(
    ("pixels", "is_count", "density", "people"),
    [
        ([30, 50, NAN, 70, 20, 90], True, [20, 17.5, 27.5], [80, 70, 20]),
        ([30, 50, NAN], True, [20, NAN, NAN], [80, NAN, NAN]),  # it stops half way across the second cell
        ([30, 50, NAN, 70, 20, 90], False, [40, 70, 55], [160, 140, 40]),
    ],
)
def test_people_from_a_raster(pixels, is_count, density, people):
    layers = population_layers(PopulationGrid("people", raster([pixels], PIXELS), is_count), AREA)
    assert layers["population_density"] == pytest.approx(density, rel=1e-3, nan_ok=True)
    assert layers["people_inside"] == pytest.approx(people, rel=1e-3, nan_ok=True)


def test_people_from_a_census():
    census = Census("census", np.array([box(0, -1, 3.5, 3), box(5, 0, 7, 2)]), np.array([3e-4, 8e-5]))
    layers = population_layers(census, AREA)
    assert layers["population_density"] == pytest.approx([300, NAN, 80], nan_ok=True)
    assert layers["people_inside"] == pytest.approx([1200, 300, 160])


def test_units_are_cut_to_the_boundary_and_then_to_the_cells():
    units = cut_to(layer([box(-3, 0, 1, 2), box(0, 0, 3.5, 9), box(3.5, 0, 9, 1)], name=list("abc")), OUTLINE)
    assert units["name"].tolist() == ["b", "c"]
    assert pieces(units, AREA.cells).to_numpy() == pytest.approx(
        np.array([[0, 0, 4], [0, 1, 1], [1, 1, 1.5], [1, 2, 1]])
    )


def test_uses_are_shares_of_the_ground_inside_and_a_farmland_layer_comes_first():
    cover = land_cover(paddy=box(1, 0, 1.8, 2), built=box(1.8, 0, 2.4, 2), forest=box(2.4, 0, 3, 2))
    cover.layer.loc[3] = ["cropland", box(5.5, 0, 7, 2)]
    cover.layer.loc[4] = ["built", box(5, 0, 5.5, 2)]
    cover = replace(cover, areas_km2=cover_areas_km2(cover, AREA.cells))
    shares = compliance.use_shares(AREA, cover, None, "unknown")
    assert shares.columns.tolist() == ["paddy", "cropland", "built", "other", "unknown"]
    assert shares.to_numpy() == pytest.approx(np.array([[4, 0, 3, 3, 0], [0, 0, 0, 0, 10], [0, 5, 5, 0, 0]]) / 10)
    # Paddy that the layer denies becomes other land. Farmland that it adds is taken from all the rest alike.
    shares = compliance.use_shares(AREA, cover, np.array([0.4, 1, 1.6]), "unknown")
    assert shares.to_numpy() == pytest.approx(np.array([[1, 0, 3, 6, 0], [0, 2.5, 0, 0, 7.5], [0, 8, 2, 0, 0]]) / 10)
    assert compliance.of_one_kind(shares, "other").iloc[0].to_dict() == pytest.approx(
        {"cropland": 0.1, "built": 0.3, "other": 0.6, "unknown": 0}
    )
    assert compliance.of_one_kind(shares, "paddy")["paddy"].tolist() == pytest.approx([0.1, 0.25, 0.8])


@pytest.mark.parametrize(("side_m", "parts"), [(100, 4), (10, 1)])
def test_polygons_of_cover_are_drawn_on_pixels_of_about_25_m(side_m, parts):
    base = raster(np.zeros((2, 3)), Affine(side_m, 0, WEST, 0, -side_m, SOUTH + 2 * side_m))
    cover = LandCoverMap("cover", layer([box(0, 0, side_m / 1000, side_m / 1000)], cover=["paddy"]), None, None)
    drawn = cover_raster(cover, {"paddy": 0.18}, base)
    expected = np.kron([[NAN, NAN, NAN], [0.18, NAN, NAN]], np.ones((parts, parts)))
    assert drawn.transform == Affine(side_m / parts, 0, WEST, 0, -side_m / parts, SOUTH + 2 * side_m)
    np.testing.assert_allclose(drawn.read(drawn.window), expected)


def test_a_value_on_a_limit_stays_under_it_despite_rounding():
    mg_kg = np.array([0.1 * 3, 0.301, 0.1 * 6, 0.601, NAN])
    assert compliance.level_of(mg_kg, np.full(5, 0.3), 0.6) == pytest.approx([1, 2, 2, 3, NAN], nan_ok=True)


def test_a_region_keeps_its_own_cells_and_samples():
    by_cell = pd.DataFrame({"paddy": [1.0, 3, NAN]})
    samples = pd.DataFrame({"x": at(np.array([2, 4]), 0)[0], "y": SOUTH + 500})
    whole = compliance.Compliance(None, by_cell / 4, by_cell, by_cell, np.array([True, False, True]), samples, 3)
    part = whole.within(np.array([1, 2]), box(3, 0, 6, 2))
    assert (part.samples.index.tolist(), part.over_outside, part.lacks_ph.tolist()) == ([1], 0, [False, True])
    assert compliance.class_table(whole, AREA.cells, np.array([70, 20, 6])).to_numpy().tolist() == [
        [1, 1, 4, 0.4, 70],
        [2, 0, 0, 0, 0],
        [3, 1, 4, 0.4, 20],
        [0, 1, 2, 0.2, 6],
    ]


def sampled(mg_kg, limits_mg_kg, x_km=None):
    """In a row, from the middle of the first cell to that of the last."""
    x_km = np.linspace(2, 6, len(mg_kg)) if x_km is None else np.array(x_km)
    xy = np.column_stack(at(x_km, np.ones(len(x_km))))
    return Sampled(np.arange(len(xy)), xy, np.array(mg_kg, float), np.array(limits_mg_kg, float))


def test_a_place_is_censored_only_if_nothing_was_detected_there():
    xy, mg_kg, censored = sampled([2, 9, 3, 5], [4, NAN, 6, 10], [2, 2, 5, 5]).by_place
    assert (xy.tolist(), mg_kg.tolist()) == ([[*at(2, 1)], [*at(5, 1)]], [5.5, 8])
    assert censored.tolist() == [False, True]


@pytest.mark.parametrize(
    ("blind", "is_kriged", "expected"),
    [
        ([0, 3, 4], False, [NAN, 60, 12]),  # the nearest, and three of the nearest five
        ([0, 3, 5], False, [70, 60, 12]),
        ([1, 2, 3], False, [70, 60, 12]),
        ([0], True, [NAN, 45, 12]),  # nothing that was detected is over the limit
    ],
)
def test_a_map_says_nothing_among_non_detects_whose_limits_are_too_high(blind, is_kriged, expected):
    limits = np.where(np.isin(np.arange(21), blind), 200, NAN)
    samples = sampled(np.where(limits > 0, 100, 8), limits)
    estimate = Estimate("Cd", AREA.cells, np.array([70.0, 60, 12]), None, samples, is_kriged or None)
    assert estimate.against(45) == pytest.approx(expected, nan_ok=True)
    assert estimate.against(200).tolist() == [70, 60, 12]


@pytest.mark.parametrize(("places", "chances"), [(8, [1, 0, NAN]), (7, [NAN] * 3)])
def test_eight_equal_samples_leave_no_doubt(places, chances):
    estimate = Estimate("Cd", AREA.cells, np.full(3, 0.1 * 3), None, sampled([0.3] * places, [NAN] * places))
    found = estimate.chances(np.array([0.2, 0.3, NAN]), "screening")
    assert found.by_cell == pytest.approx(chances, nan_ok=True) and estimate.has_chances == (places == 8)
    assert (found.limit_factor, found.rows()) == (1, [])


def test_a_layer_without_a_property_borrows_it_from_the_others():
    xy, ph = np.vstack([AREA.cells.centres] * 2), np.array([5.2, 5.2, 5.2, NAN, NAN, NAN])
    assert map_property(xy, ph, np.arange(6) >= 3, AREA.cells, "pH") == pytest.approx([5.2] * 3)
    ph[3:] = 7.9
    assert map_property(xy, ph, np.arange(6) >= 3, AREA.cells, "pH") == pytest.approx([7.9] * 3)


def test_only_the_highest_of_several_classes_is_controlled():
    valuation = Valuation(np.full(3, 800.0), np.zeros(3, bool), np.full(3, 0.7), 0.2, SimpleNamespace(effect=-0.4), [])
    for risk_class, classes, gains in (([2, 1, NAN], 2, [np.exp(0.2), 1, NAN]), ([1, 1, 1], 1, [1, 1, 1])):
        controlled = valuation.layers(np.array(risk_class), classes)["land_value_controlled"]
        assert controlled / 800 == pytest.approx(gains, nan_ok=True)


def test_a_sale_needs_a_price_a_year_and_a_cell_with_data():
    x_km = np.r_[np.linspace(1.1, 2.9, 32), 4, 9, 5.5]
    price, year = np.r_[NAN, np.full(34, 900)], np.r_[2020, NAN, np.full(33, 2021)]
    sales = Sales("sales", np.column_stack(at(x_km, np.ones(35))), price, year)
    usable = usable_sales(sales, {"hazard": np.full(3, 0.4), "road_km": np.array([2, NAN, 3])}, AREA.cells)
    assert np.flatnonzero(~usable).tolist() == [0, 1, 32, 33]


def test_detection_limits_for_apportionment_are_stated_or_seen_or_a_tenth_of_the_median():
    mg_kg = np.array([[8, 3, 0], [6, 40, 50], [NAN, NAN, 7], [NAN, 20, 70]])
    limits = np.array([[NAN, 6, NAN], [NAN] * 3, [NAN] * 3, [NAN] * 3])
    measured = {name: Concentrations(name, mg_kg[:, i], limits[:, i]) for i, name in enumerate(["Cd", "Pb", "Zn"])}
    rows, values, spread = apportionment._matrices(measured, {"Cd": 1.4}, 0.2, None)
    assert (rows.tolist(), values.tolist()) == ([True, True, False, True], [[8, 3, 0], [6, 40, 50], [7, 20, 70]])
    expected = [[np.hypot(1.6, 0.7), 5, 3], np.hypot([1.2, 8, 10], [0.7, 3, 3]), [28, 5, np.hypot(14, 3)]]
    assert spread == pytest.approx(np.array(expected))
