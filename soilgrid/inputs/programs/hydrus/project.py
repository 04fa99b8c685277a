"""A column, its weather and its solutes from SELECTOR.IN, PROFILE.DAT and ATMOSPH.IN, read as HYDRUS-1D reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from soilgrid.inputs.programs.hydrus import refusals
from soilgrid.inputs.programs.hydrus.files import HydrusFile, is_on
from soilgrid.inputs.programs.hydrus.refusals import HydrusProject, refuse_options
from soilgrid.messages import InputError, problem
from soilgrid.models.column import Column, Roots, Soil, Solute, Weather

CM = {"mm": 0.1, "cm": 1.0, "m": 100.0}
DAYS = {"sec": 1 / 86400, "min": 1 / 1440, "hou": 1 / 24, "day": 1.0, "yea": 365.0}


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


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder, self.unsupported = folder, list[str]()
        self.selector = HydrusFile(folder, "SELECTOR.IN")
        (length,), (time,) = (row[:1] for row in self.selector.rows(2, "lunit"))
        self.cm, self.days = CM[length.lower()], DAYS[time.lower()[:3]]
        self.start, self.end = map(float, self.selector.words("tinit")[:2])
        self.materials = int(self.selector.words("nmat")[0])
        self.main, self.top, self.bottom = (self.selector.words(label) for label in ("lwat", "topinf", "botinf"))
        self.has_solutes, self.has_roots = is_on(self.main[1]), is_on(self.main[3])
        self.has_weather, self.may_pond = is_on(self.top[0]), is_on(self.top[1])
        self.drains_freely = is_on(self.bottom[2])
        self.solute_count = 0  # as PROFILE.DAT says, unless SELECTOR.IN has solutes

    def refuse(self, options: dict[str, Any]) -> None:
        self.unsupported += [name for name, is_used in options.items() if np.any(is_used)]

    def switches(self, file: HydrusFile, names: refusals.Switches, *labels: str) -> None:
        words = file.words(*labels)
        header = file.lines[next(file.places(*labels)) - 1]
        for place, word in enumerate(words):
            if place < len(names):
                name = names[place]
            else:
                name = f"switch {place + 1} of the line {header[0]} ({''.join(header[place : place + 1])})"
            if name and is_on(word):
                self.unsupported.append(name)

    def check_flow(self) -> None:
        self.switches(self.selector, refusals.MAIN, "lwat")
        self.switches(self.selector, refusals.MORE, "lsnow")
        self.switches(self.selector, refusals.BOTTOM, "botinf")
        slope = self.selector.words("nmat")[2]
        model, hysteresis = self.selector.words("model", "imodel")[:2]
        is_atmospheric = is_on(self.main[8])
        self.refuse(
            {
                "lWat = f": not is_on(self.main[0]),
                f"CosAlpha = {slope}": float(slope) != 1,
                f"Model = {model}": int(model) != 0,
                "Hysteresis": int(hysteresis) != 0,
                f"KodTop = {self.top[2]}": int(self.top[2]) != -1,
                "TopInf = t with lVariabBC (AtmInf) = f": self.has_weather and not is_atmospheric,
                "TopInf = f with lVariabBC (AtmInf) = t": is_atmospheric and not self.has_weather,
                "a given bottom flux (KodBot = -1)": int(self.bottom[4]) != 1 and not any(map(is_on, self.bottom)),
            }
        )

    def records(self) -> np.ndarray:
        """Columns of ATMOSPH.IN, with the length of each record in place of its end."""
        if self.has_weather:
            file = HydrusFile(self.folder, "ATMOSPH.IN")
            self.switches(file, refusals.ATMOSPHERE, "dailyvar", "ldailyvar")
            self.refuse({"ponding (hCritS > 0)": self.may_pond and float(file.words("hcrits")[0]) > 0})
            rows = file.table("tatm")  # HYDRUS reads on past MaxAL
            self.refuse(
                {
                    "weather that ends before tMax": rows[-1, 0] < self.end,
                    "tAtm that does not increase": np.diff(rows[:, 0]) <= 0,
                }
            )
        else:
            top, _, roots = self.selector.numbers(1, "rtop")[0, :3]
            ends = np.linspace(self.start, self.end, 366)[1:]
            if self.has_solutes and self.start < self.pulse_end() < self.end:
                ends = np.union1d(ends[~np.isclose(ends, self.pulse_end(), rtol=1e-9, atol=0)], [self.pulse_end()])
            rows = np.column_stack([ends, np.tile([max(-top, 0), max(top, 0), roots, 1e6 / self.cm], (len(ends), 1))])
        rows[:, 0] = np.diff(rows[:, 0].clip(self.start, self.end), prepend=self.start)
        rows = rows[rows[:, 0] > 0]
        self.refuse({"hCritA that varies": np.ptp(np.abs(rows[:, 4])) > 0})
        return rows

    def pulse_end(self) -> float:
        return float(self.selector.words("tpulse")[0])

    def nodes(self) -> np.ndarray:
        """Columns x, h, Mat, Lay, Beta, Axz, Bxz, Dxz, and with solutes Temp and the concentrations."""
        lines = HydrusFile(self.folder, "PROFILE.DAT").lines
        header = int(lines[0][0]) + 1
        count, _, self.solute_count = map(int, lines[header][:3])
        if self.has_solutes:
            self.solute_count = int(self.selector.words("epsi")[8])
        listed = lines[header + 1 : header + 1 + count]
        numbers = [words[0] for words in listed if words]
        self.refuse({"nodes left out of PROFILE.DAT": numbers != [str(node + 1) for node in range(count)]})
        width = 10 + self.solute_count if self.has_solutes else 9
        rows = np.array([words[1:width] for words in listed], float)
        self.refuse(
            {
                "scaling factors (Axz, Bxz, Dxz)": rows[:, 5:8] != 1,
                "x that does not fall from node to node": np.diff(rows[:, 0]) >= 0,
                "Mat outside 1 to NMat": (rows[:, 2] < 1) | (rows[:, 2] > self.materials),
            }
        )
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
        if is_on(self.top[3]):
            waters = [(soils[index], water) for index, water in zip(layer, nodes[:, 1], strict=True)]
            is_impossible = [not soil.theta_r <= water <= soil.theta_s + 1e-6 for soil, water in waters]
            self.refuse({"an initial water content outside thr to ths (InitCond)": is_impossible})
            head = np.array([soil.head_cm(water) for soil, water in waters])
        self.refuse({"water ponded at the start (WLayer)": self.may_pond and head[0] > 0})
        root_density = np.r_[nodes[:-1, 4].clip(0), 0] * self.has_roots  # HYDRUS has no roots in the bottom node
        edges, bottom = np.r_[0, (depth[1:] + depth[:-1]) / 2, depth[-1]], None if self.drains_freely else head[-1]
        return Column(depth, edges, soils, layer, head, root_density, self.roots(), bottom, driest_cm)

    def roots(self) -> Roots:
        if not self.has_roots:
            return Roots()
        # As HYDRUS reads this line: one cRootMax for each solute, then OmegaC, and nothing of what follows.
        line = self.selector.numbers(1, "imosink", "model", which=-1)[0]
        model, *most, compensation = line[: self.solute_count + 2]
        self.refuse(
            {"S-shaped root stress": model != 0, "solute uptake by roots (cRootMax)": self.has_solutes and any(most)}
        )
        if model != 0:
            return Roots()
        feddes = self.selector.numbers(1, "p0")[0] * self.cm
        wettest, at_high, at_low, wilting = -np.abs(feddes[:4])  # whatever their sign; not so POptm
        high, low = feddes[4:6] / self.days
        optimal = self.selector.numbers(1, "poptm")[0, : self.materials] * self.cm
        stressed = [is_on(self.selector.lines[place][0]) for place in self.selector.places("solute")]
        in_order = wettest >= optimal[0] >= max(at_high, at_low) and min(at_high, at_low) >= wilting
        self.refuse(
            {
                "POptm that varies": np.ptp(optimal) > 0,
                "heads that do not fall from P0 through POptm, P2H and P2L to P3": not in_order,
                "r2H that is not above r2L": high <= low,
                "solute stress": self.has_solutes and any(stressed),
            }
        )
        return Roots(wettest, optimal[0], at_high, at_low, wilting, high, low, min(compensation, 1))

    def solutes(self, nodes: np.ndarray, records: np.ndarray) -> list[Solute]:
        if not self.has_solutes:
            return []
        selector, layer, cm = self.selector, nodes[:, 2].astype(int) - 1, self.cm
        scheme, (top, *boundaries) = selector.words("epsi"), selector.numbers(1, "ktop")[0]
        density, dispersivity, instant_share, immobile_water = selector.numbers(self.materials, "bulk")[layer, :4].T
        self.switches(selector, refusals.SCHEME, "epsi")
        self.switches(selector, refusals.TRANSPORT, "inonequl")
        self.refuse(
            {
                "non-equilibrium transport (iNonEqul)": int(selector.words("inonequl")[0]) != 0,
                # These two act whatever iNonEqul says, and so does Frac.
                "immobile water (Mobile WC, ThImob)": immobile_water > 0,
                "attachment and detachment (iBacter)": int(scheme[10]) != 0,
                "kTopSolute other than -1": top != -1,
                "kBotSolute other than 0": boundaries[self.solute_count] != 0,
            }
        )
        # Below this, the solver adds dispersion to keep concentrations positive.
        is_unresolved = dispersivity[1:] + dispersivity[:-1] < -np.diff(nodes[:, 0]) * (1 - 1e-6)
        middles = self.start + np.cumsum(records[:, 0]) - records[:, 0] / 2
        solutes = []
        for index in range(self.solute_count):
            water, gas = selector.numbers(1, "difw", which=index)[0, :2]
            reactions = selector.numbers(self.materials, "ks", which=index)[layer]
            initial = nodes[:, 9 + index]
            rain = records[:, 11 + 2 * index] if self.has_weather else boundaries[index] * (middles < self.pulse_end())
            self.refuse({name: reactions[:, place] for place, name in refusals.REACTIONS.items()})
            self.refuse(
                {
                    "DifG": gas,
                    "lTort = f": water and not is_on(scheme[9]),
                    "kinetic sorption sites (Frac other than 1)": (instant_share != 1) & (reactions[:, 0] != 0),
                    "DisperL under half the node spacing": is_unresolved.any() and (initial.any() or rain.any()),
                }
            )
            solutes.append(
                Solute(
                    reactions[:, 0],  # only its product with the density counts, and that has no length in it
                    density,
                    dispersivity * cm,
                    diffusion_cm2_d=water * cm**2 / self.days,
                    freundlich_exponent=reactions[:, 2],
                    decay_water_per_d=reactions[:, 4] / self.days,
                    decay_solid_per_d=reactions[:, 5] / self.days,
                    initial=initial,
                    rain_concentration=rain,
                )
            )
        return solutes

    def project(self) -> HydrusProject:
        self.check_flow()
        records, nodes = self.records(), self.nodes()
        rain, evaporation, transpiration = np.abs(records[:, 1:4].T) * self.cm / self.days
        return HydrusProject(
            self.folder.name,
            self.column(nodes, -abs(records[0, 4]) * self.cm),
            Weather(rain, evaporation, transpiration * self.has_roots, records[:, 0] * self.days),
            self.solutes(nodes, records),
            has_constant_flux=not self.has_weather,
        )


def load_hydrus(folder: Path) -> HydrusProject:
    """Raises InputError with the name of every option that would be solved differently."""
    reader = None
    try:
        reader = _Reader(folder)
        project = reader.project()
    except InputError:
        refuse_options(folder.name, reader.unsupported if reader else [])
        raise
    except (ValueError, IndexError, KeyError) as error:
        refuse_options(folder.name, reader.unsupported if reader else [])  # they change the files' layout
        raise problem(
            folder, "the project's files cannot be followed ({error}). Save it again in HYDRUS-1D 4.", error=error
        ) from None
    refuse_options(folder.name, reader.unsupported)
    return project
