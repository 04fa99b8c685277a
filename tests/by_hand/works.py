"""A capacity study of a works of 165 m by 70 m on industrial land: its inputs, and its layers by hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from affine import Affine
from builders import GK, SOUTH, WEST, Town, box
from scipy.spatial.distance import cdist
from scipy.stats import entropy, norm

from by_hand import industrial_risk
from by_hand.kriging import Spherical, inverse_distance

# Places are in metres from the south-west corner. The boreholes' Thiessen polygons end on the edges of the 10 m cells.
BOREHOLES = np.array([(x, y) for y in (4, 36, 64) for x in (6, 34, 86, 114)], float)
CENTRES = np.array([(x, y) for y in range(65, 0, -10) for x in range(5, 170, 10)], float)
X, Y = CENTRES.T
NEAREST = cdist(CENTRES, BOREHOLES).argmin(axis=1)
OWN_CELL = cdist(BOREHOLES, CENTRES).argmin(axis=1)
KRIGED_AT = CENTRES + 0.002  # maps are made 2 mm off centre, so as never to be exactly on a sample

CELL_M2 = np.where(X == 165, 50, 100)  # the boundary halves the last column
SEALED_M2 = (Y < 30) * np.select([X == 25, X == 35, X == 45], [100, 100, 30])  # a yard from x = 20 to 43
OPEN_M2 = CELL_M2 - SEALED_M2
DENSITY = np.where(X < 40, 1.25, 1.625)

DEPTHS_CM = [(0, 40), (40, 120), (120, 300)]
MG_KG = {  # by depth and borehole
    "Cd": [
        [410, 260, 48, 21, 330, 150, 36, 14, 96, 57, 25, 190],
        [240, 185, 30, 12, 140, 74, 19, 9, 52, 33, 16, 28],
        [88, 61, 17, 8, 125, 42, 11, 6, 23, 180, 7, 13],
    ],
    "benzene": [
        [3.1, 9.5, 52, 24, 1.8, 5.2, 78, 12, 0.6, 2.4, 6.6, 3.3],
        [2.2, 14, 95, 47, 1.1, 8.3, 61, 30, 0.9, 3.6, 11, 5.4],
        [5.8, 4.4, 19, 83, 2.7, 1.6, 26, 55, 3.4, 0.8, 16, 9.1],
    ],
}
NON_DETECT = ("benzene", 0, 8)  # reported as <1.2
VARIOGRAM = Spherical(nugget=0.25, partial_sill=1.1, range_m=90)
PROPERTIES = np.random.default_rng(3).uniform([5, 4, 3, 2], [8.5, 45, 30, 50], (36, 4)).round(1)

LIMITS = {"Cd": {"screening": 65, "intervention": 172}, "benzene": {"screening": 4, "intervention": 40}}  # GB 36600
SCENARIOS = {"general": "screening", "optimistic": "intervention"}
BACKGROUND = {"Cd": 2.6, "benzene": 0.3}
TOXIC_RESPONSE = {"Cd": 30, "benzene": 7}
INPUT_KG_A = {"Cd": 4.5 * OPEN_M2 / OPEN_M2.sum(), "benzene": 35e-6 * OPEN_M2}
RESIDUAL_SHARE = 0.7
# Vegetation of 60% scores 0.3, class 2 land 0.1, 7,000 people per km² 0.2, and a supply that is not diverse 0.2.
F1 = {
    name: 0.5 * (0.8 * hazard + 0.2 * 0.3) + 0.5 * (0.4 * 0.1 + 0.4 * 0.2 + 0.2 * 0.2)
    for name, hazard in {"Cd": 0.3, "benzene": 0.2}.items()
}


def sample_table():
    """A row for each depth and borehole."""
    depths = np.repeat(DEPTHS_CM, 12, axis=0)
    x, y = np.tile(BOREHOLES + np.array([WEST, SOUTH]), (3, 1)).T
    table = pd.DataFrame({"id": [f"S{number:02}" for number in range(36)], "x": x, "y": y})
    table[["top_cm", "bottom_cm"]] = depths
    table[["pH", "clay", "CEC", "SOM"]] = PROPERTIES
    return table.assign(**{name: np.ravel(values) for name, values in MG_KG.items()})


def reported_samples():
    table = sample_table().astype({"benzene": object})
    table.loc[8, "benzene"] = "<1.2"
    return table


def build(folder, samples=None):
    town = Town(folder)
    samples = reported_samples() if samples is None else samples
    boundary = town.vector("works", [box(0, 0, 0.165, 0.07)])
    town.sections = {"study": {"name": "Works", "kind": "capacity", "boundary": boundary, "cell_size": 10}}
    town.use("samples", path=town.table("samples", samples.to_csv(index=False)), crs=GK)
    town.use("interpolation", transform="log")
    town.use("pollutant.Cd", hazard_score=0.3, input_kg_a=4.5)
    town.use("pollutant.benzene", hazard_score=0.2, input_mg_m2_a=35, toxicity_weight=7)
    for name, background in BACKGROUND.items():
        town.use(f"pollutant.{name}", background=background, variogram=VARIOGRAM.keys)
    pixels = Affine(10, 0, WEST, 0, -10, SOUTH + 70)
    town.use("soil", bulk_density=town.raster("density", DENSITY.reshape(7, 17), transform=pixels))
    town.use("excluded", path=town.vector("yard", [box(0.02, 0, 0.043, 0.03)]))
    town.use("health", parameters=industrial_risk.PARAMETERS)
    town.use("capacity", land_class=2, vegetation_percent=60, people_km2=7000, diverse_supply=False)
    town.use("capacity", buffer_coefficient="surface", residual_share=RESIDUAL_SHARE, treat_to="optimistic")
    return town.use("capacity", simulations=0, next_samples=0)


def f2_by_sample():
    scaled = (PROPERTIES - PROPERTIES.min(axis=0)) / np.ptp(PROPERTIES, axis=0)
    diversity = 1 - entropy(scaled, base=36)
    return 10 ** (-np.log10(PROPERTIES.max(axis=0) / PROPERTIES) @ diversity / diversity.sum() / 4)


def removal(mg_kg, target):
    return np.maximum(1 - target / mg_kg, 0)


def removal_class(ratio):
    return 1 + (ratio > 0) + (ratio > 0.25) + (ratio > 0.5)


@dataclass(frozen=True)
class ConcentrationLayer:
    """One pollutant at one depth."""

    name: str
    depth: int

    @property
    def place(self):
        return {"pollutant": self.name, "top_cm": DEPTHS_CM[self.depth][0], "bottom_cm": DEPTHS_CM[self.depth][1]}

    @property
    def thickness_m(self):
        return np.ptp(DEPTHS_CM[self.depth]) / 100

    @property
    def ending(self):
        return ["", "_40_120cm", "_120_300cm"][self.depth]

    @property
    def samples(self):
        return np.array(MG_KG[self.name][self.depth], float)

    @cached_property
    def mg_kg(self):
        weights, lagrange, variance = VARIOGRAM.solve(BOREHOLES, KRIGED_AT)
        return np.exp(np.log(self.samples) @ weights + variance / 2 - lagrange)

    @cached_property
    def f2(self):
        return inverse_distance(BOREHOLES, f2_by_sample().reshape(3, 12)[self.depth], KRIGED_AT)

    def chance(self, limit_mg_kg):
        weights, _, variance = VARIOGRAM.solve(BOREHOLES, CENTRES)
        return norm.sf(np.log(limit_mg_kg), np.log(self.samples) @ weights, variance**0.5)

    def capacity(self, scenario, mg_kg):
        standard = LIMITS[self.name][SCENARIOS[scenario]]
        return standard + standard * (1 - F1[self.name]) - mg_kg * (1 - self.f2)

    def stock_kg(self, scenario):
        return self.capacity(scenario, self.mg_kg) * OPEN_M2 * self.thickness_m * DENSITY / 1000

    @property
    def staying_kg_a(self):
        return RESIDUAL_SHARE * INPUT_KG_A[self.name] * (self.depth == 0)

    def target(self, scenario):
        """By cell. The study treats to the optimistic target, which is held at the intervention value."""
        if scenario in ("general", "unheld"):
            return self.capacity("general" if scenario == "general" else "optimistic", BACKGROUND[self.name])
        return np.full(len(CENTRES), LIMITS[self.name]["screening" if scenario == "screening" else "intervention"])

    def outlined(self, target):
        """The map, and the Thiessen polygon of each sample over the target that it misses or that stands alone."""
        mg_kg, is_hot = self.mg_kg.copy(), self.samples > target[OWN_CELL]
        for borehole in np.flatnonzero(is_hot):
            neighbours, cell = cdist(BOREHOLES, BOREHOLES)[borehole].argsort()[1:5], OWN_CELL[borehole]
            if self.mg_kg[cell] <= target[cell] or not is_hot[neighbours].any():
                mg_kg = np.where(borehole == NEAREST, np.maximum(mg_kg, self.samples[borehole]), mg_kg)
        return mg_kg

    @cached_property
    def risks(self):
        """By pathway. The source of vapour reaches from this layer, or the one under the topsoil, to 300 cm."""
        by_pathway = industrial_risk.risks(self.name, 40, max(DEPTHS_CM[self.depth][0], 40), 300)
        return by_pathway[4:] if self.depth else by_pathway


LAYERS = [[ConcentrationLayer(name, depth) for name in MG_KG] for depth in range(3)]
DEPOSITS = [deposit for layer in LAYERS for deposit in layer]


def health_layers():
    layers = {}
    for top, *deeper in zip(*LAYERS, strict=True):
        for effect in ("cr", "hq"):
            worst = np.max([own.risks[effect].sum() * own.mg_kg for own in deeper], axis=0)
            each_alone = sum(
                industrial_risk.risks(own.name, 40, *DEPTHS_CM[own.depth])[effect][4:].sum() * own.mg_kg
                for own in deeper
            )
            layers[f"{effect}_{top.name}"] = top.risks[effect][:4].sum() * top.mg_kg + np.minimum(worst, each_alone)
    return layers


def standard_class(name, mg_kg):
    return 1 + (mg_kg > LIMITS[name]["screening"]) + (mg_kg > LIMITS[name]["intervention"])


def layers():
    expected = health_layers() | {"open_ground_m2": OPEN_M2}
    expected["standard_class"] = np.max([standard_class(own.name, own.mg_kg) for own in DEPOSITS], axis=0)
    for deposits in LAYERS:
        ending = deposits[0].ending
        ratios = [removal(own.outlined(own.target("optimistic")), own.target("optimistic")) for own in deposits]
        expected[f"treatment_class{ending}"] = removal_class(np.max(ratios, axis=0))
        expected[f"buffer_coefficient{ending}"] = deposits[0].f2
        # Every borehole has a neighbour at 28 m, and no cell within their hull is three times as far from one.
        expected[f"extrapolated{ending}"] = (X > 114) & (cdist(CENTRES, BOREHOLES).min(axis=1) > 1.5 * 28)
    for own in DEPOSITS:
        short = own.name + own.ending
        expected[f"concentration_{short}"] = own.mg_kg
        expected[f"exceedance_{short}"] = own.chance(LIMITS[own.name]["screening"])
        expected[f"exceedance_intervention_{short}"] = own.chance(LIMITS[own.name]["intervention"])
        for scenario in SCENARIOS:
            expected[f"capacity_{scenario}_{short}"] = own.capacity(scenario, own.mg_kg)
            expected[f"capacity_mass_{scenario}_{short}"] = own.stock_kg(scenario) - own.staying_kg_a
            expected[f"removal_{scenario}_{short}"] = removal(own.mg_kg, own.capacity(scenario, BACKGROUND[own.name]))
            if own.depth == 0:
                staying_kg_a = np.where(OPEN_M2 > 0, own.staying_kg_a, np.nan)
                expected[f"years_{scenario}_{short}"] = own.stock_kg(scenario).clip(0) / staying_kg_a
    return expected
