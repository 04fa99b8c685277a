"""The parameters and toxicity values of HJ 25.3, and what must be said about them."""

from collections.abc import Mapping

import pandas as pd

from soilgrid.messages import Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.models.health import (
    CRACK_POROSITY,
    DIRECT,
    VAPOUR,
    default_parameters,
    default_substance,
    is_volatile,
    porosity,
    saturation_mg_kg,
    unit_risks,
    with_defaults,
)
from soilgrid.models.lead import default_lead_parameters, lead_soil_value_mg_kg
from soilgrid.standards.pollutants import display_name
from soilgrid.standards.tables import table
from soilgrid.studies.capacity.inputs import HealthModel, Stratum
from soilgrid.studies.capacity.schema import Health, SitePollutant
from soilgrid.studies.shared.read.reader import InputReader

EXPOSURE_TIMES = {"EDc", "EFIa", "EFIc", "EFOa", "EFOc", "Ev"}
MAY_BE_ZERO = {
    *EXPOSURE_TIMES,
    "dP",
    "Pws",
    "fspi",
    "fspo",
    "PM10",
    "OSIRa",
    "OSIRc",
    "fom",
    "GWCRa",
    "GWCRc",
    "Ugw",
    "Lgw",
}
TOXICITY_MAY_BE_ZERO = {"SFo", "IUR", "RfDo", "RfC", "ABSd", "H", "Kd", "Koc"}
SHARES = {"ABSgi", "ABSd", "SAF", "WAF", "ABSo", "PIAF", "fspi", "fspo", "SERa", "SERc", "eta", "Pws", "ACR"}
SHARES |= {"AF", "theta_acap", "theta_wcap"}
NOTABLE = 0.05  # of a risk


@regarding(Topic.HEALTH)
def read_health_model(
    section: Health, land_class: int, keys: Mapping[str, SitePollutant], strata: list[Stratum], reader: InputReader
) -> HealthModel:
    defaults = default_parameters(land_class)
    parameters = defaults | source_depths_cm(strata, defaults) | section.parameters
    toxicity = {name: given.toxicity for name, given in keys.items()}
    risks, substances, saturation = {}, {}, {}
    with reader.problems.gather():
        _check_parameters(parameters, section.parameters, defaults)
        if section.crack_porosity == "soil":
            parameters[CRACK_POROSITY] = porosity(parameters)
        for name in keys:
            by_pathway = reader.collect_errors(_unit_risks, name, land_class, parameters, toxicity[name])
            if by_pathway is not None:
                risks[name] = by_pathway if section.vapour else by_pathway.loc[DIRECT].reindex(by_pathway.index)
                substances[name] = default_substance(name) | toxicity[name]
        saturation = _saturation_limits(land_class, parameters, toxicity)
        _warn_of_vapour(section, parameters, toxicity, risks)
    return HealthModel(
        land_class=land_class,
        has_vapour=section.vapour,
        parameters=parameters,
        given_parameters=section.parameters,
        given_toxicity=toxicity,
        substances=substances,
        risks=risks,
        saturation_mg_kg=saturation,
        lead=None if "capacity" in reader.broken else reader.collect_errors(_lead_parameters, section, land_class),
        limit_by=section.limit_by,
    )


def _warn_of_vapour(
    section: Health,
    parameters: Mapping[str, float],
    toxicity: Mapping[str, Mapping[str, float]],
    risks: Mapping[str, pd.DataFrame],
) -> None:
    volatile = [name for name in risks if is_volatile(default_substance(name) | dict(toxicity[name]))]
    if not section.vapour and (names := listed(map(display_name, volatile))):
        warn(tr("The vapour pathways are left out, so the risk of the volatile {volatile} is too low.", volatile=names))
    indoors = [name for name in volatile if (risks[name].loc["vapour_indoor"] > NOTABLE * risks[name].sum()).any()]
    if not (names := listed(map(display_name, indoors))):
        return
    if parameters["dP"] > 0:
        text = tr(
            "The indoor vapour of {names} under a pressure dP follows one transcription, and is unconfirmed.",
            names=names,
        )
    elif section.crack_porosity == "cracks":
        text = tr(
            "The indoor vapour of {names} uses the stricter of two forms of diffusion through a floor's cracks. Which "
            'one HJ 25.3 prints is unconfirmed. [health] crack_porosity = "soil" reproduces GB 36600, with control '
            "values up to 30% higher.",
            names=names,
        )
    else:
        text = tr(
            "The indoor vapour of {names} uses the form of diffusion through a floor's cracks that reproduces "
            "GB 36600. Whether HJ 25.3 prints it, or the stricter default, is unconfirmed.",
            names=names,
        )
    warn(text)


def _saturation_limits(
    land_class: int, parameters: Mapping[str, float], toxicity: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """A solid does not flow once the soil is saturated, so it has none, unless the study gives its S."""
    is_liquid = table("hj25_3_substances", "pollutant")["liquid"]
    limits = {
        name: saturation_mg_kg(parameters, with_defaults(name, land_class, given)[1])
        for name, given in toxicity.items()
        if is_liquid.get(name) or "S" in given
    }
    return {name: mg_kg for name, mg_kg in limits.items() if mg_kg > 0}


def _lead_parameters(section: Health, land_class: int) -> dict[str, float] | None:
    if land_class == 1:
        if section.lead or "lead" in section.limit_by:
            raise problem(
                "[health]",
                "the adult lead model says nothing of children, so it is for class 2 land only. Remove lead.",
            )
        return None
    _check_ranges(section.lead, {"PbB0"}, "[health] lead")
    parameters = default_lead_parameters() | section.lead
    if parameters["GSD"] < 1 or parameters["EF"] > parameters["AT"]:
        raise problem("[health] lead", "GSD must be at least 1, and EF at most AT. Correct them.")
    if lead_soil_value_mg_kg(parameters) <= 0:
        raise problem("[health] lead", "blood lead passes PbB95 even on clean soil. Check PbB0, GSD and PbB95.")
    return parameters


def check_toxicity(name: str, toxicity: dict[str, float]) -> None:
    _check_ranges(toxicity, TOXICITY_MAY_BE_ZERO, f"[pollutant.{name}] toxicity")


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
    check_toxicity(name, toxicity)
    risks = unit_risks(name, land_class, **parameters, **toxicity)
    if risks.isna().all(axis=None):
        if name == "Pb" and land_class == 2:
            return None  # the adult lead model has it
        lead = tr(" It needs a blood-lead model, and that for adults is for class 2 land only.") if name == "Pb" else ""
        warn(
            about(display_name(name), "HJ 25.3 has no toxicity values for it, so its health risk is not assessed.")
            + lead
        )
        return None
    substance = default_substance(name) | toxicity
    known = table("hj25_3_substances", "pollutant")
    if name not in known.index and not is_volatile(substance) and len(name) > 2:
        warn(about(display_name(name), "it has no vapour pathway. If it is volatile, give H, Da, Dw and Koc."))
    elif is_volatile(substance) and risks.loc[VAPOUR].isna().all(axis=None):
        warn(about(display_name(name), "it has no inhalation toxicity value, so its vapour is not assessed."))
    say_if_unconfirmed(name, is_mostly_vapour=(risks.loc[VAPOUR].sum() > risks.loc[DIRECT].sum()).any())
    return risks


def say_if_unconfirmed(name: str, *, is_mostly_vapour: bool = False) -> None:
    known = table("hj25_3_substances", "pollutant")
    if name in known.index and not known.at[name, "confirmed"]:
        (warn if known.at[name, "doubtful"] or is_mostly_vapour else note)(
            about(
                display_name(name),
                "its control values do not reproduce GB 36600, so its toxicity values could not be confirmed. "
                "Check them against HJ 25.3.",
            )
        )


def _check_ranges(given: dict[str, float], may_be_zero: set[str], place: str) -> None:
    for symbol, value in given.items():
        if (value == 0 and symbol not in may_be_zero) or (value > 1 and symbol in SHARES):
            raise problem(place, "{symbol} cannot be {value:g}. Check it and its unit.", symbol=symbol, value=value)
