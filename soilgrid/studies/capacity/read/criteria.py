"""What a pollutant is judged against: its standard values and its background."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from soilgrid.messages import Topic, about, concerning, note, regarding, tr, warn
from soilgrid.standards.limits import LIMITS, gb36600, is_excused_by_background, regional_background
from soilgrid.standards.pollutants import is_organic
from soilgrid.studies.capacity.inputs import Criteria
from soilgrid.studies.capacity.schema import CapacityOptions, SitePollutant
from soilgrid.studies.shared.read.reader import InputReader


@regarding(Topic.TARGETS)
def read_criteria(options: CapacityOptions, keys: Mapping[str, SitePollutant], reader: InputReader) -> Criteria:
    given_limits = {name: {limit: getattr(keys[name], limit) for limit in LIMITS} for name in keys}
    criteria = Criteria(options.standard == "GB15618", options.land_class, given_limits, {})
    for name in keys:
        _check_limits(name, criteria, options.standard, reader)
    backgrounds = dict.fromkeys(keys, np.nan)
    for name, given in keys.items():
        with reader.problems.gather():
            backgrounds[name] = _background(name, given.background, options.background_region, criteria)
    return replace(criteria, background_mg_kg=backgrounds)


def _check_limits(name: str, criteria: Criteria, standard: str, reader: InputReader) -> None:
    screening, intervention = (criteria.usual_limit(name, limit) for limit in LIMITS)
    if screening is None and criteria.is_farmland and gb36600(name):
        warn(
            about(
                name,
                "GB15618 has no value for it, so it gets no capacity. "
                "It is outlined by GB 36600, with class 1 as a reference on farmland.",
            )
        )
    elif screening is None:
        chromium = tr(" Total chromium is not Cr(VI).") if name.startswith("Cr") else ""
        warn(
            tr(
                "{standard} has no value for {name}, so it gets no capacity, target or volume.{chromium} Set "
                "[pollutant.{name}] screening to use your own.",
                standard=standard,
                name=name,
                chromium=chromium,
            )
        )
    elif intervention is None:
        note(about(name, "there is no intervention value, and so no optimistic scenario."))
    elif intervention < screening:
        reader.require(None, f"[pollutant.{name}] intervention ≥ screening", name)


def _background(name: str, mg_kg: float | None, region: str, criteria: Criteria) -> float:
    if mg_kg is None and is_organic(name):
        note(about(name, "its background is taken as 0."))
        return 0.0
    if mg_kg is None:
        with concerning("[capacity] background_region"):
            mg_kg = regional_background(name, region)
    screening = criteria.usual_limit(name, "screening")
    if screening and not criteria.is_farmland and (mg_kg or 0) > screening:
        text = about(name, "its background is above the screening value.")
        if is_excused_by_background(name):
            text += tr(" GB 36600 does not count soil up to its background as contaminated.")
        warn(text)
    return np.nan if mg_kg is None else mg_kg
