"""What carrying capacity needs: the risk coefficient F1, the buffer coefficient F2, and the yearly input."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.table import Table
from soilgrid.messages import Topic, listed, problem, regarding, tr, warn
from soilgrid.models.capacity import risk_coefficient
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.inputs import CapacityParameters, Criteria, MissingInput
from soilgrid.studies.capacity.schema import CapacityOptions, CapacityStudy, SitePollutant, SiteSamples
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.shared.read.soil_properties import PROPERTIES, read_property

HAZARD_SCORES = {"Hg": 0.3, "hexachlorobenzene": 0.3, "chlorobenzene": 0.1}  # all that the method's paper gives


@regarding(Topic.TARGETS)
def read_capacity_parameters(
    study: CapacityStudy,
    keys: Mapping[str, SitePollutant],
    unnamed: Collection[str],
    criteria: Criteria,
    table: Table | None,
    reader: InputReader,
) -> tuple[CapacityParameters, list[MissingInput]]:
    """Without F1 or F2, no pollutant has a capacity. With them, only an `unnamed` one may lack a value of its own."""
    options, regulated = study.capacity, list(filter(criteria.has_limit, keys))
    for name, given in study.pollutant.items():
        if given.input_kg_a is not None and given.input_mg_m2_a is not None:
            reader.require(None, tr("only one of input_kg_a and input_mg_m2_a"), name)
    risks = {name: _risk_coefficient(name, keys[name], options) for name in regulated}
    has_f1 = _can_score(options) or any(map(np.isfinite, risks.values()))
    buffer, properties = options.buffer_coefficient, None
    has_f2 = not isinstance(buffer, str) or "buffer_coefficient" in options.model_fields_set
    if table and isinstance(buffer, str) and "capacity" not in reader.broken:
        has_f2 = has_f2 or not _lacking_properties(table, study.samples)
        if has_f2 and (has_f1 or "buffer_coefficient" in options.model_fields_set):
            properties = reader.collect_errors(_read_buffer_properties, table, study.samples)

    if has_f1 and has_f2:
        lacking = {name: _lacking_keys(name, risks[name], criteria, options) for name in regulated}
        missing = _left_out({name: lacks for name, lacks in lacking.items() if lacks}, unnamed, reader)
        risks = {name: risks[name] for name in regulated if not lacking[name]}
    else:
        missing, risks = _missing_coefficients(study, table, has_f1=has_f1, has_f2=has_f2), {}
    parameters = CapacityParameters(
        risk_coefficients=risks,
        buffer_coefficient=buffer if risks else np.nan,
        soil_properties=properties if risks else None,
        input_kg_a={name: given.input_kg_a or 0 for name, given in keys.items()},
        input_mg_m2_a={name: given.input_mg_m2_a or 0 for name, given in keys.items()},
        residual_share=options.residual_share,
    )
    return parameters, missing


def _can_score(options: CapacityOptions) -> bool:
    return options.vegetation_percent is not None and options.people_km2 is not None


def _risk_coefficient(name: str, keys: SitePollutant, options: CapacityOptions) -> float:
    """NaN if it is neither given nor can be scored."""
    for given in (keys.risk_coefficient, options.risk_coefficient):
        if given is not None:
            return given
    hazard = keys.hazard_score or HAZARD_SCORES.get(name)
    if hazard is None or options.vegetation_percent is None or options.people_km2 is None:
        return np.nan
    land_use = 0.3 if options.standard == "GB15618" else 0.2 if options.land_class == 1 else 0.1
    return risk_coefficient(
        hazard,
        vegetation_percent=options.vegetation_percent,
        land_use_score=land_use,
        people_km2=options.people_km2,
        diverse_supply=options.diverse_supply,
    )


def _lacking_keys(name: str, risk: float, criteria: Criteria, options: CapacityOptions) -> list[str]:
    lacking = []
    if np.isnan(risk):
        lacking.append("hazard_score" if _can_score(options) else "risk_coefficient")
    if np.isnan(criteria.background_mg_kg[name]):
        lacking.append("background")
    return lacking


def _left_out(lacking: Mapping[str, list[str]], unnamed: Collection[str], reader: InputReader) -> list[MissingInput]:
    """A row for each key that some pollutants lack. It is an error if the study names them."""
    by_key: dict[str, list[str]] = {}
    for name, keys in lacking.items():
        for key in keys:
            if name in unnamed:
                by_key.setdefault(key, []).append(name)
            elif "capacity" not in reader.broken:
                needer = tr("F1, unless given as risk_coefficient,") if key == "hazard_score" else tr("The target")
                reader.require(None, f"[pollutant.{name}] {key}", needer)
    missing = []
    for key, names in by_key.items():
        shown = listed(map(display_name, names), 50)
        what = tr("the background of {names}", names=shown) if key == "background" else tr("F1 of {names}", names=shown)
        adds = tr("the capacity and target that are left out")
        missing.append(MissingInput(what, adds, listed((f"[pollutant.{name}] {key}" for name in names), 3)))
    return missing


def _missing_coefficients(
    study: CapacityStudy, table: Table | None, *, has_f1: bool, has_f2: bool
) -> list[MissingInput]:
    options, adds, missing = study.capacity, tr("carrying capacity and clean-up targets"), []
    if not (has_f1 or has_f2):
        adds = tr("carrying capacity and clean-up targets, once both coefficients are there")
    if not has_f1:
        keys = tr("[capacity] risk_coefficient; or vegetation_percent, people_km2 and each pollutant's hazard_score")
        missing.append(MissingInput(tr("the risk coefficient F1"), adds, keys))
    if not has_f2:
        columns = listed(_lacking_properties(table, study.samples) if table else PROPERTIES)
        keys = tr("[capacity] buffer_coefficient; or the columns [samples] {columns}", columns=columns)
        missing.append(MissingInput(tr("the buffer coefficient F2"), adds, keys))
    begun = {"risk_coefficient", "vegetation_percent", "people_km2", "buffer_coefficient"} & options.model_fields_set
    if table and (begun or has_f1):
        for gap in missing:
            warn(tr("There is no capacity or target without {what}. Give {keys}.", what=gap.what, keys=gap.keys))
    return missing


def _lacking_properties(table: Table, samples: SiteSamples) -> list[str]:
    return [name for name, usual in PROPERTIES.items() if not (getattr(samples, name) or table.find(usual, name))]


def _read_buffer_properties(table: Table, samples: SiteSamples) -> pd.DataFrame:
    if lacking := _lacking_properties(table, samples):
        raise problem(
            table.place,
            "F2 needs columns of {lacking}. Name them under [samples], or set [capacity] buffer_coefficient to a "
            "number.",
            lacking=tr(", ").join(lacking),
        )
    properties = pd.DataFrame({name: read_property(table, name, getattr(samples, name)) for name in PROPERTIES})
    if len(properties.dropna()) < 3:
        raise problem(table.place, "F2 needs three samples with all four properties.")
    return properties
