"""The sliders of report.html at 200,000 cells, in Chromium: python benchmarks/what_if.py FOLDER [SCALE...]

The study is synthetic: 8 metals, 4 receptors, 4 sources and erosion. For each scale, this times the redraw after each
kind of slider, and compares the last map with a real run of the page's weights. FOLDER keeps the first run.
"""

import json
import shutil
import sys
import time
import tomllib
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from playwright.sync_api import sync_playwright
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter
from synthetic_province import CENTRE, CRS, METALS, WHOLE_KM2

import soilgrid

SIDE = 510  # km
SLIDERS = (
    "risk.static_weight",
    "risk.receptor_weights.population",
    "pollutant.Pb.toxicity_weight",
    "pollutant.Cd.source_shares.traffic",
)
# Milliseconds from the slider's event to the frame after the redraw.
MOVE = """async (slider, steps) => {
  const start = performance.now();
  slider.stepUp(steps);
  slider.dispatchEvent(new Event("input"));
  while (document.querySelector("#what-if[aria-busy]")) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""
# The cells are smaller than the screen's pixels, so the zones are read as they are painted.
RECORD_ZONES = """() => {
  const paint = colourCells;
  colourCells = (picture, places, colours, indexOf) => {
    const zones = () => Array.from(places, (_, cell) => indexOf(cell)).join("");
    if (colours[0] === study.noData) window.paintedZones = zones;
    paint(picture, places, colours, indexOf);
  };
}"""


def make_study(folder):
    random, (west, north) = np.random.default_rng(0), CENTRE + np.array([-500, 500]) * SIDE

    def raster(name, median, spread):
        field = gaussian_filter(random.normal(size=(SIDE, SIDE)), 4)
        values = median * np.exp(spread * field / field.std() + random.normal(0, 0.1, field.shape))
        path = folder / f"{name}.tif"
        with rasterio.open(
            path, "w", "GTiff", SIDE, SIDE, 1, CRS, from_origin(west, north, 1e3, 1e3), "float64"
        ) as file:
            file.write(values, 1)
        return str(path)

    def vector(name, shapes):
        gpd.GeoDataFrame(geometry=shapes, crs=CRS).to_file(folder / f"{name}.gpkg")
        return {"path": str(folder / f"{name}.gpkg")}

    def places(count):
        return CENTRE + random.uniform(-500, 500, (count, 2)) * SIDE

    def patches(count, radius_m):
        return shapely.buffer(shapely.points(places(count)), radius_m, quad_segs=2)

    pd.DataFrame({"direction": random.uniform(0, 360, 999), "speed (m/s)": 2.5}).to_csv(folder / "wind.csv")
    outline = shapely.Point(CENTRE).buffer(1000 * np.sqrt(WHOLE_KM2 / np.pi), 256)
    roads = shapely.linestrings(places(60_000)[:, None] + random.normal(0, 1500, (60_000, 2, 2)))
    return {
        "study": {"kind": "regional", "boundary": vector("boundary", [outline]), "cell_size": 1000},
        "pollutant": {name: {"concentration": raster(name, median, 0.5)} for name, median in METALS.items()},
        "population": {"path": raster("people", 150, 1), "measure": "count"},
        "sensitive_sites": [vector("places", shapely.points(places(20_000)))],
        "ecological_zones": vector("reserves", patches(100, 9000)),
        "farmland": vector("farmland", patches(5000, 2000)),
        "roads": vector("roads", roads),
        "factories": vector("factories", shapely.points(places(2000))) | {"radius_m": 4000},
        "wind": {"path": str(folder / "wind.csv")},
        "soil": {"bulk_density": 1.3, "ph": 6.2},
        "erosion": {"soil_loss": raster("erosion", 8, 0.8)},
        "confidence": {"members": 0},
    }


def merged(study, lines):
    joined = dict(study)
    for key, value in lines.items():
        joined[key] = merged(study.get(key, {}), value) if isinstance(value, dict) else value
    return joined


def print_sizes(report, stored):
    def megabytes(numbers):
        return sum(len(stored["arrays"][number]) for number in numbers) / 1e6

    layers, what_if = {layer["name"]: layer["data"] for layer in stored["layers"]}, stored["whatIf"]
    added = megabytes({*what_if["remainders"].values(), what_if["areas"], layers["people_inside"]})
    saved = megabytes(layers.values()) - megabytes(set(layers.values()))
    print(f"  {report.stat().st_size / 1e6:.1f} MB: the sliders add {added:.1f}, and equal layers save {saved:.1f}")


def measure(page, study, results):
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def processor_s():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    def timed(name, ready, action):
        start, start_cpu = time.perf_counter(), processor_s()
        action()
        page.wait_for_selector(ready, state="attached", timeout=120_000)
        print(f"  {name}: {time.perf_counter() - start:.2f} s, {processor_s() - start_cpu:.2f} s of processor")

    report = results / "report.html"
    timed("opening", "#map[data-layer]", lambda: page.goto(report.as_uri(), timeout=120_000))
    print_sizes(report, json.loads(page.text_content("#study")))
    page.evaluate(RECORD_ZONES)
    timed("reaching the sliders", "#what-if[data-state=run]", lambda: page.click("nav [href='#what-if']"))
    for key in SLIDERS:
        slider, start_cpu = page.locator(f"[data-key='{key}'] [type=range]"), processor_s()
        seconds = [slider.evaluate(MOVE, 3) / 1000 for _ in range(5)]
        each_cpu = (processor_s() - start_cpu) / len(seconds)
        print(f"  {key}: median {np.median(seconds):.2f} s, most {max(seconds):.2f} s, {each_cpu:.2f} s of processor")
    painted = np.array(list(page.evaluate("() => paintedZones()")), int)
    rerun = soilgrid.run(merged(study, tomllib.loads(page.input_value("#what-if-toml"))))
    zones, before = (result.cells["risk_class"].fillna(0) for result in (rerun, soilgrid.open_result(results)))
    print(f"  of {len(zones):,} cells, {sum(zones != before):,} move; {sum(zones != painted)} differ from the rerun")


if __name__ == "__main__":
    warnings.simplefilter("ignore", soilgrid.SoilgridWarning)  # of the synthetic data
    folder = Path(sys.argv[1]).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    inputs = make_study(folder)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for scale in sys.argv[2:] or ("min_max", "robust"):
            study = inputs | {"risk": {"scale": scale}}
            if not (folder / scale).exists():
                soilgrid.run(study, folder / scale)
            print(scale)
            measure(browser.new_page(viewport={"width": 1400, "height": 900}), study, folder / scale)
