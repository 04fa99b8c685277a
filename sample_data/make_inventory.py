"""Make the synthetic plating works in inventory/. Nothing in it is measured: python sample_data/make_inventory.py"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

FOLDER = Path(__file__).parent / "inventory"
CRS, CORNER = "EPSG:4549", np.array([512_000, 3_460_000])
FACILITIES = {
    "boiler stack": ("waste_gas", shapely.Point(75, 165)),
    "plating line stack": ("waste_gas", shapely.Point(155, 145)),
    "settling pool": ("wastewater", shapely.box(220, 30, 250, 50)),
    "effluent pipe": ("wastewater", shapely.LineString([(155, 115), (155, 45), (220, 45)])),
    "drain": ("wastewater", shapely.LineString([(250, 35), (295, 15)])),
    "rinse shop": ("", shapely.box(120, 110, 190, 140)),
    "sludge heap": ("solid_waste", shapely.box(20, 20, 60, 50)),
    "waste store": ("", shapely.box(80, 20, 110, 40)),
    "solvent tanks": ("storage", shapely.box(240, 140, 270, 170)),
    "loading bay": ("loading", shapely.box(240, 110, 260, 130)),
}
RELEASES = [
    (
        "boiler stack",
        "stack",
        "Cd",
        {"flow_m3_h": 30_000, "concentration_mg_m3": "0.03~0.07", "hours_a": 7000, "deposition_share": 0.2},
    ),
    (
        "plating line stack",
        "stack_factor",
        "六价铬",
        {"factor_kg_t": 0.01, "output_t_a": 4000, "removal_percent": 95, "deposition_share": 0.5},
    ),
    ("settling pool", "pool", "Cd", {"wetted_area_m2": 800, "leak_rate_l_m2_d": "1~3", "concentration_mg_l": 4}),
    ("settling pool", "pool", "六价铬", {"wetted_area_m2": 800, "leak_rate_l_m2_d": "1~3", "concentration_mg_l": 3}),
    ("effluent pipe", "pipe", "六价铬", {"leak_rate_l_min_km": 0.7, "variation": 0.5, "concentration_mg_l": 25}),
    ("drain", "channel", "Cd", {"diameter_mm": 200, "square_root": "true", "concentration_mg_l": 0.3}),
    (
        "rinse shop",
        "water_balance",
        "六价铬",
        {"generated_m3_a": 30_300, "treated_m3_a": 30_000, "concentration_mg_l": 6, "end_year": 2019},
    ),
    ("sludge heap", "waste", "Cd", {"infiltration_share": 0.2, "rain_mm_a": 1100, "concentration_mg_l": "2~8"}),
    (
        "sludge heap",
        "stockpile",
        "Cd",
        {
            "trips_a": 200,
            "load_t": 10,
            "loading_kg_t": 0.2,
            "wind_erosion_kg_m2": 3,
            "content_mg_kg": 400,
            "control_percent": 60,
            "deposition_share": 0.8,
            "radius_m": 120,
        },
    ),
    ("waste store", "lined_waste", "Cd", {"failure_percent": 0.01, "conductivity_m_d": 0.5, "concentration_mg_l": 20}),
    (
        "solvent tanks",
        "tank",
        "TCE",
        {"working_kg_t": 0.4, "throughput_t_a": 300, "standing_kg_a": 30, "tanks": 2, "soil_share": 0.01},
    ),
    ("loading bay", "loading", "TCE", {"loading_kg_t": 0.2, "throughput_t_a": 300, "soil_share": 0.02}),
    ("loading bay", "accident", "TCE", {"mass_kg": 60, "volume_m3": 2, "date": "2012-06-14"}),
]


def save(name, table):
    (FOLDER / name).write_text(
        "# Synthetic data\n" + pd.DataFrame(table).to_csv(index=False, lineterminator="\n"), encoding="utf-8"
    )


def main():
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "works.gpkg").unlink(missing_ok=True)
    kinds, shapes = zip(*FACILITIES.values(), strict=True)
    layers = {
        "boundary": [shapely.box(0, 0, 300, 200)],
        "paving": [shapely.box(110, 100, 280, 180)],
        "fill": [shapely.box(200, 0, 300, 80)],
    }
    for name, own in (layers | {"facilities": list(shapes)}).items():
        columns = {"name": list(FACILITIES), "type": kinds} if name == "facilities" else {}
        gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(own, crs=CRS).translate(*CORNER)).to_file(
            FOLDER / "works.gpkg", layer=name
        )
    save(
        "releases.csv",
        [
            {"facility": name, "pathway": pathway, "pollutant": pollutant, **rest}
            for name, pathway, pollutant, rest in RELEASES
        ],
    )
    save(
        "wells.csv", {"name": ["W1", "W2"], "x": CORNER[0] + np.array([265, 340]), "y": CORNER[1] + np.array([15, 40])}
    )
    shares = [4, 4, 5, 7, 10, 12, 11, 7, 4, 3, 3, 3, 4, 6, 7, 5]
    save("wind.csv", {"direction": np.arange(16) * 22.5, "frequency": shares, "speed (m/s)": 2.6})


if __name__ == "__main__":
    main()
