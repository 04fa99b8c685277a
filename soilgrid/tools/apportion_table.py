"""Source apportionment from files: a table of samples, and perhaps EPA PMF's uncertainty file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from soilgrid._version import __version__
from soilgrid.inputs.programs.pmf_uncertainties import UncertaintyFile
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables import sheets
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import (
    Concentrations,
    among_species,
    concentration_unit,
    pollutant_column,
    pollutants_in,
    read_concentrations,
)
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.validation import validate
from soilgrid.inputs.vectors.files import read_features
from soilgrid.messages import about, concerning, current_journal, listed, problem, warn
from soilgrid.outputs.folder import replacing
from soilgrid.outputs.tables import write_csv
from soilgrid.standards.pollutants import canonical
from soilgrid.studies.shared.compute.apportionment import Apportioned, fit_sources
from soilgrid.studies.shared.schema import FitOptions
from soilgrid.tools.steps import SamplesArgument


@dataclass(frozen=True)
class Selection:
    """The species to fit, all if none are named; those to leave out; and detection limits in mg/kg."""

    species: Sequence[str]
    bad: Sequence[str]
    limits: Mapping[str, float]


def _species(table: Table, stated: UncertaintyFile | None, selection: Selection) -> list[str]:
    offered = [canonical(name) for name in selection.species] or (stated.species if stated else pollutants_in(table))
    bad = among_species(selection.bad, offered, "--bad")
    names = [name for name in dict.fromkeys(offered) if name not in bad]
    if len(names) < 2 and stated and not selection.species:
        raise problem(
            stated.table.place,
            "fewer than two of its species are left to fit. Head its columns as in {place}.",
            place=table.place,
        )
    if len(names) < 2:
        raise problem(
            table.place, "name the columns with --species. There are {columns}.", columns=listed(table.columns, 30)
        )
    left_out = listed(name for name in pollutants_in(table) if name not in offered)
    if stated and left_out and not selection.species:
        warn(about(stated.table.place, "it lacks {left_out}, so that is not fitted.", left_out=left_out))
    return names


def _write(result: Apportioned, settings: dict[str, Any], folder: Path) -> None:
    from soilgrid.outputs.figures.pictures import write_chart  # slow to load
    from soilgrid.studies.shared.present.apportionment import source_charts

    with replacing(folder) as stage:
        for name, table in result.tables.items():
            write_csv(table, stage.folder / f"{name}.csv")
        for name, chart in source_charts(result).items():
            write_chart(chart, stage.folder / f"{name.removeprefix('source_')}.png")
        summary = {"kind": "apportionment", "soilgrid": __version__, **settings, "files": stage.seal()}
        summary |= {"warnings": current_journal().warnings, "notes": current_journal().notes}
        text = json.dumps(summary, ensure_ascii=False, indent=1)
        (stage.folder / "summary.json").write_text(text, encoding="utf-8")


def _samples_table(table: Table, measured: Mapping[str, Concentrations], result: Apportioned) -> pd.DataFrame:
    """The columns that were not fitted, with each factor's strength."""
    strengths = pd.DataFrame(result.fit.strengths).rename(columns=lambda index: f"factor_{index + 1}")
    fitted = [concentrations.column for concentrations in measured.values()]
    others = pd.DataFrame(table.to_frame()).drop(columns=["geometry", *fitted], errors="ignore")
    others = others[result.rows].reset_index(drop=True).rename(columns={name: f"{name}_given" for name in strengths})
    return others.join(strengths)


def apportion_table(
    source: SamplesArgument,
    uncertainty: Path | None,
    factors: int,
    selection: Selection,
    options: dict[str, Any],
    folder: Path | None = None,
) -> Apportioned:
    fitting = validate(FitOptions, options, "apportion")
    if folder and (folder / "grid.nc").exists():
        raise problem(folder, "it holds the results of a study. Choose another folder.")
    if not all(limit > 0 for limit in selection.limits.values()):
        raise problem("--limit", "give a name and a number above 0, as in Cd=0.01.")
    is_table = source.path.suffix.lower() in sheets.SUFFIXES
    table = load_table(source, lambda table: len(pollutants_in(table)) > 1) if is_table else read_features(source, None)
    second = uncertainty and Source(
        path=uncertainty, nodata=source.nodata, decimal=source.decimal, encoding=source.encoding
    )
    stated = UncertaintyFile(second, table) if second else None
    names = _species(table, stated, selection)
    limits = dict(zip(among_species(list(selection.limits), names, "--limit"), selection.limits.values(), strict=True))
    measured, spreads = {}, dict[str, np.ndarray]()
    for name in names:
        column = pollutant_column(table, name, None, "--species")
        unit = concentration_unit(table, column, None, source.unit)
        if stated and stated.is_equation:
            limits.setdefault(name, stated.equation(name, unit)[0])
        measured[name] = read_concentrations(
            table,
            column,
            default_unit=unit,
            detection_limit=limits.get(name),
            negative_is_non_detect=source.negative_is_non_detect,
        )
        if stated:
            spreads[name] = stated.uncertainty_mg_kg(name, unit, measured[name].mg_kg)
    with concerning(source):
        fitting = fitting.model_copy(update={"weak": among_species(fitting.weak, names, "weak")})
        result = fit_sources(measured, limits, factors, fitting, spreads)
    result = replace(result, tables=result.tables | {"samples": _samples_table(table, measured, result)})
    if folder:
        settings = {"factors": factors, **options, "bad": list(selection.bad), "sha256": source.sha256()}
        settings |= {"supported_factors": result.supported_factors, "uncertainty_sha256": second and second.sha256()}
        _write(result, settings, folder)
    return result


def apportion(
    path: str | Path,
    factors: int,
    *,
    uncertainty: str | Path | None = None,
    species: Sequence[str] = (),
    weak: Sequence[str] = (),
    bad: Sequence[str] = (),
    limits: Mapping[str, float] | None = None,
    error_share: float = 0.1,
    starts: int = 20,
    bootstraps: int = 100,
    seed: int = 0,
    **keys: Any,
) -> Apportioned:
    r"""Sources of the pollutants in a table of samples, by positive matrix factorisation.

    `uncertainty` is EPA PMF's uncertainty file, in either form. `weak` species have their uncertainties tripled,
    and `bad` ones are left out. `limits` are detection limits in mg/kg. `keys` are those of any file, such as `sheet`
    or `nodata`. The result's `tables` are those that the command writes.

    >>> _ = Path("lab.csv").write_text("Cd,Pb,Zn\n" + "".join(f"{n},{20 * n},{50 * n}\n" for n in range(1, 12)))
    >>> apportion("lab.csv", 1, starts=2, bootstraps=0).tables["profiles"].round(2).to_dict("list")
    {'factor': [1], 'Cd': [6.0], 'Pb': [120.0], 'Zn': [300.0]}
    """
    source = validate(SamplesArgument, {"path": Path(path), **keys}, "apportion")
    species, weak, bad = ([names] if isinstance(names, str) else list(names) for names in (species, weak, bad))
    options = {"error_share": error_share, "starts": starts, "bootstraps": bootstraps, "seed": seed, "weak": weak}
    second = Path(uncertainty) if uncertainty else None
    return apportion_table(source, second, factors, Selection(species, bad, limits or {}), options)
