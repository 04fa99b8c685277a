"""What each variable of a Dataset is to the integrated risk, and the weight that it gets."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import TypeVar

import numpy as np

from soilgrid.inputs.rasters.fields import CONCENTRATION, DENSITY, FACTOR, Quantity
from soilgrid.messages import InputError, about, listed, problem, require_known, tr, warn
from soilgrid.standards.pollutants import canonical, layer_suffix, toxic_response
from soilgrid.standards.tables import table
from soilgrid.studies.regional.compute.geography import RECEPTORS, SOURCES
from soilgrid.tools.labelled.grids import Layer

Value = TypeVar("Value")

ANY_UNIT = replace(FACTOR, high=np.inf)  # which normalising cancels
AREA = Quantity({"km2": 1}, 0, np.inf)
INDICATORS = {
    **{layer: ANY_UNIT for layers in (RECEPTORS | SOURCES).values() for layer in layers},
    **{"concentration_{}": CONCENTRATION, "screening_{}": replace(CONCENTRATION, low=1e-12)},
    **{"population_density": DENSITY, "road_km": Quantity({"km": 1}, 0, np.inf)},
    **dict.fromkeys(["farmland_km2", "settlement_km2", "area_km2"], AREA),
    **dict.fromkeys(["k1_{}", "k2_{}", "k3_{}", "unit_uptake", "screening_index_{}", "boundary_sliver"], ANY_UNIT),
}
# The other layers of a regional run, which are passed over.
RESULTS = (
    *("irc", "irc_{}", "hazard", "hazard_{}", "vulnerability", "pli_{}", "pli_raw_{}", "risk_class", "standard_class"),
    *("protected_exceeding", "priority", "risk_class_confidence", "sampling_doubt", "irc_p05", "irc_p95"),
    *(f"risk_class_probability_{number}" for number in range(1, 10)),
    *("exceedance_{}", "exceedance_intervention_{}", "concentration_error_{}", "extrapolated"),
    *("value_class", "land_value", "land_value_controlled", "land_value_extrapolated", "ph", "cell_id"),
    *("weight_offset", *(f"weight_{layer}" for layers in SOURCES.values() for layer in layers)),
)
# And those that might be taken for the indicator that is made from them.
LEADS_TO = {"erosion": "k1_{}", "people_inside": "population_density"}


def pollutants_of(names: Collection[str]) -> list[str]:
    """As they end the names of layers."""
    ends = [name.removeprefix("concentration_") for name in names if name.startswith("concentration_")]
    pollutants = [end for end in ends if not end.startswith("error_")]
    if not pollutants:
        raise problem("indicators", "there is no concentration. Name one after its pollutant, as concentration_Cd.")
    if len({_spelling(name) for name in pollutants}) < len(pollutants):
        raise problem("indicators", "{given} name one pollutant twice", given=listed(pollutants))
    return pollutants


def quantities_of(names: Collection[str], pollutants: list[str]) -> dict[str, Quantity]:
    """Of the variables that are indicators. One that is neither that nor a run's result is an error."""
    known = {pattern.format(name): quantity for pattern, quantity in INDICATORS.items() for name in pollutants}
    results = {pattern.format(name) for pattern in RESULTS for name in pollutants}
    problems = []
    for name in names:
        if name in LEADS_TO:
            made = dict.fromkeys(LEADS_TO[name].format(pollutant) for pollutant in pollutants)
            if lacking := listed(layer for layer in made if layer not in names):
                problems.append(about(name, "it is not an indicator itself. Make {lacking} from it.", lacking=lacking))
        elif name not in known and name not in results:
            choices = get_close_matches(name, known, 2) or known
            problems.append(
                about(name, "it is not an indicator. Drop it, or name it {choices}.", choices=listed(choices, 60))
            )
    if {"settlement_km2", "settlement_count"} <= set(names):
        problems.append(about("indicators", "give either settlement_km2 or settlement_count."))
    if problems:
        raise InputError(*problems)
    return {name: known[name] for name in names if name in known}


def _spelling(pollutant: str) -> str:
    return layer_suffix(canonical(pollutant))


def by_pollutant(given: Mapping[str, Value] | None, pollutants: list[str], place: str) -> dict[str, Value]:
    """Keyed as the layers are, whichever of a pollutant's names was used."""
    spelt = {_spelling(name): name for name in pollutants} | {name: name for name in pollutants}
    named = {spelt.get(_spelling(name), name): value for name, value in (given or {}).items()}
    require_known(place, named, pollutants)
    if len(named) < len(given or {}):
        raise problem(place, "{given} name one pollutant twice", given=listed(given or {}))
    return named


def default_toxicity(pollutant: str) -> float:
    tabled = {layer_suffix(name): name for name in table("toxic_response", "pollutant").index}
    factor = toxic_response(tabled.get(pollutant, canonical(pollutant)))
    if factor is None:
        needed = f"toxicity_weights[{pollutant!r}]"
        raise InputError(tr("{needer} needs {needed}. Add it.", needer=tr("The composite risk"), needed=needed))
    return factor


def weights_by_layer(
    given: Mapping[str, Layer] | None, group: Mapping[str, list[str]], names: Collection[str], place: str
) -> dict[str, Layer]:
    """Equal if none are given. What has no layer drops out of its group."""
    present = {}
    for member, layers in group.items():
        if available := [layer for layer in layers if layer in names]:
            present[member] = available[0]
    if given is None:
        return dict.fromkeys(present.values(), 1.0)
    if not isinstance(given, Mapping):
        raise problem(place, "give a mapping with the keys {keys}.", keys=listed(group))
    require_known(place, given, group)
    if lacking := listed(member for member in present if member not in given):
        raise problem(place, "give a value for {lacking} too; 0 leaves one out.", lacking=lacking)
    if absent := listed(member for member in given if member not in present and np.any(given[member])):
        warn(about(place, "the study has no layer for {absent}; the other weights are rescaled.", absent=absent))
    return {layer: given[member] for member, layer in present.items()}
