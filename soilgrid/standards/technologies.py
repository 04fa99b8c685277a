"""The technologies of treatment that have reference prices."""

from soilgrid.messages import Bilingual, listed
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import table


def technology_named(text: str) -> str | None:
    """Its key in the table, from an English or a Chinese name.

    >>> [technology_named(text) for text in ("Soil washing", "热脱附", "异位固化/稳定化", "magic")]
    ['soil_washing', 'thermal_desorption', 'solidification', None]
    """
    for name, chinese in table("technologies", "technology")["name_zh"].items():
        if name_key(text) in map(name_key, (name, chinese, chinese.removeprefix("异位"))):
            return name
    return None


def listed_technologies() -> str:
    return listed(Bilingual(name, chinese) for name, chinese in table("technologies", "technology")["name_zh"].items())
