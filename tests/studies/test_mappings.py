"""A study as a mapping, with its inputs in memory, against the same study in files."""

import json
import tempfile
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray
import xarray as xr
from builders import GK, ROOT, at, box, data_array, layer

import soilgrid


def loaded(keys, folder, masked, layer_name=None):
    """The keys of a study, with each file opened as a script would open it."""
    if isinstance(keys, dict):
        return {name: loaded(value, folder, masked, keys.get("layer")) for name, value in keys.items()}
    if isinstance(keys, list):
        return [loaded(value, folder, masked) for value in keys]
    if str(keys).endswith(".tif"):
        with rioxarray.open_rasterio(folder / keys, mask_and_scale=masked) as array:
            return array.load()
    if str(keys).endswith(".gpkg"):
        return gpd.read_file(folder / keys, layer=layer_name)
    if str(keys).endswith(".csv"):
        return pd.read_csv(folder / keys, comment="#")
    return keys


@pytest.mark.parametrize(("kind", "masked"), [("regional", False), ("sites", True)])
def test_the_demos_give_the_same_numbers_from_memory(kind, masked, monkeypatch):
    folder = ROOT / "sample_data" / kind
    monkeypatch.chdir(folder)
    keys = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    if kind == "regional":
        keys |= {"confidence": {"members": 0}, "land_prices": None}  # the slow parts
    from_files, from_memory = soilgrid.run(keys, cache=False), soilgrid.run(loaded(keys, folder, masked), cache=False)
    assert all(entry["path"].startswith("<") for entry in from_memory.summary["inputs"])
    xr.testing.assert_allclose(from_memory.grid, from_files.grid, rtol=1e-11, atol=0)
    for name, table in from_files.tables.items():
        numbers = table.select_dtypes("number").drop(columns="row", errors="ignore")
        pd.testing.assert_frame_equal(from_memory.tables[name][numbers.columns], numbers, rtol=1e-11, atol=0)


@pytest.fixture
def study():
    return {
        "study": {"kind": "regional", "boundary": layer([box(0, 0, 3, 3)])},
        "pollutant": {"Cd": {"concentration": data_array(np.arange(1.0, 10).reshape(3, 3))}},
        "population": {"path": data_array([[0, 100, 200], [300, 400, 300], [200, 100, 0]]), "measure": "count"},
        "confidence": {"members": 0},
    }


def test_a_mapping_gives_what_its_file_gives_and_may_mix_in_paths(town, study):
    from_file = soilgrid.run(town.use("confidence", members=0).study)
    study["population"]["path"] = town.folder / "people.tif"
    study["study"] |= {"crs": pyproj.CRS(GK), "cell_size": np.int64(1000)}
    result = soilgrid.run(study)
    xr.testing.assert_equal(result.grid, from_file.grid)
    assert result.explain(*at(1.5, 1.5)).values["irc"] == pytest.approx(0.75)  # C is 0.5; load and people are 1


@pytest.mark.parametrize(
    "arranged",
    [
        lambda cd: cd.isel(y=slice(None, None, -1)),
        lambda cd: cd.transpose(),
        lambda cd: cd.expand_dims("band"),
        lambda cd: (cd * 1000).assign_attrs(units="ug kg-1"),
        lambda cd: (cd * 4 - 2).astype("int16").assign_attrs(scale_factor=0.25, add_offset=0.5),
        lambda cd: cd.rio.write_transform(cd.rio.transform() * cd.rio.transform().scale(0.5)),  # stale after thinning
        lambda cd: {"path": cd.drop_vars("spatial_ref") / 1000, "crs": GK, "unit": "g/kg"},
        lambda cd: {"path": xr.concat([cd * 7, cd], "band"), "layer": 2},
    ],
)
def test_a_raster_is_read_however_it_is_arranged(study, arranged):
    study["pollutant"]["Cd"]["concentration"] = arranged(study["pollutant"]["Cd"]["concentration"])
    assert soilgrid.run(study).cells["concentration_Cd"].tolist() == pytest.approx(range(1, 10))


def test_no_data_is_masked_in_the_run_and_not_in_the_callers_array(study):
    cd = study["pollutant"]["Cd"]["concentration"].assign_attrs(_FillValue=7.0)
    study["pollutant"]["Cd"]["concentration"] = cd
    assert np.flatnonzero(soilgrid.run(study).cells["irc"].isna()).tolist() == [6]
    assert cd[2, 0] == 7


def test_tables_are_stacked_and_joined_on_their_index(study):
    def results(ids, cd):
        return pd.DataFrame({"Cd (μg/kg)": cd}, pd.Index(ids, name="sample"))

    x, y = at(np.array([0.5, 1.5, 2.5, 0.5, 2.5]), np.array([0.5, 1.5, 2.5, 2.5, 0.5]))
    locations = gpd.GeoDataFrame({"sample": list("EDCBA")}, [9, 7, 5, 3, 1], geometry=gpd.points_from_xy(x, y), crs=GK)
    rounds = [results(list("ABC"), [200, 300, 400]), results(list("DE"), [90_000, "<100"])]
    study |= {"pollutant": {}, "samples": {"path": rounds, "locations": locations}}
    result = soilgrid.run(study)
    assert result.cells["concentration_Cd"].idxmax() == 4
    assert [entry["key"] for entry in result.summary["inputs"]].count("samples") == 3


def test_every_problem_names_its_key(study):
    x, y = at(np.array([0.5, 1.5, 2.5]), np.array([0.5, 1.5, 2.5]))
    cd = study["pollutant"]["Cd"]["concentration"]
    study["pollutant"]["Cd"]["concentration"] = cd.assign_attrs(units="m")
    study |= {
        "samples": {"path": pd.DataFrame({"x": x, "y": y, "Pb": [20, "high", 30]}), "crs": GK},
        "sensitive_sites": [layer([box(1, 1, 2, 2)]), layer([box(50, 50, 51, 51)])],
        "roads": cd,
        "population": {"path": cd.to_dataset(name="cd"), "measure": "count"},
        "ecological_zones": {"path": cd.assign_coords(x=cd.x + np.array([0, 0, 700])), "classes": 1},
        "soil": {"bulk_density": layer([box(1, 1, 2, 2)])},
        "risk": {"reference": pd.DataFrame({"irc": [0.2]})},
        "maps": {"credit": cd},
    }
    problems = "\n".join(soilgrid.check(study).problems)
    for expected in (
        '[samples], row 2, column Pb: "high"',
        "[pollutant.Cd] concentration: the file says that its values are in m",
        "[sensitive_sites] #2: nothing in it lies in the study area",
        "[roads]: a DataArray cannot be used here",
        "[population]: a Dataset cannot be used here",
        "[ecological_zones]: the axis x is not evenly spaced",
        "[soil] bulk_density: a GeoDataFrame cannot be used here",
        "[risk] reference: a DataFrame cannot be used here",
        "study, [maps] credit: <DataArray> is not allowed",
    ):
        assert expected in problems


def test_provenance_and_the_cache_go_by_content(study):
    def run(roads):
        result = soilgrid.run(study | {"roads": roads})
        hashes = {entry["key"]: entry["sha256"] for entry in result.summary["inputs"]}
        return hashes, result.summary["steps"], result.cells["road_km"].sum()

    roads = layer([box(0.2, 0.2, 0.7, 0.7).exterior])
    first, _, _ = run(roads)
    again, steps, km = run(roads.copy(deep=True))
    assert (again, km) == (first, pytest.approx(2))
    assert steps["reused"] and not steps["computed"]
    roads.loc[0, "geometry"] = box(0.2, 0.2, 0.9, 0.9).exterior
    study["population"]["path"][0, 0] = 50
    changed, _, km = run(roads)
    assert km == pytest.approx(2.8)
    assert {key for key in first if changed[key] != first[key]} == {"roads", "population"}


def test_output_is_written_and_nothing_else(study, tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setattr(tempfile, "tempdir", str(work))
    result = soilgrid.run(study, "results", cache=False)
    assert [path.name for path in work.iterdir()] == ["results"]
    xr.testing.assert_equal(soilgrid.open_result("results").grid, result.grid)
    summary = json.loads((work / "results" / "summary.json").read_text(encoding="utf-8"))
    assert summary["parameters"]["population"]["path"] == "<DataArray>"
