"""What each pathway of a plant releases in a year (source inventory guideline, equations 1 to 23).

The guideline's units do not agree with each other. Here each argument names its own, and every result is in kg and m³.
What leaks with water is kg = m³ × mg/L / 1000. In the equations a percentage stands as a share.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from soilgrid.messages import problem

__all__ = [
    "accident",
    "channel",
    "lined_waste",
    "loading",
    "pipe",
    "pool",
    "stack",
    "stack_factor",
    "stockpile",
    "tank",
    "waste",
    "water_balance",
]

YEAR_D = 365


class Released(NamedTuple):
    kg: float
    water_m3: float = 0.0


def _in_water(water_m3: float, concentration_mg_l: float) -> Released:
    return Released(water_m3 * concentration_mg_l / 1000, water_m3)


def _one_of(**given: float | None) -> None:
    if sum(value is not None for value in given.values()) != 1:
        raise problem(", ".join(given), "give exactly one of them.")


def _escaping(removal_percent: float, operating_percent: float) -> float:
    return 1 - removal_percent / 100 * operating_percent / 100


def stack(*, flow_m3_h: float, concentration_mg_m3: float, hours_a: float) -> Released:
    """A measured stack: kg = flow × concentration × hours / 10⁶.

    >>> stack(flow_m3_h=20_000, concentration_mg_m3=0.5, hours_a=6000).kg
    60.0
    """
    return Released(flow_m3_h * concentration_mg_m3 * hours_a / 1e6)


def stack_factor(
    *, factor_kg_t: float, output_t_a: float, removal_percent: float = 0, operating_percent: float = 100
) -> Released:
    """A stack, by an emission factor: kg = factor × output × (1 - removal × operating).

    >>> round(stack_factor(factor_kg_t=0.02, output_t_a=5000, removal_percent=90, operating_percent=80).kg, 6)
    28.0
    """
    return Released(factor_kg_t * output_t_a * _escaping(removal_percent, operating_percent))


def stockpile(
    *,
    trips_a: float,
    load_t: float,
    loading_kg_t: float,
    wind_erosion_kg_m2: float,
    area_m2: float,
    content_mg_kg: float,
    control_percent: float = 0,
    cover_percent: float = 0,
) -> Released:
    """Dust: kg = (trips × load × loading + 2 × wind erosion × area) (1 - control) (1 - cover) × content / 10⁶.

    >>> handling = {"trips_a": 200, "load_t": 30, "loading_kg_t": 0.01}
    >>> stockpile(**handling, wind_erosion_kg_m2=0.4, area_m2=500, content_mg_kg=2000, control_percent=50).kg
    0.46
    """
    dust_kg = trips_a * load_t * loading_kg_t + 2 * wind_erosion_kg_m2 * area_m2
    return Released(dust_kg * (1 - control_percent / 100) * (1 - cover_percent / 100) * content_mg_kg / 1e6)


def pipe(
    *,
    length_km: float,
    concentration_mg_l: float,
    leak_rate_l_min_km: float | None = None,
    leak_rate_l_d_km: float | None = None,
    variation: float = 1,
    days_a: float = YEAR_D,
) -> Released:
    """m³ = variation × rate × length × days, with a rate in m³/(d km) of 3.6 × L/(min km), or 0.001 × L/(d km).

    The guideline's factor for pressure pipes, 3.6, is 2.5 times the plain change of unit; it is kept.

    >>> pipe(length_km=2, concentration_mg_l=5, leak_rate_l_min_km=0.5)
    Released(kg=6.57, water_m3=1314.0)
    """
    _one_of(leak_rate_l_min_km=leak_rate_l_min_km, leak_rate_l_d_km=leak_rate_l_d_km)
    m3_d_km = 3.6 * (leak_rate_l_min_km or 0) + 0.001 * (leak_rate_l_d_km or 0)
    return _in_water(variation * m3_d_km * length_km * days_a, concentration_mg_l)


def channel(
    *,
    length_km: float,
    concentration_mg_l: float,
    diameter_mm: float | None = None,
    wetted_perimeter_mm: float | None = None,
    pressure: bool = False,
    square_root: bool = False,
    days_a: float = YEAR_D,
) -> Released:
    """m³ = rate × length × days. The rate is 1.25 D m³/(d km), or under `pressure` 0.014 D L/(min km), as printed.

    With `square_root` it is 1.25 √D or 0.14 √D, as in GB 50268. D is the diameter, or the wetted perimeter over π.

    >>> channel(length_km=0.2, concentration_mg_l=5, diameter_mm=400, square_root=True)
    Released(kg=9.125, water_m3=1825.0)
    """
    _one_of(diameter_mm=diameter_mm, wetted_perimeter_mm=wetted_perimeter_mm)
    diameter = diameter_mm or (wetted_perimeter_mm or 0) / math.pi
    l_min_km, m3_d_km = (
        (0.14 * diameter**0.5, 1.25 * diameter**0.5) if square_root else (0.014 * diameter, 1.25 * diameter)
    )
    return _in_water((1.44 * l_min_km if pressure else m3_d_km) * length_km * days_a, concentration_mg_l)


def pool(
    *,
    wetted_area_m2: float,
    leak_rate_l_m2_d: float,
    concentration_mg_l: float,
    variation: float = 1,
    days_a: float = YEAR_D,
) -> Released:
    """Seepage through a pool's walls and floor: m³ = variation × rate × area × days / 1000.

    >>> pool(wetted_area_m2=600, leak_rate_l_m2_d=2, concentration_mg_l=5)
    Released(kg=2.19, water_m3=438.0)
    """
    return _in_water(variation * leak_rate_l_m2_d * wetted_area_m2 / 1000 * days_a, concentration_mg_l)


def water_balance(*, generated_m3_a: float, treated_m3_a: float, concentration_mg_l: float) -> Released:
    """The waste water that never reaches treatment: m³ = generated - treated.

    >>> water_balance(generated_m3_a=5000, treated_m3_a=4200, concentration_mg_l=5)
    Released(kg=4.0, water_m3=800)
    """
    return _in_water(generated_m3_a - treated_m3_a, concentration_mg_l)


def waste(*, infiltration_share: float, area_m2: float, rain_mm_a: float, concentration_mg_l: float) -> Released:
    """Rain that seeps through an unlined heap: m³ = infiltration × area × rain / 1000.

    >>> waste(infiltration_share=0.25, area_m2=2000, rain_mm_a=800, concentration_mg_l=5)
    Released(kg=2.0, water_m3=400.0)
    """
    return _in_water(infiltration_share * area_m2 * rain_mm_a / 1000, concentration_mg_l)


def lined_waste(
    *,
    failure_percent: float,
    conductivity_m_d: float,
    area_m2: float,
    concentration_mg_l: float,
    gradient: float = 1,
    days_a: float = YEAR_D,
) -> Released:
    """Darcy flow through the failed part of a liner: m³ = failure × conductivity × gradient (m/m) × area × days.

    >>> round(lined_waste(failure_percent=2, conductivity_m_d=0.01, area_m2=4000, concentration_mg_l=5).kg, 6)
    1.46
    """
    return _in_water(failure_percent / 100 * conductivity_m_d * gradient * area_m2 * days_a, concentration_mg_l)


def tank(
    *,
    working_kg_t: float,
    throughput_t_a: float,
    standing_kg_a: float,
    tanks: float = 1,
    removal_percent: float = 0,
    operating_percent: float = 100,
) -> Released:
    """Storage tanks: kg = (working loss × throughput + tanks × standing loss) (1 - removal × operating).

    >>> tank(working_kg_t=0.05, throughput_t_a=2000, standing_kg_a=30, tanks=4).kg
    220.0
    """
    return Released(
        (working_kg_t * throughput_t_a + tanks * standing_kg_a) * _escaping(removal_percent, operating_percent)
    )


def loading(
    *, loading_kg_t: float, throughput_t_a: float, removal_percent: float = 0, operating_percent: float = 100
) -> Released:
    """Losses while tankers are filled: kg = loading loss × throughput × (1 - removal × operating).

    >>> loading(loading_kg_t=0.2, throughput_t_a=3000, removal_percent=75).kg
    150.0
    """
    return Released(loading_kg_t * throughput_t_a * _escaping(removal_percent, operating_percent))


def accident(*, mass_kg: float, volume_m3: float = 0) -> Released:
    """A spill, as given. It happens once, not yearly.

    >>> accident(mass_kg=250, volume_m3=2)
    Released(kg=250, water_m3=2)
    """
    return Released(mass_kg, volume_m3)


PATHWAYS: dict[str, Callable[..., Released]] = {
    "stack": stack,
    "stack_factor": stack_factor,
    "stockpile": stockpile,
    "pipe": pipe,
    "channel": channel,
    "pool": pool,
    "water_balance": water_balance,
    "waste": waste,
    "lined_waste": lined_waste,
    "tank": tank,
    "loading": loading,
    "accident": accident,
}
AIRBORNE = ("stack", "stack_factor", "stockpile")
