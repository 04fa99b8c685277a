"""The health risk of a study's pollutants, and what must be said about it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from soilgrid.messages import about, listed, note, problem, tr, warn
from soilgrid.models.health import (
    DIRECT,
    SUBSURFACE,
    VAPOUR,
    default_parameters,
    default_substance,
    is_volatile,
    unit_risks,
)
from soilgrid.standards.pollutants import display_name
from soilgrid.standards.tables import table
from soilgrid.studies.capacity.read.depths import Stratum
from soilgrid.studies.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.studies.shared.read.reader import InputReader

MAY_BE_ZERO = {
    "dP",
    "Pws",
    "EDc",
    "EFIa",
    "EFIc",
    "EFOa",
    "EFOc",
    "fspi",
    "fspo",
    "PM10",
    "Ev",
    "OSIRa",
    "OSIRc",
    "fom",
}
SHARES = ("ABSgi", "ABSd", "SAF", "ABSo", "PIAF", "fspi", "fspo", "SERa", "SERc", "eta", "Pws", "ACR")


def source_depths_cm(strata: list[Stratum], defaults: Mapping[str, float]) -> dict[str, float]:
    """HJ 25.3's thickness of surface soil `d`, and the depth `Ls` and thickness `dsub` of the source below it.

    A lone layer that begins near the surface is taken to reach at least as deep as the standard's own source.
    """
    if len(strata) > 1:
        return {"d": strata[0].thickness_cm, "Ls": strata[1].top_cm, "dsub": strata[-1].bottom_cm - strata[1].top_cm}
    if strata and strata[0].top_cm >= defaults["Ls"]:
        return {"Ls": strata[0].top_cm, "dsub": strata[0].thickness_cm}
    return {"dsub": max(defaults["dsub"], strata[0].bottom_cm - defaults["Ls"])} if strata else {}


class HealthRisk:
    """`risks` holds the risk of 1 mg/kg by pathway, for the pollutants that have toxicity values."""

    def __init__(self, study: CapacityStudy, names: list[str], strata: list[Stratum], reader: InputReader) -> None:
        self.study, self.land_class, self.strata = study, study.capacity.land_class, strata
        defaults = default_parameters(self.land_class)
        self.parameters = defaults | source_depths_cm(strata, defaults) | study.health.parameters
        self.risks: dict[str, pd.DataFrame] = {}
        self.substances: dict[str, dict[str, float]] = {}
        if reader.attempt(self._parameters_are_sound):
            for name in names:
                reader.attempt(self._assess, name, study.pollutant.get(name, SitePollutant()).toxicity)
        if volatile := listed(display_name(name) for name in self.risks if is_volatile(self.substances[name])):
            warn(
                tr(
                    "The risk of {volatile} includes vapour pathways, whose formulas and defaults are unconfirmed: "
                    "they do not reproduce GB 36600. The table health also gives control values without them.",
                    volatile=volatile,
                )
                if study.health.vapour
                else tr(
                    "The vapour pathways are left out, so the risk of the volatile {volatile} is too low.",
                    volatile=volatile,
                )
            )

    def _parameters_are_sound(self) -> bool:
        p, given, place = self.parameters, self.study.health.parameters, "[health] parameters"
        if unused := given.keys() - default_parameters(self.land_class).keys():
            raise problem(place, "class 2 land has no child. Remove {unused}.", unused=listed(unused))
        _check_ranges(given, MAY_BE_ZERO, place)
        if p["rho_b"] / p["rho_s"] + p["rho_b"] * p["Pws"] >= 1:
            raise problem(place, "rho_b, rho_s and Pws leave no air in the soil. Correct them.")
        return True

    def _assess(self, name: str, own: dict[str, float]) -> None:
        _check_ranges(own, {"SFo", "IUR", "RfDo", "RfC", "ABSd", "H", "Kd", "Koc"}, f"[pollutant.{name}] toxicity")
        risks = unit_risks(name, self.land_class, **self.parameters, **own)
        if risks.isna().all(axis=None):
            lead = tr(" Lead is assessed with a blood-lead model instead.") * (name == "Pb")
            warn(about(name, "HJ 25.3 has no toxicity values for it, so its health risk is not assessed.") + lead)
            return
        substance = self.substances[name] = default_substance(name) | own
        self.risks[name] = risks if self.study.health.vapour else risks.loc[DIRECT].reindex(risks.index)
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

    def per_mg_kg(self, name: str, stratum: Stratum, *, subsurface: bool = True) -> pd.Series:
        """cr and hq of 1 mg/kg in a layer. NaN for an effect that is not assessed.

        A deeper layer is a source of vapour that reaches down to the bottom of the deepest.
        """
        risks = self.risks[name]
        if not stratum.is_first:
            return self._vapour_from(name, stratum.top_cm, self.strata[-1].bottom_cm)
        return risks[subsurface | ~risks.index.isin(SUBSURFACE)].sum().where(risks.notna().any())

    def _vapour_from(self, name: str, top_cm: float, bottom_cm: float) -> pd.Series:
        depths = {"Ls": top_cm, "dsub": bottom_cm - top_cm} | self.study.health.parameters
        toxicity = self.study.pollutant.get(name, SitePollutant()).toxicity
        risks = unit_risks(name, self.land_class, **self.parameters | depths, **toxicity).loc[SUBSURFACE]
        return (risks.sum() * self.study.health.vapour).where(self.risks[name].notna().any())

    def by_cell(self, name: str, mg_kg: Mapping[Stratum, np.ndarray]) -> dict[str, np.ndarray]:
        """By effect, from the layers that have the pollutant, the top one among them.

        The vapour from below is that of the worst layer, but no more than the layers would give each on its own.
        """
        top, *deeper = mg_kg
        if not deeper and self.risks[name].loc[SUBSURFACE].sum(axis=None) > 0:
            note(about(name, "the soil below is taken to be as polluted as the top layer."))
        above = self.per_mg_kg(name, top, subsurface=not deeper).dropna()
        risks = {effect: risk * mg_kg[top] for effect, risk in above.items()}
        to_bottom = {layer: self.per_mg_kg(name, layer) for layer in deeper}
        alone = {layer: self._vapour_from(name, layer.top_cm, layer.bottom_cm) for layer in deeper}
        for effect in risks if deeper else ():
            worst = np.max([to_bottom[layer][effect] * mg_kg[layer] for layer in deeper], axis=0)
            risks[effect] += np.minimum(worst, sum(alone[layer][effect] * mg_kg[layer] for layer in deeper))
        return risks

    def control_values(self, per_mg_kg: pd.Series) -> pd.Series:
        """mg/kg at the acceptable cr and hq."""
        return pd.Series({"cr": self.parameters["ACR"], "hq": self.parameters["AHQ"]}) / per_mg_kg.where(per_mg_kg > 0)

    def control_value(self, name: str, stratum: Stratum) -> float:
        return float(self.control_values(self.per_mg_kg(name, stratum)).min()) if name in self.risks else np.nan

    def exposure_verdict(self) -> list[str]:
        """Farmland has no exposure model in HJ 25.3."""
        if self.study.capacity.standard != "GB15618" or not self.risks:
            return []
        people = tr("residents") if self.land_class == 1 else tr("industrial workers")
        text = tr(
            "The health risks and health-based values assume {people} on development land (HJ 25.3). "
            "They leave out crops, and do not describe farmland.",
            people=people,
        )
        warn(text)
        return [text]

    def table(self) -> pd.DataFrame:
        rows = []
        for name, risks in self.risks.items():
            total = self.per_mg_kg(name, self.strata[0])
            values, direct = self.control_values(total), self.control_values(risks.loc[DIRECT].sum())
            for effect in total.dropna().index:
                shares = (risks[effect] / total[effect]).add_suffix("_share")
                row = {"pollutant": name, "effect": effect, "per_mg_kg": total[effect], "control_value": values[effect]}
                rows.append(row | {"without_vapour": direct[effect], **shares})
        return pd.DataFrame(rows, columns=None if rows else ["pollutant", "effect", "per_mg_kg", "control_value"])


def _check_ranges(given: dict[str, float], may_be_zero: set[str], place: str) -> None:
    for symbol, value in given.items():
        if (value == 0 and symbol not in may_be_zero) or (value > 1 and symbol in SHARES):
            raise problem(place, "{symbol} cannot be {value:g}. Check it and its unit.", symbol=symbol, value=value)
