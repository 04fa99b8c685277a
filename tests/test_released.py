"""What a release has promised: see Compatibility in docs/development.md."""

import csv
import dataclasses
import inspect
import json
import pkgutil
import zipfile
from enum import EnumType
from importlib import import_module
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import rasterio
import typer
from builders import ROOT
from matplotlib.figure import Figure

import soilgrid
from soilgrid.cli.app import app
from soilgrid.engine.session import Machine
from soilgrid.inputs.source import Source
from soilgrid.inputs.validation import models_in
from soilgrid.models.apportion import Factors
from soilgrid.models.breaks import Breaks
from soilgrid.models.releases import Released
from soilgrid.runs.explain.cells import Explanation
from soilgrid.runs.kinds import KINDS
from soilgrid.runs.runner import Checked
from soilgrid.tools.leach import ColumnFile

RELEASED = ROOT / "tests" / "released"
RETURNED = (Breaks, Checked, Explanation, Factors, Released)
NOT_CONSTRUCTED = ("Column", "InputError", "Interpolator", "Leaching", "Result", "SoilgridWarning")  # by users
MEMBERS = {  # beside the fields of a class
    "Breaks": "classify",
    "Column": "layered starting_at",
    "Factors": "shares",
    "Grid": "bounds covering transform x y",
    "Interpolator": "predict summary validation",
    "Leaching": "solute_balance_errors water_balance_error",
    "Released": " ".join(Released._fields),
    "Result": "cells explain plot warnings",
    "Soil": "conductivity head_cm of_texture water_content",
    "Variogram": "sill",
    "WindRose": "calm coefficient from_records radii_m to_frame",
}


def parameters(name, function):
    """A line for each, so that a new optional one changes no old line."""
    yield name
    for place, own in enumerate(
        (own for own in inspect.signature(function).parameters.values() if own.name != "self"), 1
    ):
        bare = own.replace(annotation=own.empty)
        yield f"{name}({bare})" + f" at {place}" * (own.kind == own.POSITIONAL_OR_KEYWORD)


def members(name, kind):
    yield from (
        f"{name}.{field.name}" for field in (dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ())
    )
    for member in MEMBERS.get(kind.__name__, "").split():
        own = getattr(kind, member)
        yield from parameters(f"{name}.{member}", own) if callable(own) else [f"{name}.{member}"]


def names():
    modules = [own.name for own in pkgutil.walk_packages(soilgrid.__path__, "soilgrid.") if "__" not in own.name]
    for module in map(import_module, ["soilgrid", *modules]):
        for short in getattr(module, "__all__", ()):
            name, own = f"{module.__name__}.{short}", getattr(module, short)
            yield from parameters(name, own) if callable(own) and short not in NOT_CONSTRUCTED else [name]
            yield from members(name, own) if inspect.isclass(own) else ()
    yield from (f"soilgrid.InputError.{name}" for name in vars(soilgrid.InputError("")))
    for kind in RETURNED:
        yield from members(f"returned {kind.__name__}", kind)
    yield from (f"soilgrid.run(**machine) {option}" for option in Machine.__annotations__)


def commands():
    group = typer.main.get_command(app)
    for name, command in {"soilgrid": group, **group.commands}.items():
        yield f"command {name}"
        places = [own.name for own in command.params if own.param_type_name == "argument"]
        for own in command.params:
            flags = [f"argument {places.index(own.name) + 1}"] if own.name in places else own.opts + own.secondary_opts
            yield from (f"command {name} {flag}" + " (required)" * own.required for flag in flags)
            annotation = inspect.signature(command.callback).parameters[own.name].annotation
            yield from (f"command {name} {flags[0]} {choice}" for choice in choices(annotation))


def choices(annotation):
    if isinstance(annotation, EnumType):
        return list(annotation)
    return (
        [annotation] if isinstance(annotation, str) else [one for part in get_args(annotation) for one in choices(part)]
    )


def keys(place, model):
    is_file = issubclass(model, Source) and model is not Source
    yield from [f"{place} is a file"] * is_file
    for name, field in model.model_fields.items():
        if not (is_file and name in Source.model_fields):
            yield f"{place}.{name}" + " (required)" * field.is_required()
            yield from (f"{place}.{name} = {choice}" for choice in choices(field.annotation))
            for inner in models_in(field.annotation):
                yield from [f"{place}.{name} is a file"] if inner is Source else keys(f"{place}.{name}", inner)


def interface():
    schemas = {"file": Source, "column": ColumnFile} | {name: kind.schema for name, kind in KINDS.items()}
    with (ROOT / "soilgrid/outputs/catalogue.csv").open(encoding="utf-8") as stream:
        layers = [f"layer {row['name']}" for row in csv.DictReader(stream) if row["group"]]
    return {
        *names(),
        *commands(),
        *layers,
        *(line for name, own in schemas.items() for line in keys(f"key {name}", own)),
    }


def test_the_interface_is_the_one_that_was_promised():
    promised, present = set((RELEASED / "interface.txt").read_text(encoding="utf-8").splitlines()), interface()
    assert sorted(promised - present) == [], "users rely on these"
    assert sorted(present - promised) == [], "new and kept for good: if that is meant, add them to interface.txt"


@pytest.fixture(params=KINDS)
def stored(request, tmp_path):
    with zipfile.ZipFile(RELEASED / "format-1.zip") as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith(f"{request.param}/")])
    return tmp_path / request.param


def test_results_of_format_1_open_whole(stored):
    folder = stored / "results"
    result, summary = soilgrid.open_result(folder), json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["format_version"] == 1
    assert (result.summary["parameters"], result.warnings) == (summary["parameters"], summary["warnings"])
    assert set(summary["layers"]) <= set(result.grid)
    for name in summary["tables"]:
        table = pd.read_csv(folder / "tables" / f"{name}.csv", encoding="utf-8-sig")
        assert set(table) <= set(result.tables[name])
        numbers = table.select_dtypes("number").drop(columns=summary["tables"][name], errors="ignore")
        np.testing.assert_allclose(result.tables[name][list(numbers)].to_numpy(float), numbers, rtol=1e-12)
    for path in folder.glob("rasters/*.tif"):
        with rasterio.open(path) as file:
            np.testing.assert_array_equal(
                result.grid[path.stem], file.read(1, masked=True).astype(float).filled(np.nan)
            )
    assert result.plot(ax=Figure().add_subplot()).get_title() == summary["layers"][summary["maps"][0]]
    if summary["kind"] == "regional":
        cell = result.explain(113.50, 26.54, crs="EPSG:4490")
        assert cell.terms["contribution"].sum() == pytest.approx(cell.values["irc"])


@pytest.mark.usefixtures("common_cache")
def test_studies_of_format_1_still_give_all_that_they_gave(stored):
    then, now = soilgrid.open_result(stored / "results"), soilgrid.run(stored / "study.toml")
    assert set(then.grid) <= set(now.grid)
    assert [name for name, table in then.tables.items() if not set(table) <= set(now.tables[name])] == []
    main = then.summary["maps"][0]
    expected = then.grid[main].copy()
    if main == "treatment_class":  # it left out the Thiessen polygon of sample B091-1, which is over its target
        expected.values[[18, 18, 19], [26, 27, 26]] = 2
    np.testing.assert_allclose(now.grid[main], expected, rtol=1e-6, atol=1e-12)
