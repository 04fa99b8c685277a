"""A synthetic plant of 6 x 4 cells of 10 m, and hand calculations for the loam under it."""

import numpy as np
import shapely
from builders import GK, at, box
from scipy.integrate import solve_ivp

LOAM = [{"texture": "loam", "bottom_cm": 200, "bulk_density": 1.5}]
POOL = "facility,pathway,pollutant,wetted_area_m2,leak_rate_l_m2_d,concentration_mg_l\npool,pool,Cd,400,{},50"


def small_plant(town):
    town.sections = {
        "study": {"kind": "inventory", "boundary": town.vector("site", [box(0, 0, 0.06, 0.04)]), "cell_size": 10}
    }
    shapes = [
        box(0, 0, 0.02, 0.02),
        shapely.Point(at(0.035, 0.025)),
        shapely.LineString([at(0.041, 0.005), at(0.08, 0.005)]),
    ]
    facilities = town.vector("facilities", shapes, name=["pool", "stack", "pipe"], type=["废水处理区", "waste_gas", ""])
    return town.use("facilities", path=facilities).use("releases", path=town.table("releases", POOL.format(2)))


def releasing(plant, *rows):
    """Rows are dicts; the facility is the pool's square, and the pollutant Cd, unless they say."""
    rows = [{"facility": "pool", "pollutant": "Cd"} | row for row in rows]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    lines = [keys, *([str(row.get(key, "")) for key in keys] for row in rows)]
    plant.table("releases", "\n".join(map(",".join, lines)))
    return plant


def pool(**keys):
    return {"pathway": "pool", "wetted_area_m2": 400, "leak_rate_l_m2_d": 1.5, "concentration_mg_l": 40} | keys


def tank(kg_a, **keys):
    """A release without water."""
    return {
        "pathway": "tank",
        "working_kg_t": 0,
        "throughput_t_a": 0,
        "standing_kg_a": 2 * kg_a,
        "soil_share": 0.5,
    } | keys


def accumulating(plant, kd, **keys):
    usual = {"start_year": 2000, "end_year": 2019, "infiltration_mm_a": 0, "layers": LOAM, "dispersivity_cm": 5}
    plant.sections["accumulation"] = {key: value for key, value in (usual | keys).items() if value is not None}
    return plant.use("pollutant.Cd", kd_l_kg=kd)


def daily(plant, rain_mm, evaporation_mm):
    """The keys for a year of weather that repeats these days."""
    days = np.datetime64("2001-01-01") + np.arange(365)
    rows = [f"{day},{rain},{evaporation_mm}" for day, rain in zip(days, np.resize(rain_mm, 365), strict=True)]
    return {"infiltration_mm_a": None, "weather": plant.table("weather", "\n".join(["date,rain_mm,pet_mm", *rows]))}


def depositing(plant, header="DRY DEPO", row="2.0 0 0 0 PERIOD ALL 00004380", **keys):
    rows = ["{} {} {}".format(*at(x, y), row) for x in (-0.02, 0.08) for y in (-0.02, 0.08)]
    plant.table("releases", "facility,pathway,pollutant,factor_kg_t,output_t_a,aermod\nstack,stack_factor,Cd,1,100,run")
    path = plant.table("run", "\n".join([f"*  X  Y  {header}  ZELEV", *rows]))
    return plant.use("aermod", path=path, name="run", crs=GK, modelled_kg_a=200, **{"unit": "g/m2"} | keys)


def loam_water(flux_mm_a, top_cm=0, bottom_cm=200, water_table_cm=200):
    """The mean water content under a steady flux, from Darcy's law and Carsel and Parrish's loam."""

    def saturation(head_cm):
        return (1 + (0.036 * np.abs(head_cm)) ** 1.56) ** (1 / 1.56 - 1)

    def slope(height_cm, head_cm):
        m, wet = 1 - 1 / 1.56, saturation(head_cm)
        return flux_mm_a / 3650 / (24.96 * wet**0.5 * (1 - (1 - wet ** (1 / m)) ** m) ** 2) - 1

    heights_cm = water_table_cm - np.linspace(top_cm, bottom_cm, 400)
    heads_cm = solve_ivp(slope, (0, water_table_cm), [0], dense_output=True, rtol=1e-8).sol(heights_cm)
    return 0.078 + (0.43 - 0.078) * saturation(heads_cm).mean()
