"""Pollutants that were found in the samples, and lack a value that the composite risk needs."""

from soilgrid.messages import about, note, recording, tr
from soilgrid.standards.pollutants import display_name, kd_from_ph, toxic_response
from soilgrid.studies.regional.schema import RegionalStudy
from soilgrid.studies.shared.inputs import Pollution


def left_out_of_risk(study: RegionalStudy, pollution: Pollution) -> set[str]:
    """They are still mapped and held against the standards. None is left out if that would leave no risk at all."""
    lacking = {name: _lacking_keys(name, study) for name in pollution.names if name in pollution.unnamed}
    lacking = {name: keys for name, keys in lacking.items() if keys}
    if all(name in lacking or pollution.is_never_detected(name) for name in pollution.names):
        return set()
    for name, keys in lacking.items():
        note(
            about(
                display_name(name),
                "it is mapped and held against the standards, but left out of the composite risk and the zones. "
                "Give [pollutant.{name}] {keys} to include it.",
                name=name,
                keys=tr(", ").join(keys),
            )
        )
    return set(lacking)


def _lacking_keys(name: str, study: RegionalStudy) -> list[str]:
    with recording():  # what is said of a factor belongs where it is used
        keys = ["toxicity_weight"] if toxic_response(name) is None else []
        return [*keys, "kd_l_kg"] if study.leaching and not kd_from_ph(name) else keys
