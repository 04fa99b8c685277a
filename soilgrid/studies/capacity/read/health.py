"""The parameters and toxicity values of HJ 25.3, and what must be said about them."""

from collections.abc import Mapping

import pandas as pd

from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.models.health import DIRECT, VAPOUR, default_parameters, default_substance, is_volatile, unit_risks
from soilgrid.standards.pollutants import display_name
from soilgrid.standards.tables import table
from soilgrid.studies.capacity.inputs import HealthModel, Stratum
from soilgrid.studies.capacity.schema import Health, SitePollutant
from soilgrid.studies.shared.read.reader import InputReader

EXPOSURE_TIMES = {"EDc", "EFIa", "EFIc", "EFOa", "EFOc", "Ev"}
MAY_BE_ZERO = {*EXPOSURE_TIMES, "dP", "Pws", "fspi", "fspo", "PM10", "OSIRa", "OSIRc", "fom"}
TOXICITY_MAY_BE_ZERO = {"SFo", "IUR", "RfDo", "RfC", "ABSd", "H", "Kd", "Koc"}
SHARES = ("ABSgi", "ABSd", "SAF", "ABSo", "PIAF", "fspi", "fspo", "SERa", "SERc", "eta", "Pws", "ACR")


def read_health_model(
    section: Health, land_class: int, keys: Mapping[str, SitePollutant], strata: list[Stratum], reader: InputReader
) -> HealthModel:
    defaults = default_parameters(land_class)
    parameters = defaults | source_depths_cm(strata, defaults) | section.parameters
    toxicity = {name: given.toxicity for name, given in keys.items()}
    risks, substances = {}, {}
    with reader.problems.gather():
        _check_parameters(parameters, section.parameters, defaults)
        for name in keys:
            by_pathway = reader.collect_errors(_unit_risks, name, land_class, parameters, toxicity[name])
            if by_pathway is not None:
                risks[name] = by_pathway if section.vapour else by_pathway.loc[DIRECT].reindex(by_pathway.index)
                substances[name] = default_substance(name) | toxicity[name]
    if volatile := listed(display_name(name) for name in risks if is_volatile(substances[name])):
        warn(
            tr(
                "The risk of {volatile} includes vapour pathways, whose formulas and defaults are unconfirmed: "
                "they do not reproduce GB 36600. The table health also gives control values without them.",
                volatile=volatile,
            )
            if section.vapour
            else tr(
                "The vapour pathways are left out, so the risk of the volatile {volatile} is too low.",
                volatile=volatile,
            )
        )
    return HealthModel(land_class, section.vapour, parameters, section.parameters, toxicity, substances, risks)


def source_depths_cm(strata: list[Stratum], defaults: Mapping[str, float]) -> dict[str, float]:
    """HJ 25.3's thickness of surface soil `d`, and the depth `Ls` and thickness `dsub` of the source below it.

    A lone layer that begins near the surface is taken to reach at least as deep as the standard's own source.
    """
    if len(strata) > 1:
        return {"d": strata[0].thickness_cm, "Ls": strata[1].top_cm, "dsub": strata[-1].bottom_cm - strata[1].top_cm}
    if strata and strata[0].top_cm >= defaults["Ls"]:
        return {"Ls": strata[0].top_cm, "dsub": strata[0].thickness_cm}
    return {"dsub": max(defaults["dsub"], strata[0].bottom_cm - defaults["Ls"])} if strata else {}


def _check_parameters(parameters: dict[str, float], given: dict[str, float], defaults: Mapping[str, float]) -> None:
    place = "[health] parameters"
    if unused := given.keys() - defaults.keys():
        raise problem(place, "class 2 land has no child. Remove {unused}.", unused=listed(unused))
    _check_ranges(given, MAY_BE_ZERO, place)
    if parameters["rho_b"] / parameters["rho_s"] + parameters["rho_b"] * parameters["Pws"] >= 1:
        raise problem(place, "rho_b, rho_s and Pws leave no air in the soil. Correct them.")


def _unit_risks(
    name: str, land_class: int, parameters: dict[str, float], toxicity: dict[str, float]
) -> pd.DataFrame | None:
    _check_ranges(toxicity, TOXICITY_MAY_BE_ZERO, f"[pollutant.{name}] toxicity")
    risks = unit_risks(name, land_class, **parameters, **toxicity)
    if risks.isna().all(axis=None):
        lead = tr(" Lead is assessed with a blood-lead model instead.") if name == "Pb" else ""
        warn(about(name, "HJ 25.3 has no toxicity values for it, so its health risk is not assessed.") + lead)
        return None
    substance = default_substance(name) | toxicity
    known = table("hj25_3_substances", "pollutant")
    if name not in known.index and not is_volatile(substance) and len(name) > 2:
        warn(about(name, "it has no vapour pathway. If it is volatile, give H, Da, Dw and Koc."))
    elif is_volatile(substance) and risks.loc[VAPOUR].isna().all(axis=None):
        warn(about(name, "it has no inhalation toxicity value, so its vapour is not assessed."))
    if name in known.index and not known.at[name, "confirmed"]:
        (warn if known.at[name, "doubtful"] else note)(
            about(
                name,
                "its toxicity values are from one transcription and could not be confirmed. "
                "Check them against HJ 25.3.",
            )
        )
    return risks


def _check_ranges(given: dict[str, float], may_be_zero: set[str], place: str) -> None:
    for symbol, value in given.items():
        if (value == 0 and symbol not in may_be_zero) or (value > 1 and symbol in SHARES):
            raise problem(place, "{symbol} cannot be {value:g}. Check it and its unit.", symbol=symbol, value=value)
