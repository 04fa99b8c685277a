import json

import numpy as np
import pytest
from builders import run_in_qgis
from PIL import Image

import soilgrid


def test_the_moved_project_opens_in_qgis(county, tmp_path):
    printed = run_in_qgis("inspect_project.py", county / "map.qgz", tmp_path / "layout.png")
    project, result = json.loads(printed), soilgrid.open_result(county)
    layers = {layer["name"]: layer for layer in project["layers"]}
    assert project["crs"] == "EPSG:4547"
    assert set(layers) > {path.stem for path in (county / "rasters").glob("*.tif")}
    assert {layer["group"] for layer in project["layers"]} == {
        "Zones",
        "Confidence",
        "Risk",
        "Land value",
        "Indicators",
        "Inputs",
    }
    for layer in project["layers"]:
        assert (layer["valid"], layer["crs"]) == (True, "EPSG:4547"), layer
        assert layer["source"].startswith(county.as_posix())
        assert layer.get("classes_alone", []) == layer["classes"]
    for name, breaks in result.summary["breaks"].items():
        assert {value for value, _, _ in layers[name]["classes"]} > set(breaks["upper_bounds"][:-1])
    assert [label for _, _, label in layers["risk_class"]["classes"]] == list(
        result.summary["classes"]["risk_class"].values()
    )
    assert layers["concentration_Cd"]["title"] == "Cd in soil (mg/kg)"
    with Image.open(tmp_path / "layout.png") as picture:
        pixels = np.asarray(picture.convert("RGB"))
    drawn = np.array(
        [
            (pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum()
            for _, colour, _ in layers["risk_class"]["classes"]
        ]
    )
    assert drawn / drawn.sum() == pytest.approx(result.tables["zones"]["area_share"], abs=0.01)
