"""A synthetic plant of 50 ha at 10 m, with 5 pollutants over 30 years: python benchmarks/inventory.py"""

import resource
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import soilgrid

CRS, CORNER = "EPSG:4547", np.array([400_000, 3_000_000])
KD_L_KG = {"Cd": 40, "Pb": 500, "As": 25, "Ni": 60, "Cu": 100}
STUDY = """
study = { kind = "inventory", boundary = "boundary.gpkg", cell_size = 10 }
facilities = "facilities.gpkg"
releases = "releases.csv"
wind = "wind.csv"
[accumulation]
start_year = 2000
end_year = 2029
infiltration_mm_a = 200
layers = [
    { texture = "silt loam", bottom_cm = 150, bulk_density = 1.4 },
    { texture = "sandy loam", bottom_cm = 500, bulk_density = 1.55 },
]
""" + "".join(f"[pollutant.{name}]\nkd_l_kg = {kd}\n" for name, kd in KD_L_KG.items())

warnings.simplefilter("ignore")
random, shapes, rows = np.random.default_rng(0), {}, []
for index in range(6):
    stack, pool, pipe = CORNER + random.uniform(50, [800, 350], (3, 2))
    shapes[f"stack {index}"] = shapely.Point(stack)
    shapes[f"pool {index}"] = shapely.box(*pool, *(pool + random.uniform(15, 45, 2)))
    shapes[f"pipe {index}"] = shapely.LineString([pipe, pipe + random.uniform(30, 140, 2)])
    own = {
        "stack": {
            "flow_m3_h": 3e4,
            "concentration_mg_m3": 0.1,
            "hours_a": 7e3,
            "deposition_share": 0.2,
            "radius_m": 500,
        },
        "pool": {"wetted_area_m2": 500, "leak_rate_l_m2_d": 1 + index / 3, "concentration_mg_l": 5},
        "pipe": {"leak_rate_l_d_km": 1000, "concentration_mg_l": 5},
    }
    rows += [
        {"facility": f"{pathway} {index}", "pathway": pathway, "pollutant": name, "start_year": 2000 + index, **keys}
        for pathway, keys in own.items()
        for name in KD_L_KG
    ]
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    (folder / "study.toml").write_text(STUDY)
    (folder / "wind.csv").write_text("direction,speed\nN,2\nNE,3\nE,2\nSW,4")
    pd.DataFrame(rows).to_csv(folder / "releases.csv", index=False)
    gpd.GeoSeries([shapely.box(*CORNER, *np.add(CORNER, [1000, 500]))], crs=CRS).to_file(folder / "boundary.gpkg")
    gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=CRS).to_file(
        folder / "facilities.gpkg"
    )
    start = time.perf_counter()
    result = soilgrid.run(folder / "study.toml", folder / "results")
    seconds, megabytes = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(result.cells):,} cells, {len(rows)} releases: {seconds:.0f} s, {megabytes:.0f} MB")
    print(result.tables["balance"].to_string())
