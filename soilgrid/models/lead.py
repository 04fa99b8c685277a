"""Lead in the blood of a working woman's unborn child: the adult lead model (US EPA 2003). Names are its symbols."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from soilgrid.standards.tables import table

Z_95 = 1.645  # as the model prints it


def default_lead_parameters() -> dict[str, float]:
    return table("adult_lead", "symbol")["value"].to_dict()


def _slope_and_spread(parameters: Mapping[str, float]) -> tuple[float, float]:
    """µg/dL in an adult for 1 mg/kg in soil; and the 95th percentile of foetuses over the typical adult."""
    p = SimpleNamespace(**parameters)
    return p.BKSF * p.IRs * p.AF * p.EF / p.AT, p.R * p.GSD**Z_95


def foetal_lead_ug_dl(mg_kg: Any, parameters: Mapping[str, float]) -> Any:
    """The 95th percentile: R × GSD^1.645 × (PbB0 + C × BKSF × IRs × AF × EF / AT)."""
    slope, spread = _slope_and_spread(parameters)
    return spread * (parameters["PbB0"] + slope * mg_kg)


def lead_soil_value_mg_kg(parameters: Mapping[str, float]) -> float:
    """At which that percentile is PbB95.

    >>> round(lead_soil_value_mg_kg(default_lead_parameters()))
    780
    """
    slope, spread = _slope_and_spread(parameters)
    return (parameters["PbB95"] / spread - parameters["PbB0"]) / slope
