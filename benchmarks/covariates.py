"""What covariates gain and cost: python benchmarks/covariates.py real DATA | noise DATA | sites [COUNT]

DATA holds the folders meuse and jura. `sites` runs capacity studies of synthetic sites, with and without covariates.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import soilgrid

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_covariates import FAMILIES, cell_means, covariate_site, run_with
from synthetic_sites import CELL_M

NOISE_TRIALS = 100


def points(path, x="x", y="y", metres=1):
    table = pd.read_csv(path)
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table[x] * metres, table[y] * metres), crs=28992)


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def held_out_ratio(samples, metal, targets, covariates):
    """The error with covariates over that without, on the kriged scale; and what the fit reported."""
    kriged, plain = (soilgrid.krige(samples, metal, targets, covariates=names) for names in (covariates, ()))
    column, truth = (
        ("log_estimate", np.log(targets[metal])) if "log_estimate" in plain else ("estimate", targets[metal])
    )
    return rmse(kriged[column] - truth) / rmse(plain[column] - truth), kriged.attrs["covariates"]


def real(folder):
    meuse = points(Path(folder, "meuse/meuse.csv"))
    jura, held_out = (points(Path(folder, f"jura/jura_{part}.csv"), "Xloc", "Yloc", 1000) for part in ("pred", "val"))
    for metal in ("zinc", "lead", "copper", "cadmium"):
        fit = soilgrid.krige(meuse, metal, meuse[:1], covariates=["dist", "ffreq"]).attrs["covariates"]
        yield {"data": f"Meuse {metal}", **_reported(fit)}
    for metal in ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"):
        ratio, fit = held_out_ratio(jura, metal, held_out, ["Rock", "Landuse"])
        yield {"data": f"Jura {metal}", **_reported(fit), "held_out_ratio": ratio}


def _reported(fit):
    return {name: fit[name] for name in ("kept", "rmse_without", "rmse_with", "nested_rmse")}


def noise(folder):
    """Half of Meuse, chosen at random, predicts the other half's zinc."""
    meuse = points(Path(folder, "meuse/meuse.csv"))
    for count in (1, 10):
        rows = []
        for seed in range(NOISE_TRIALS):
            random = np.random.default_rng([seed, count])
            columns = {f"noise {index}": random.random(len(meuse)) for index in range(count)}
            table = meuse.assign(**columns).iloc[random.permutation(len(meuse))]
            ratio, fit = held_out_ratio(table[:78], "zinc", table[78:], list(columns))
            rows.append((bool(fit["kept"]), ratio))
        kept, ratios = np.array(rows).T
        yield {"covariates": count, "kept": kept.mean(), "mean_ratio": ratios.mean(), "worst_ratio": ratios.max()}


def _site(family, seed):
    with tempfile.TemporaryDirectory() as folder:
        town, field, _, target = covariate_site(Path(folder, "site"), family, seed)
        truth_m3 = (field > target).sum() * CELL_M**2
        offered = run_with(town)
        is_kept = bool(offered.summary["interpolation"]["Zn"]["covariates"]["kept"])
        for covariates, result in ((False, run_with(town, "") if is_kept else offered), (True, offered)):
            row = result.tables["soil_to_treat"].iloc[0]
            yield {
                "family": family.__name__,
                "covariates": covariates,
                "kept": covariates and is_kept,
                "map_rmse": rmse(np.log(result.cells["concentration_Zn"].clip(1) / cell_means(field, result))),
                "holds": row["volume_m3_p05"] <= truth_m3 <= row["volume_m3_p95"],
                "width": (row["volume_m3_p95"] - row["volume_m3_p05"]) / truth_m3,
                "error": abs(row["volume_m3"] / truth_m3 - 1),
            }


def sites(count=20):
    table = pd.DataFrame([row for family in FAMILIES for seed in range(int(count)) for row in _site(family, seed)])
    return table.groupby(["family", "covariates"], sort=False).mean().reset_index().to_dict("records")


if __name__ == "__main__":
    warnings.simplefilter("ignore", soilgrid.SoilgridWarning)
    rows = {"real": real, "noise": noise, "sites": sites}[sys.argv[1]](*sys.argv[2:])
    print(pd.DataFrame(rows).round(3).to_string(index=False))
