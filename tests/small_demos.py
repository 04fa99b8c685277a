"""The sample studies with every section kept but less to compute, for tests that run one several times."""

import shutil
import tomllib

import geopandas as gpd
from builders import ROOT

from soilgrid.tools.templates import toml_value


def _copy(kind, folder):
    shutil.copytree(ROOT / "sample_data" / kind, folder)
    return tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))


def _save(study, folder):
    lines = [f"{section} = {toml_value(keys)}" for section, keys in study.items()]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "study.toml"


def small_county(folder):
    """Two of its townships, a quarter of its sales, and two pollutants, of which only Cd has its model inferred."""
    study = _copy("regional", folder)
    townships = gpd.read_file(folder / "county.gpkg", layer="townships", where="name IN ('Riverside', 'North Pass')")
    townships.to_file(folder / "townships.gpkg")
    study["study"]["boundary"] = "townships.gpkg"
    study["samples"]["pollutants"] = ["Cd", "Pb"]
    del study["pollutant"]["As"]
    study["pollutant"]["Pb"]["variogram"] = {"model": "exponential", "nugget": 30, "partial_sill": 400, "range_m": 3000}
    sales = (folder / "land_prices.csv").read_text(encoding="utf-8").splitlines()
    (folder / "land_prices.csv").write_text("\n".join(sales[1::4]), encoding="utf-8")
    return _save(study, folder)


def small_site(folder):
    """One of its pollutants, on wider cells."""
    study = _copy("capacity", folder)
    study["study"]["cell_size"] = 8
    study["samples"]["pollutants"] = ["Hg"]
    study["capacity"]["simulations"] = 40
    return _save(study, folder)


def small_plant(folder):
    """Its first five years, on wider cells."""
    study = _copy("inventory", folder)
    study["study"]["cell_size"] = 40
    study["accumulation"]["end_year"] = study["accumulation"]["start_year"] + 4
    return _save(study, folder)
