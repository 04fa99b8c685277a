"""The health risk of a study's pollutants, and what must be said about it."""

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
from soilgrid.workflows.capacity.schema import CapacityStudy, SitePollutant
from soilgrid.workflows.survey import Survey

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


class HealthRisk:
    """`risks` holds the risk of 1 mg/kg by pathway, for the pollutants that have toxicity values."""

    def __init__(self, study: CapacityStudy, names: list[str], survey: Survey) -> None:
        self.study, self.land_class = study, study.capacity.land_class
        self.parameters = default_parameters(self.land_class) | study.health.parameters
        self.risks: dict[str, pd.DataFrame] = {}
        self.substances: dict[str, dict[str, float]] = {}
        if survey.attempt(self._parameters_are_sound):
            for name in names:
                survey.attempt(self._assess, name, study.pollutant.get(name, SitePollutant()).toxicity)
        if volatile := listed(display_name(name) for name in self.risks if is_volatile(self.substances[name])):
            warn(
                tr(
                    f"The risk of {volatile} includes vapour pathways, whose formulas and defaults are unconfirmed: "
                    "they do not reproduce GB 36600. The table health also gives control values without them.",
                    f"{volatile} 的风险计入了气态途径，其公式和默认参数尚未得到证实（不能复现 GB 36600）。"
                    "health 表另列有不计气态途径的控制值。",
                )
                if study.health.vapour
                else tr(
                    f"The vapour pathways are left out, so the risk of the volatile {volatile} is too low.",
                    f"未计入气态途径，挥发性污染物 {volatile} 的风险偏低。",
                )
            )

    def _parameters_are_sound(self) -> bool:
        p, given, place = self.parameters, self.study.health.parameters, "[health] parameters"
        if unused := given.keys() - default_parameters(self.land_class).keys():
            raise problem(
                place,
                f"class 2 land has no child. Remove {listed(unused)}.",
                f"第二类用地不考虑儿童。请删除 {listed(unused)}。",
            )
        _check_ranges(given, MAY_BE_ZERO, place)
        if p["rho_b"] / p["rho_s"] + p["rho_b"] * p["Pws"] >= 1:
            raise problem(
                place,
                "rho_b, rho_s and Pws leave no air in the soil. Correct them.",
                "按 rho_b、rho_s 和 Pws 计算，土壤中没有空气孔隙。请更正。",
            )
        return True

    def _assess(self, name: str, own: dict[str, float]) -> None:
        _check_ranges(own, {"SFo", "IUR", "RfDo", "RfC", "ABSd", "H", "Kd", "Koc"}, f"[pollutant.{name}] toxicity")
        risks = unit_risks(name, self.land_class, **self.study.health.parameters, **own)
        if risks.isna().all(axis=None):
            lead = tr(" Lead is assessed with a blood-lead model instead.", "铅应采用血铅模型另行评估。") * (
                name == "Pb"
            )
            warn(
                about(
                    name,
                    "HJ 25.3 has no toxicity values for it, so its health risk is not assessed.",
                    "HJ 25.3 没有其毒性参数，未评估健康风险。",
                )
                + lead
            )
            return
        substance = self.substances[name] = default_substance(name) | own
        self.risks[name] = risks if self.study.health.vapour else risks.loc[DIRECT].reindex(risks.index)
        known = table("hj25_3_substances", "pollutant")
        if name not in known.index and not is_volatile(substance) and len(name) > 2:
            warn(
                about(
                    name,
                    "it has no vapour pathway. If it is volatile, give H, Da, Dw and Koc.",
                    "未计入气态途径。若具挥发性，请给出 H、Da、Dw 和 Koc。",
                )
            )
        elif is_volatile(substance) and risks.loc[VAPOUR].isna().all(axis=None):
            warn(
                about(
                    name,
                    "it has no inhalation toxicity value, so its vapour is not assessed.",
                    "没有吸入毒性参数，未评估其气态途径。",
                )
            )
        if name in known.index and not known.at[name, "confirmed"]:
            (warn if known.at[name, "doubtful"] else note)(
                about(
                    name,
                    "its toxicity values are from one transcription and could not be confirmed. "
                    "Check them against HJ 25.3.",
                    "其毒性参数仅来自一份转录资料，未能证实。请对照 HJ 25.3 核对。",
                )
            )

    def per_mg_kg(self, name: str, *, surface: bool = True, subsurface: bool = True) -> pd.Series:
        """cr and hq by the pathways of one soil or both. NaN for an effect that is not assessed."""
        risks = self.risks[name]
        chosen = np.where(risks.index.isin(SUBSURFACE), subsurface, surface)
        return risks[chosen].sum().where(risks.notna().any())

    def control_values(self, per_mg_kg: pd.Series) -> pd.Series:
        """mg/kg at the acceptable cr and hq."""
        return pd.Series({"cr": self.parameters["ACR"], "hq": self.parameters["AHQ"]}) / per_mg_kg.where(per_mg_kg > 0)

    def control_value(self, name: str, *, surface: bool = True) -> float:
        return float(self.control_values(self.per_mg_kg(name, surface=surface)).min()) if name in self.risks else np.nan

    def table(self) -> pd.DataFrame:
        rows = []
        for name, risks in self.risks.items():
            total = self.per_mg_kg(name)
            values, direct = self.control_values(total), self.control_values(risks.loc[DIRECT].sum())
            for effect in total.dropna().index:
                shares = (risks[effect] / total[effect]).add_suffix("_share")
                row = {"pollutant": name, "effect": effect, "per_mg_kg": total[effect], "control_value": values[effect]}
                rows.append(row | {"without_vapour": direct[effect], **shares})
        return pd.DataFrame(rows, columns=None if rows else ["pollutant", "effect", "per_mg_kg", "control_value"])


def _check_ranges(given: dict[str, float], may_be_zero: set[str], place: str) -> None:
    for symbol, value in given.items():
        if (value == 0 and symbol not in may_be_zero) or (value > 1 and symbol in SHARES):
            raise problem(
                place,
                f"{symbol} cannot be {value:g}. Check it and its unit.",
                f"{symbol} 不能为 {value:g}。请核对数值和单位。",
            )
