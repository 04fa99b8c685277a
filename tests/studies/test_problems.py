import numpy as np
import pytest
from builders import ROOT, box

import soilgrid
from soilgrid.tools.reference import reference_page

MISTAKES = {
    "unknown key": (
        lambda town: town.use("population", mesure="count"),
        r"study.toml, \[population\] mesure.*Did you mean measure",
    ),
    "unknown section": (lambda town: town.use("road", path="a.shp"), "Did you mean roads"),
    "nested key": (
        lambda town: town.use("soil", sand={"path": "cd.tif", "units": "%"}),
        r"\[soil\] sand units.*Did you mean unit",
    ),
    "kind": (lambda town: town.use("study", kind="region"), "set kind to one of: regional"),
    "text for a number": (lambda town: town.use("study", cell_size="1 km"), "cell_size.*a number, without a unit"),
    "truth for a number": (lambda town: town.use("study", cell_size=True), "cell_size.*true and false"),
    "z-scores": (lambda town: town.use("risk", normalisation="z_score"), "two negatives"),
    "missing file": (lambda town: town.use("population", path="peple.tif"), "peple.tif.*Did you mean people.tif"),
    "far layer": (
        lambda town: town.use("farmland", path=town.vector("far", [box(50, 0, 51, 1)])),
        r"far.gpkg.*47.0 km",
    ),
    "far raster": (lambda town: town.raster("cd", [[1]], crs="EPSG:4548"), "cd.tif.*no data in the study area"),
    "negative people": (lambda town: town.raster("people", [[1, -200, 1]] * 3), "people.tif: -200 at .*nodata = -200"),
    "land-cover code": (
        lambda town: town.use("land_cover", path=town.raster("lc", [[1, 2, 77]] * 3), legend="CLCD"),
        "lc.tif.*code 77",
    ),
    "older codes": (
        lambda town: town.use(
            "land_cover", path=town.vector("lc", [box(0, 0, 3, 3)], DLBM=["011"]), legend="Third_survey"
        ),
        "code 011",
    ),
    "units beside": (
        lambda town: town.use("administrative_units", path=town.vector("u", [box(3, 0, 5, 3)], name=["A"])),
        "no unit overlaps",
    ),
    "few sales": (
        lambda town: town.use("land_prices", path=town.vector("s", [box(1, 1, 2, 2)], price=[900])),
        "too few",
    ),
    "price unit": (
        lambda town: town.use(
            "land_prices", path=town.table("s", "x,y,单价\n500000,3001000,40\n注:单位为万元/亩"), crs=4547
        ),
        "mentions 万元/亩",
    ),
    "no legend": (lambda town: town.use("land_cover", path="cd.tif"), "set legend"),
    "rain in tenths": (
        lambda town: town.use("erosion", monthly_rain=town.raster("rain", np.full((12, 3, 3), 600))),
        "rain.tif.*7200 mm.*0.1mm",
    ),
    "eleven months": (lambda town: town.use("erosion", monthly_rain=[50] * 11), "there are 11 months"),
    "texture": (lambda town: town.use("erosion").use("soil", sand=40, silt=4, clay=20), "add up to 64%"),
    "density": (lambda town: town.use("soil", bulk_density=1300), "bulk_density: 1300 is outside"),
    "no wind": (
        lambda town: town.use("factories", path="boundary.gpkg", radius_m=900),
        r"\[factories\] needs \[wind\]",
    ),
    "radius in km": (lambda town: town.use("factories", path="boundary.gpkg", radius_m=2), "2 m is implausible"),
    "stray pollutant": (lambda town: town.use("pollutant.Pb", kd_l_kg=5), r"\[pollutant.Pb\].*not among"),
    "grid in degrees": (lambda town: town.use("study", crs="EPSG:4490"), "cannot be measured"),
    "wrong zone": (lambda town: town.use("study", crs="EPSG:4539"), "distorts areas"),
    "tiny cells": (lambda town: town.use("study", cell_size=0.1), "the limit is 25,000,000"),
    "in Chinese": (lambda town: town.use("study", language="zh").use("roads", path="道路.shp"), "道路.shp：文件不存在"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_with_its_fix(town, tmp_path, name):
    make, advice = MISTAKES[name]
    make(town)
    with pytest.raises(soilgrid.InputError, match=advice) as caught:
        soilgrid.run(town.study, tmp_path / "out")
    assert soilgrid.check(town.study).problems == list(caught.value.problems)
    assert not (tmp_path / "out").exists()


def test_check_lists_all_problems_at_once(town):
    for name in ("unknown section", "far layer", "negative people", "land-cover code", "density"):
        MISTAKES[name][0](town)
    assert len(soilgrid.check(town.study).problems) == 5


def test_check_measures_coverage(town):
    town.raster("cd", [[1, np.nan, np.nan]] * 3)
    town.use("sensitive_sites", path=town.vector("sites", [box(1, 1, 2, 2), box(5, 5, 6, 6)]))
    coverage = soilgrid.check(town.study).coverage.set_index("file")["share"]
    assert coverage.to_dict() == pytest.approx({"sites.gpkg": 0.5, "cd.tif": 1 / 3, "people.tif": 1})


def test_the_reference_page_is_current():
    assert (ROOT / "docs" / "keys.md").read_text(encoding="utf-8") == reference_page(), "run docs/make_reference.py"
