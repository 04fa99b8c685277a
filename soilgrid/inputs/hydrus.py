"""A HYDRUS-1D project folder (file version 4), as far as soilgrid's solver covers it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from soilgrid.inputs.text import read_text
from soilgrid.messages import InputError, about, problem
from soilgrid.models.column import Column, Roots, Soil, Solute, Weather

CM = {"mm": 0.1, "cm": 1.0, "m": 100.0}
DAYS = {"sec": 1 / 86400, "min": 1 / 1440, "hou": 1 / 24, "day": 1.0, "yea": 365.0}
# For each line of switches, those that must be off, by position.
MAIN = {2: "lTemp", 4: "lRoot", 10: "lInverse"}
MORE = {0: "lSnow", 1: "lHP1", 2: "lMeteo", 3: "lVapor", 4: "lActiveU", 6: "lIrrig"}
BOTTOM = {0: "BotInf", 1: "qGWLF", 3: "SeepF", 5: "DrainF"}
ATMOSPHERE = {0: "DailyVar", 1: "SinusVar", 2: "lLay", 3: "lBCCycles", 4: "lInterc"}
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


@dataclass(frozen=True)
class _TabulatedSoil(Soil):
    """HYDRUS joins 100 points of each curve with straight lines, which raises conductivity by a few percent."""

    suctions_cm: tuple[float, float] = (1e-6, 1e4)

    def _joined(self, curve: Callable[[Any], np.ndarray], head_cm: Any) -> np.ndarray:
        points, suction = np.geomspace(*self.suctions_cm, 100), -np.asarray(head_cm)
        return np.where(
            (suction > points[0]) & (suction < points[-1]), np.interp(suction, points, curve(-points)), curve(head_cm)
        )

    def water_content(self, head_cm: Any) -> np.ndarray:
        return self._joined(super().water_content, head_cm)

    def conductivity(self, head_cm: Any) -> np.ndarray:
        return self._joined(super().conductivity, head_cm)


class _File:
    """Values are found by the label on the line above them."""

    def __init__(self, folder: Path, name: str) -> None:
        path = next((file for file in folder.iterdir() if file.name.upper() == name), None)
        if path is None:
            raise problem(
                folder,
                f"it has no {name}. Give a HYDRUS-1D project folder.",
                f"其中没有 {name}。请指定 HYDRUS-1D 项目文件夹。",
            )
        self.name, self.lines = path.name, [line.split() for line in read_text(path).split("\n")]
        if "Version=4" not in "".join(self.lines[0]):
            raise problem(
                path,
                "it is not of file version 4. Save the project in HYDRUS-1D 4.",
                "不是第 4 版文件格式。请用 HYDRUS-1D 4 重新保存。",
            )

    def places(self, *labels: str) -> Iterator[int]:
        return (number + 1 for number, words in enumerate(self.lines) if words and words[0].lower().startswith(labels))

    def rows(self, count: int, *labels: str, which: int = 0) -> list[list[str]]:
        start = list(self.places(*labels))[which]
        return self.lines[start : start + count]

    def words(self, *labels: str) -> list[str]:
        return self.rows(1, *labels)[0]

    def numbers(self, count: int, *labels: str, which: int = 0) -> np.ndarray:
        return np.array(self.rows(count, *labels, which=which), float)


def _is_on(word: str) -> bool:
    return word.lower().lstrip(".").startswith("t")


class _Project:
    def __init__(self, folder: Path) -> None:
        self.folder, self.unsupported = folder, list[str]()
        self.selector = selector = _File(folder, "SELECTOR.IN")
        (length,), (time,) = (row[:1] for row in selector.rows(2, "lunit"))
        self.cm, self.days = CM[length.lower()], DAYS[time.lower()[:3]]
        self.main = self.switches(selector.words("lwat"), MAIN)
        self.switches(selector.words("lsnow"), MORE)
        materials, _, slope = selector.words("nmat")[:3]
        self.materials, self.top, self.bottom = int(materials), selector.words("topinf"), selector.words("botinf")
        self.switches(self.bottom, BOTTOM)
        model, hysteresis = selector.words("model", "imodel")[:2]
        self.refuse({"lWat = f": not self.main[0], f"CosAlpha = {slope}": float(slope) != 1})
        self.refuse(
            {
                f"Model = {model}": model != "0",
                "Hysteresis": hysteresis != "0",
                f"KodTop = {self.top[2]}": self.top[2] != "-1",
            }
        )
        self.refuse(
            {
                "a given bottom flux (KodBot = -1)": not _is_on(self.bottom[2])
                and self.bottom[4] != "1"
                and not any(_is_on(self.bottom[place]) for place in BOTTOM)
            }
        )
        self.start, self.end = map(float, selector.words("tinit")[:2])

    def switches(self, words: list[str], must_be_off: dict[int, str]) -> list[bool]:
        on = list(map(_is_on, words))
        self.refuse({name: place < len(on) and on[place] for place, name in must_be_off.items()})
        return on

    def refuse(self, options: dict[str, Any]) -> None:
        self.unsupported += [name for name, is_used in options.items() if np.any(is_used)]

    def records(self) -> np.ndarray:
        """Columns of ATMOSPH.IN, with the length of each record in place of its end."""
        if not _is_on(self.top[0]):
            top, _, roots = self.selector.numbers(1, "rtop")[0, :3]
            ends = np.linspace(self.start, self.end, 366)[1:]
            if self.main[1] and self.start < (pulse := float(self.selector.words("tpulse")[0])) < self.end:
                ends = np.union1d(ends[~np.isclose(ends, pulse, rtol=1e-9)], [pulse])
            rows = np.column_stack(
                [ends, np.tile([max(-top, 0), max(top, 0), roots, 1e6 / self.cm, *[0] * 35], (len(ends), 1))]
            )
        else:
            file = _File(self.folder, "ATMOSPH.IN")
            self.switches(file.words("dailyvar", "ldailyvar"), ATMOSPHERE)
            self.refuse({"ponding (hCritS > 0)": _is_on(self.top[1]) and float(file.words("hcrits")[0]) > 0})
            rows = file.numbers(int(file.words("maxal")[0]), "tatm")
            self.refuse({"weather that ends before tMax": rows[-1, 0] < self.end})
        rows[:, 0] = np.diff(rows[:, 0].clip(self.start, self.end), prepend=self.start)
        rows = rows[rows[:, 0] > 0]
        self.refuse({"hCritA that varies": np.ptp(rows[:, 4]) > 0})
        return rows

    def nodes(self) -> np.ndarray:
        """Columns x, h, Mat, Lay, Beta, Axz, Bxz, Dxz, Temp and the concentrations."""
        lines = _File(self.folder, "PROFILE.DAT").lines
        start = int(lines[1][0]) + 3
        rows = np.array([row[1:] for row in lines[start : start + int(lines[start - 1][0])]], float)
        self.refuse({"scaling factors": rows[:, 5:8] != 1})
        return rows

    def column(self, nodes: np.ndarray, driest_cm: float) -> Column:
        wettest, driest = np.sort(np.abs(self.selector.numbers(1, "htab1", "ha")[0, :2])) * self.cm
        kind = partial(_TabulatedSoil, suctions_cm=(wettest, driest)) if 0 < wettest < driest else Soil
        soils = tuple(
            kind(dry, wet, alpha / self.cm, n, ks * self.cm / self.days, connectivity)
            for dry, wet, alpha, n, ks, connectivity in self.selector.numbers(self.materials, "thr")[:, :6].tolist()
        )
        depth, layer = (nodes[0, 0] - nodes[:, 0]) * self.cm, nodes[:, 2].astype(int) - 1
        head = nodes[:, 1] * self.cm
        if _is_on(self.top[3]):
            head = np.array([soils[index].head_cm(water) for index, water in zip(layer, nodes[:, 1], strict=True)])
        edges, bottom = np.r_[0, (depth[1:] + depth[:-1]) / 2, depth[-1]], None if _is_on(self.bottom[2]) else head[-1]
        return Column(depth, edges, soils, layer, head, nodes[:, 4] * self.main[3], self.roots(), bottom, driest_cm)

    def roots(self) -> Roots:
        if not self.main[3]:
            return Roots()
        # As HYDRUS reads this line: one cRootMax for each solute, then OmegaC, and nothing of what follows.
        solutes = int(self.selector.words("epsi")[8]) if self.main[1] else 0
        model, *most, compensation = self.selector.numbers(1, "imosink", "model", which=-1)[0, : solutes + 2]
        self.refuse(
            {"S-shaped root stress": model != 0, "solute uptake by roots (cRootMax)": self.main[1] and any(most)}
        )
        if model != 0:
            return Roots()
        wettest, at_high, at_low, wilting, high, low = self.selector.numbers(1, "p0")[0] * self.cm
        optimal = self.selector.numbers(1, "poptm")[0] * self.cm
        stressed = [_is_on(self.selector.lines[place][0]) for place in self.selector.places("solute")]
        self.refuse({"POptm that varies": np.ptp(optimal) > 0, "solute stress": stressed})
        return Roots(
            wettest, optimal[0], at_high, at_low, wilting, high / self.days, low / self.days, min(compensation, 1)
        )

    def solutes(self, nodes: np.ndarray, records: np.ndarray) -> list[Solute]:
        if not self.main[1]:
            return []
        selector, layer, cm = self.selector, nodes[:, 2].astype(int) - 1, self.cm
        general, kinds = selector.words("epsi"), selector.words("inonequl")
        count, soil = int(general[8]), selector.numbers(self.materials, "bulk")[layer]
        top, *values = selector.numbers(1, "ktop")[0]
        self.switches(general, {3: "lTDep"})
        self.switches(kinds, {1: "lWatDep", 2: "lDualNEq", 3: "lInitM", 5: "tortuosity after Moldrup"})
        self.refuse(
            {
                "non-equilibrium transport": kinds[0] != "0",
                "kTopSolute other than -1": top != -1,
                "kBotSolute other than 0": values[count] != 0,
            }
        )
        solutes = []
        for index in range(count):
            water, gas = selector.numbers(1, "difw", which=index)[0, :2]
            own = selector.numbers(self.materials, "ks", which=index)[layer]
            self.refuse(
                {name: own[:, place] for place, name in REACTIONS.items()}
                | {"DifG": gas, "lTort = f": water and not _is_on(general[9])}
            )
            middles = self.start + np.cumsum(records[:, 0]) - records[:, 0] / 2
            pulse = values[index] * (middles < float(selector.words("tpulse")[0]))
            rain = records[:, 11 + 2 * index] if _is_on(self.top[0]) else pulse
            solutes.append(
                Solute(
                    own[:, 0],
                    soil[:, 0],
                    soil[:, 1] * cm,
                    diffusion_cm2_d=water * cm**2 / self.days,
                    freundlich_exponent=own[:, 2],
                    decay_water_per_d=own[:, 4] / self.days,
                    decay_solid_per_d=own[:, 5] / self.days,
                    initial=nodes[:, 9 + index],
                    rain_concentration=rain,
                )
            )
        return solutes


def load_hydrus(folder: Path) -> tuple[Column, Weather, list[Solute]]:
    """In cm and days. Concentrations keep the project's unit, so masses are that unit times cm."""
    project = None
    try:
        project = _Project(folder)
        records, nodes = project.records(), project.nodes()
        rain, evaporation, transpiration = np.abs(records[:, 1:4].T) * project.cm / project.days
        weather = Weather(rain, evaporation, transpiration * project.main[3], records[:, 0] * project.days)
        found = project.column(nodes, -abs(records[0, 4]) * project.cm), weather, project.solutes(nodes, records)
    except InputError:
        raise
    except (ValueError, IndexError, KeyError) as error:
        if not (project and project.unsupported):
            raise problem(
                folder,
                f"the project's files cannot be followed ({error}). Save it again in HYDRUS-1D 4.",
                f"无法解析项目文件（{error}）。请用 HYDRUS-1D 4 重新保存。",
            ) from None
    if project.unsupported:
        raise InputError(
            *(
                about(folder.name, f"this option is not supported: {name}.", f"不支持该选项：{name}。")
                for name in dict.fromkeys(project.unsupported)
            )
        )
    return found
