"""The options of HYDRUS-1D that soilgrid would solve differently."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from soilgrid.messages import InputError, about
from soilgrid.models.column import Column, Leaching, Solute, Weather

# Each line of switches, in order. None marks one that is read, or that changes only the output or the numerics.
# A switch past the end of its list is a later version's, and must be off too.
Switches = tuple[str | None, ...]
MAIN: Switches = (None, None, "lTemp", None, "lRoot", None, "lWDep", None, None, None, "lInverse")
MORE: Switches = ("lSnow", "lHP1", "lMeteo", "lVapor", "lActiveU", None, "lIrrig")
BOTTOM: Switches = ("BotInf", "qGWLF", None, "SeepF", None, "DrainF")
ATMOSPHERE: Switches = ("DailyVar", "SinusVar", "lLay", "lBCCycles", "lInterc")
SCHEME: Switches = (None, None, None, "lTDep", *[None] * 7, "lFiltr")
TRANSPORT: Switches = (None, "lWatDep", "lDualNEq", "lInitM", None, "tortuosity after Moldrup", None)
# By position among a solute's reaction parameters.
REACTIONS = {
    1: "Nu",
    3: "Henry",
    6: "SnkG1",
    7: "SnkL1'",
    8: "SnkS1'",
    9: "SnkG1'",
    10: "SnkL0",
    11: "SnkS0",
    12: "SnkG0",
}
NEGLIGIBLE = 1e-3  # of the water or the solute


def refuse_options(place: str, names: Iterable[str]) -> None:
    problems = [about(place, "this option is not supported: {name}.", name=name) for name in dict.fromkeys(names)]
    if problems:
        raise InputError(*problems)


@dataclass(frozen=True, eq=False)
class HydrusProject:
    """In cm and days. Concentrations keep the project's unit, so masses are that unit times cm."""

    name: str
    column: Column
    weather: Weather
    solutes: list[Solute]
    has_constant_flux: bool

    def refuse_differences(self, result: Leaching) -> None:
        """Two boundaries differ from HYDRUS's only under some flows, so the solution has to show it."""
        names = []
        if self.has_constant_flux and self._falls_short_of_flux(result):
            names.append("a constant top flux (rTop) that the soil cannot carry")
        if self._misses_rising_solute(result):
            names.append("solute that rises from the water table (KodBot = 1 with kBotSolute = 0)")
        refuse_options(self.name, names)

    def _falls_short_of_flux(self, result: Leaching) -> bool:
        """HYDRUS forces a constant flux through at any head, where soilgrid lets it run off or dry up."""
        rain_cm_d, evaporation_cm_d, _, days = self.weather.as_array().T
        last = result.water.iloc[-1]
        short_cm = last["runoff_cm"] + abs(evaporation_cm_d @ days - last["evaporation_cm"])
        return bool(short_cm > NEGLIGIBLE * (rain_cm_d + evaporation_cm_d) @ days + 1e-6)

    def _misses_rising_solute(self, result: Leaching) -> bool:
        """In HYDRUS, rising water has the bottom node's concentration. In soilgrid it is clean."""
        risen_cm = np.maximum(-np.diff(result.water["drainage_cm"]), 0)
        for table in result.solutes:
            bottom = table["bottom_concentration"].to_numpy()
            missed = risen_cm @ np.maximum(bottom[:-1], bottom[1:])
            if missed > NEGLIGIBLE * (table["in_column"].iloc[0] + table["input"].iloc[-1]):
                return True
        return False
