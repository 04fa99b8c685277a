"""Make the synthetic chemical works in capacity/. Nothing in it is measured: python sample_data/make_capacity.py"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

FOLDER = Path(__file__).parent / "capacity"
CRS, CORNER = "EPSG:4549", np.array([496_000, 3_515_000])
RANDOM = np.random.default_rng(7)


def patchy(xy, range_m):
    covariance = np.exp(-np.linalg.norm(xy[:, None] - xy, axis=2) / range_m)
    return np.linalg.cholesky(covariance) @ RANDOM.normal(size=len(xy))


def spill(xy, x, y, radius_m):
    return np.exp(-((xy - [x, y]) ** 2).sum(axis=1) / radius_m**2)


def layer(xy, names, depth, left):
    """`left` is the share of each pollutant that reaches this depth."""
    truth = {
        "Hg": (0.9 + 26 * spill(xy, 90, 165, 48) + 15 * spill(xy, 235, 55, 35)) * left[0],
        "hexachlorobenzene": (0.07 + 2.2 * spill(xy, 180, 105, 36)) * left[1],
        "chlorobenzene": (3 + 330 * spill(xy, 55, 45, 30)) * left[2],
    }
    columns = {
        "id": names,
        "x": (xy[:, 0] + CORNER[0]).round(1),
        "y": (xy[:, 1] + CORNER[1]).round(1),
        "depth (m)": depth,
    }
    for name, values in truth.items():
        measured = values * np.exp(0.4 * patchy(xy, 30) + RANDOM.normal(0, 0.15, len(xy)))
        columns[f"{name} (mg/kg)"] = [f"{value:.3g}" if value >= 0.02 else "<0.02" for value in measured]
    columns["pH"] = (7.3 + 0.4 * patchy(xy, 60)).round(1)
    for name, typical in {"clay (%)": 18, "CEC": 14, "SOM (g/kg)": 16}.items():
        columns[name] = (typical * np.exp(0.45 * patchy(xy, 50))).round(1)
    return pd.DataFrame(columns)


def wells():
    """Chlorobenzene has reached the water under its spill, and drifts east."""
    xy = np.array([(15, 190), (55, 48), (105, 62), (160, 75), (95, 160), (240, 50), (255, 120)])
    plume = 0.1 + 2600 * spill(xy * [0.5, 1], 30, 50, 28)
    columns = {"well": [f"MW{number}" for number in range(1, len(xy) + 1)]}
    columns |= {
        "x": xy[:, 0] + CORNER[0],
        "y": xy[:, 1] + CORNER[1],
        "water_depth (m)": (2.2 + xy[:, 0] / 200).round(1),
    }
    columns["chlorobenzene (μg/L)"] = [f"{value:.3g}" if value >= 1 else "<1" for value in plume]
    columns["Hg (μg/L)"] = [f"{value:.2g}" if value >= 0.04 else "<0.04" for value in 1.6 * spill(xy, 90, 165, 60)]
    columns["ammonia nitrogen (mg/L)"] = RANDOM.uniform(0.05, 0.45, len(xy)).round(2)
    return pd.DataFrame(columns)


def main():
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "works.gpkg").unlink(missing_ok=True)
    fence = shapely.Polygon([(0, 10), (150, 0), (285, 18), (280, 130), (215, 150), (205, 215), (20, 205)])
    sealed = [shapely.box(120, 25, 175, 55), shapely.box(25, 90, 60, 130), shapely.Point(175, 180).buffer(17)]
    for name, shapes in {"boundary": [fence], "sealed": sealed}.items():
        gpd.GeoSeries(shapes, crs=CRS).translate(*CORNER).to_file(FOLDER / "works.gpkg", layer=name)
    xy = np.mgrid[10:290:20, 10:220:20].reshape(2, -1).T + RANDOM.uniform(-7, 7, (154, 2))
    xy = xy[shapely.contains_xy(fence.difference(shapely.union_all(sealed)), *xy.T)]
    names, bored = np.array([f"B{number:03d}" for number in range(1, len(xy) + 1)]), RANDOM.random(len(xy)) < 0.6
    layers = [
        layer(xy, np.char.add(names, "-1"), "0-0.5", (1, 1, 1)),
        layer(xy[bored], np.char.add(names[bored], "-2"), "0.5-1.5", (0.3, 0.35, 0.9)),
    ]
    text = pd.concat(layers).to_csv(index=False, lineterminator="\n")
    (FOLDER / "samples.csv").write_text("# Synthetic data\n" + text, encoding="utf-8")
    text = wells().to_csv(index=False, lineterminator="\n")
    (FOLDER / "wells.csv").write_text("# Synthetic data\n" + text, encoding="utf-8")


if __name__ == "__main__":
    main()
