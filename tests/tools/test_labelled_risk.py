"""soilgrid.integrated_risk, against a calculation by hand and against regional runs."""

import numpy as np
import pytest
import xarray as xr
from builders import box, data_array, layer

import soilgrid
from soilgrid.studies.regional.schema import ReceptorWeights, SourceShares
from soilgrid.tools.labelled.indicators import RECEPTORS, SOURCES


@pytest.fixture
def cells():
    columns = {
        "concentration_Cd": [0.2, 0.6, 1.0, 0.4],  # 0, 0.5, 1, 0.25
        "concentration_Pb": [90, 10, 30, 50],  # 1, 0, 0.25, 0.5
        "population_density": [100, 500, 300, 200],  # 0, 1, 0.5, 0.25
        "sensitive_sites": [2, 0, 4, 1],  # 0.5, 0, 1, 0.25
        "road_km": [3, 1, 5, 2],  # 0.5, 0, 1, 0.25
        "k1_Cd": [0.02, 0.01, 0.03, 0.05],  # 0.25, 0, 0.5, 1
    }
    return xr.Dataset({name: data_array(np.reshape(values, (2, 2))) for name, values in columns.items()})


def test_by_hand(cells):
    risk = soilgrid.integrated_risk(
        cells,
        receptor_weights={"population": 3, "sensitive_sites": 1},
        source_shares={"镉": {"traffic": 80, "domestic": 20}},
        static_weight=0.6,
        classes=2,
    )
    load_cd = np.array([0.4 - 0.25, 0.2, 0.9 - 0.5, 0.25 - 1])
    load_pb = np.array([0.25, 0.5, 0.75, 0.25])
    hazard_cd = 0.6 * np.array([0, 0.5, 1, 0.25]) + 0.4 * (load_cd + 0.75) / 1.15
    hazard_pb = 0.6 * np.array([1, 0, 0.25, 0.5]) + 0.4 * (load_pb - 0.25) / 0.5
    irc = (30 * hazard_cd + 5 * hazard_pb) / 35 * np.array([0.125, 0.75, 0.625, 0.25])  # Hakanson's factors
    assert risk["irc"].values.ravel() == pytest.approx(irc)
    assert risk["risk_class"].values.tolist() == [[1, 2], [2, 1]]
    assert risk["risk_class"].attrs["upper_bounds"] == pytest.approx([irc[0], irc[2]])
    assert risk.rio.crs.to_epsg() == risk["irc"].rio.crs.to_epsg() == 4547
    assert risk.x.equals(cells.x) and risk["irc"].attrs["units"] == "1"


def test_the_sample_county_gets_its_own_layers_back(county):
    grid = soilgrid.open_result(county).grid
    shares = {
        "Cd": {"industry": 55, "agriculture": 30, "traffic": 5, "domestic": 10},
        "Pb": {"industry": 55, "agriculture": 5, "traffic": 30, "domestic": 10},
    }
    risk = soilgrid.integrated_risk(grid, source_shares=shares)
    assert len(risk) == 4 + 3 * 4 and "boundary_sliver" in grid
    xr.testing.assert_allclose(risk, grid[list(risk)], rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scale": "robust", "classes": 4, "receptor_weights": {"population": 3, "farmland": 0.5}},
        {"scale": "standard", "raw_pli": True, "static_weight": 0.7},
    ],
)
def test_it_is_a_run_with_slivers_gaps_and_shares_by_cell(options):
    random = np.random.default_rng(5)
    cd, chromium, people, k2, traffic = random.lognormal(0, 1, (5, 6, 7))
    cd[2, 6], people[3, 6], k2[1, 1] = 400, 90, np.nan  # the last column is of slivers
    shares = {"traffic": data_array(traffic), "agriculture": 2, "domestic": 0.5}
    study = {
        "study": {"kind": "regional", "boundary": layer([box(0, 0, 6.02, 5).union(box(0, 5, 3, 6))])},
        "pollutant": {
            "Cd": {"concentration": data_array(cd * 9), "source_shares": shares, "leaching": data_array(k2 / 100)},
            "Cr(VI)": {"concentration": data_array(chromium), "toxicity_weight": 12},
        },
        "population": {"path": data_array(people * 100), "measure": "count"},
        "farmland": layer([box(0.3, 0.6, 4.2, 3.5)]),
        "roads": layer([box(0.5, 1.2, 5.7, 4.4).exterior]),
        "risk": options,
        "confidence": {"members": 0},
    }
    grid = soilgrid.run(study, cache=False).grid
    risk = soilgrid.integrated_risk(grid, source_shares={"Cd": shares}, toxicity_weights={"Cr(VI)": 12}, **options)
    xr.testing.assert_allclose(risk, grid[list(risk)], rtol=1e-12, atol=1e-15)
    flagged = grid.drop_vars("area_km2").reset_coords("spatial_ref")  # the CRS as a plain NetCDF variable
    again = soilgrid.integrated_risk(flagged, source_shares={"Cd": shares}, toxicity_weights={"Cr(VI)": 12}, **options)
    xr.testing.assert_identical(again, risk)


def test_the_standard_scale_converts_units(cells):
    given = cells[["concentration_Cd"]].assign(screening_Cd=xr.DataArray(400, attrs={"units": "μg/kg"}))
    with pytest.warns(soilgrid.SoilgridWarning, match="no receptor"):
        hazard = soilgrid.integrated_risk(given, scale="standard")["hazard"]
    assert hazard.values.ravel() == pytest.approx([0.25, (1 + np.log10(1.5)) / 2, (1 + np.log10(2.5)) / 2, 0.5])


def test_a_gap_is_no_risk_and_is_counted(cells):
    cells["road_km"] = cells["road_km"].assign_attrs(_FillValue=2)
    with pytest.warns(soilgrid.SoilgridWarning, match="1 of 4 cells have no risk.*road_km 1"):
        assert np.isnan(soilgrid.integrated_risk(cells)["risk_class"][1, 1])


def test_cells_outside_the_boundary_set_no_range(cells):
    given = cells[["concentration_Cd", "sensitive_sites"]].assign(area_km2=data_array([[1, 1], [0, 0.5]]))
    irc = soilgrid.integrated_risk(given)["irc"].values.ravel()
    assert irc == pytest.approx([0, 0, np.nan, 0.5 * 0.5], nan_ok=True)


def test_it_knows_the_receptors_and_sources_of_a_study():
    assert (list(RECEPTORS), list(SOURCES)) == (list(ReceptorWeights.model_fields), list(SourceShares.model_fields))


@pytest.mark.parametrize(
    ("change", "options", "advice"),
    [
        (lambda cells: cells.rename(road_km="roads_km"), {}, "roads_km: it is not an indicator.*road_km"),
        (lambda cells: cells.rename(sensitive_sites="ecological_zones"), {}, "name it ecological_zone"),
        (lambda cells: cells.rename(k1_Cd="k1_As"), {}, "k1_As: it is not an indicator"),
        (lambda cells: cells.rename(k1_Cd="erosion"), {}, "Make k1_Cd, k1_Pb from it"),
        (lambda cells: cells.rename(concentration_Pb="concentration_Pbb"), {}, r"toxicity_weights\['Pbb'\]"),
        (lambda cells: cells.rename(concentration_Pb="concentration_镉"), {}, "one pollutant twice"),
        (lambda cells: cells[["road_km"]], {}, "no concentration"),
        (lambda cells: cells.assign(road_km=cells.road_km - 9999), {}, "road_km: -9996 is outside"),
        (lambda cells: cells.assign(road_km=cells.road_km.assign_attrs(units="km2")), {}, "cannot be converted to km"),
        (lambda cells: cells.assign(road_km=cells.road_km * np.nan), {}, "No cell has data.*road_km 4"),
        (lambda cells: dict(cells) | {"road_km": cells.road_km[:1]}, {}, "road_km: it is not on the grid"),
        (dict, {"receptor_weights": {"population": 1, "sensitive_site": 1}}, "sensitive_site is not known"),
        (dict, {"receptor_weights": {"population": 1}}, "sensitive_sites too"),
        (dict, {"receptor_weights": {"population": 2, "sensitive_sites": -1}}, "-1 is outside"),
        (dict, {"source_shares": {"Cd": {"trafic": 1, "domestic": 1}}}, "trafic is not known"),
        (dict, {"source_shares": {"traffic": 1, "domestic": 1}}, "Choose from Cd, Pb"),
        (dict, {"toxicity_weights": {"Hg": 40}}, "Hg is not known"),
        (dict, {"toxicity_weights": {"Cd": 0, "Pb": 0}}, "all 0"),
        (dict, {"static_weight": 50}, "≤ 1"),
        (dict, {"scale": "Robust"}, "robust"),
    ],
)
def test_what_is_misspelt_or_impossible_is_refused(cells, change, options, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.integrated_risk(change(cells), **options)
