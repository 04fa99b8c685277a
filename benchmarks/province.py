"""A synthetic province, beside the release and the peers.

    python benchmarks/province.py FOLDER [whole] [peer] [terrain] [kriging] [help]

FOLDER keeps the inputs (0.6 GB) and venvs of HEAD and the release.
Each figure is from a new process, with the kernels compiled.
"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
from processes import RELEASE, SOILGRID, installed, measured, show
from synthetic_province import WHOLE_KM2, make

SAME_WORK = "import sys, soilgrid; soilgrid.run(sys.argv[1], cache=False).cells.to_file(sys.argv[2])"
NO_CONFIDENCE = "\n[confidence]\nmembers = 0\n\n"
INDICATORS = ("sensitive_sites", "road_km", "population_density", "farmland_km2", "diffusion", "erosion")


def variant(study, name, pattern, text):
    path = study.with_name(f"{name}.toml")
    path.write_text(re.sub(pattern, text, study.read_text(encoding="utf-8")), encoding="utf-8")
    return path


def whole(folder, scratch):
    tenth, study = (make(folder / str(km2), km2) for km2 in (WHOLE_KM2 // 10, WHOLE_KM2))
    run, earlier = (
        (*installed(folder, "HEAD"), "run", "-o", folder / "results"),
        (*installed(folder, RELEASE), "run", "-o", scratch / "earlier"),
    )
    for program in (run, earlier):
        measured(*program, tenth, "--no-cache")  # compiles
    before = show(f"the province, {RELEASE}", *earlier, study, "--cache", scratch / "earlier cache")[0]
    first = show("the province", *run, study, "--cache", scratch / "cache")[0]
    print(f"  {before / first:.2f} times as fast")
    for name, old, new in (
        ("receptor", "population = 1", "population = 2"),
        ("static", "weight = 0.5", "weight = 0.6"),
    ):
        again = show(f"a new {name} weight", *run, variant(study, name, old, new), "--cache", scratch / "cache")[0]
        print(f"  {again / before:.3f} of the release's first run")


def peer(folder, scratch):
    study = make(folder / str(WHOLE_KM2 // 10), WHOLE_KM2 // 10)
    plain = variant(study, "plain", r"\[land_prices\][^\[]*", NO_CONFIDENCE)
    ours = (installed(folder, "HEAD")[0], "-c", SAME_WORK, plain, scratch / "ours.gpkg")
    measured(*ours)
    our_s = show("soilgrid, a tenth", *ours)[0]
    script = Path(__file__).with_name("peer_script.py")
    peer_s, printed = show("the script", sys.executable, script, study.parent, scratch / "peer.gpkg")
    stages = json.loads(printed)
    print({name: round(seconds, 1) for name, seconds in stages.items()})
    for name, spared in (("cell means", "kriging at centres"), ("cell centres", "kriging")):
        print(f"kriging {name}: {peer_s - stages[spared]:.0f} s, {(peer_s - stages[spared]) / our_s:.1f} times as long")
    found, expected = (gpd.read_file(scratch / f"{name}.gpkg").set_index(["x", "y"]) for name in ("ours", "peer"))
    for name in (*INDICATORS, "concentration_Cd", "irc"):
        gap = (found[name] - expected[name]).abs().mean() / expected[name].mean()
        print(f"  {name} differs by {gap:.2g} of its mean")
    print(f"  {(found['risk_class'] == expected['risk_class'].reindex(found.index)).mean():.1%} of the zones agree")


def terrain(folder, scratch):
    import pyflwdir
    import rasterio

    from soilgrid.models.drainage import Drainage
    from soilgrid.models.erosion import terrain_of

    with rasterio.open(make(folder / str(WHOLE_KM2 // 10), WHOLE_KM2 // 10).with_name("dem.tif")) as file:
        whole_m = file.read(1)[:4000, :4000].astype(np.float32)

    def ours(dem):
        return [flow.counts() for flow in Drainage(terrain_of(dem, 30, 30), 1024).flows()]

    def theirs(dem):
        return pyflwdir.from_dem(dem, outlets="edge").upstream_area("cell")

    rough = whole_m + np.random.default_rng(0).random(whole_m.shape, np.float32)
    for name, dem in (("whole metres", whole_m), ("fractions", rough)):
        seconds = []
        for work in (ours, theirs):
            work(dem[:1100, :1100].copy())
            start = time.perf_counter()
            work(dem)
            seconds.append(time.perf_counter() - start)
        print(f"drainage, {name}: {seconds[0]:.2f} s; pyflwdir {seconds[1]:.2f} s; {seconds[1] / seconds[0]:.1f} times")
    for tile, filled in Drainage(terrain_of(rough, 30, 30), 1024).filled_m():
        whole_m[tile.slices] = filled
    np.testing.assert_allclose(whole_m, pyflwdir.dem.fill_depressions(rough)[0], rtol=1e-6)


KRIGING = """
import sys, time, numpy as np
tool, model, reach, path = sys.argv[1:]
random = np.random.default_rng(0)
xy, values = random.random((1000, 2)) * 3e5, random.normal(size=1000)
cells = np.stack(np.meshgrid(*[np.arange(500, 3e5, 1000)] * 2), axis=-1).reshape(-1, 2)
if tool == "soilgrid":
    from soilgrid.geostats import Variogram, fit_interpolator
    variogram = Variogram(model, 0.2, 0.8, float(reach) / (3 if model == "exponential" else 1))
    start = time.perf_counter()
    found = fit_interpolator(xy, values, variogram=variogram, neighbours="all").predict(cells).to_numpy().T
else:
    from pykrige.ok import OrdinaryKriging
    start = time.perf_counter()
    variogram = {"nugget": 0.2, "psill": 0.8, "range": float(reach)}
    found = OrdinaryKriging(*xy.T, values, model, variogram).execute("points", *cells.T)
print(time.perf_counter() - start)
np.save(path, np.asarray(found))
"""


def kriging(folder, scratch):
    for model in ("spherical", "exponential"):
        files = {tool: scratch / f"{tool}.npy" for tool in ("soilgrid", "PyKrige")}
        runs = [
            min(measured(sys.executable, "-c", KRIGING, tool, model, "6e4", path) for _ in "12")
            for tool, path in files.items()
        ]
        (_, our_mb, our_s), (_, peer_mb, peer_s) = runs
        np.testing.assert_allclose(*map(np.load, files.values()), atol=1e-6)
        print(f"global kriging, {model}: {float(our_s):.2f} s, {our_mb:.0f} MB; ", end="")
        print(f"PyKrige {float(peer_s):.2f} s, {peer_mb:.0f} MB; {float(peer_s) / float(our_s):.1f} times")


def asking_for_help(folder, scratch):
    print(f"--help: {min(measured(*SOILGRID, '--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (whole, peer, terrain, kriging)} | {"help": asking_for_help}
    for part in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(sys.argv[1]).absolute(), Path(scratch))
