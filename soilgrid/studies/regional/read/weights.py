"""The weights of the receptors, the sources and the pollutants."""

from soilgrid.grid.raster import Field
from soilgrid.inputs.rasters.fields import FACTOR
from soilgrid.inputs.source import Section
from soilgrid.messages import Topic, about, listed, problem, regarding, tr, warn
from soilgrid.standards.pollutants import toxic_response
from soilgrid.studies.regional.inputs import Weighting
from soilgrid.studies.regional.schema import ReceptorWeights, RegionalStudy
from soilgrid.studies.shared.inputs import Pollution
from soilgrid.studies.shared.read.reader import InputReader


@regarding(Topic.RISK_TERMS)
def read_weighting(study: RegionalStudy, pollution: Pollution, left_out: set[str], reader: InputReader) -> Weighting:
    farmland = study.farmland or study.land_cover
    receptor_sections = {name: getattr(study, name) for name in ReceptorWeights.model_fields} | {"farmland": farmland}
    source_sections: dict[str, object] = {
        "industry": study.factories,
        "traffic": study.roads,
        "agriculture": farmland,
        "domestic": study.settlements or study.population,
    }

    def read(given: Section | None, sections: dict[str, object], place: str) -> dict[str, Field]:
        present = [name for name, section in sections.items() if section]
        return reader.collect_errors(_read_weights, given, present, place, reader) or {}

    receptors = read(study.risk.receptor_weights, receptor_sections, "[risk] receptor_weights")
    shares, toxicity = {}, {}
    for name in pollution.names:
        keys, place = study.keys_of(name), f"[pollutant.{name}]"
        shares[name] = read(keys.source_shares, source_sections, f"{place} source_shares")
        weight = keys.toxicity_weight or (toxic_response(name) if len(pollution.names) > 1 else 1.0)
        if name in left_out:
            weight = 0.0
        elif weight is None and pollution.is_never_detected(name):
            weight = float(all(map(pollution.is_never_detected, pollution.names)))
        reader.require(weight, f"{place} toxicity_weight", tr("The composite risk"))
        toxicity[name] = weight or 0.0
    if not any(receptor_sections.values()) and not reader.broken:
        warn(tr("The study has no receptor, so vulnerability is 1 everywhere and the zones show hazard alone."))
    return Weighting(receptors, shares, toxicity)


def _read_weights(given: Section | None, present: list[str], place: str, reader: InputReader) -> dict[str, Field]:
    if given is None:
        return dict.fromkeys(present, 1.0)
    if lacking := [name for name in present if getattr(given, name) is None]:
        raise problem(place, "give a value for {lacking} too; 0 leaves one out.", lacking=listed(lacking))
    if (absent := [name for name, value in given if value and name not in present]) and not reader.broken:
        warn(
            about(place, "the study has no layer for {absent}; the other weights are rescaled.", absent=listed(absent))
        )
    if present and not any(getattr(given, name) for name in present):
        raise problem(place, "{present} are all 0. Give one a value above 0.", present=listed(present))
    return {name: reader.field(getattr(given, name), FACTOR, f"{place} {name}") for name in present}
