"""A study of six square parcels, 5 km apart, with every section: its inputs, and its tables by hand."""

import numpy as np
import pandas as pd
from affine import Affine
from builders import GK, SOUTH, WEST, Town, at, box
from scipy.integrate import quad
from scipy.stats import norm

from by_hand.breaks import natural_breaks

_random = np.random.default_rng(5)

NAMES = ["Dye works", "Tannery", "Gasworks", "Foundry", "Depot", "Kiln"]
SIDE_M = np.array([220, 160, 300, 120, 260, 180])
AREA_M2 = pd.Series(SIDE_M**2, NAMES)
PLANS = ["residential", "park", "commercial;park", "industrial", "residential;park", "park"]
UNITS = {"West": box(-3, -3, 12, 3), "East": box(12, -3, 30, 3)}
COUNTS = pd.DataFrame(
    {
        "enterprises": [7, 5, 2, 6, 3, 2],
        "soil_pollutants": [11, 9, 4, 12, 5, 3],
        "groundwater_pollutants": [6, 8, 3, 5, 4, 2],
        "sensitive_sites": [6, 4, 3, 7, 2, 5],
        "ecological_zones": [3, 4, 2, 3, 2, 2],
    },
    NAMES,
)
PEOPLE_KM2 = np.array([9100, 6300, 7700, 2400, 8900, 1500, 4200])  # of the strips that meet at the parcels' centres

# Technologies cost the middle of their range: 1,000 CNY/m³ to solidify, and 1,300 CNY/t of 1.7 t/m³ to desorb.
TREATMENTS = pd.DataFrame(
    [
        ("Dye works", 12_000, "solidification", np.nan),
        ("Dye works", 3_500, "thermal_desorption", np.nan),
        *(("Tannery", 9_000, "", 850), ("Gasworks", 14_000, "", 1_150), ("Foundry", 41_000, "", 1_900)),
        *(("Depot", 8_000, "", 640), ("Kiln", 52_000, "", 1_420)),
    ],
    columns=["name", "volume_m3", "technology", "price (CNY/m3)"],
)
COST_CNY = [12_000 * 1000 + 3_500 * 1.7 * 1300, 9_000 * 850, 14_000 * 1150, 41_000 * 1900, 8_000 * 640, 52_000 * 1420]

PARKS = pd.DataFrame(
    {
        "jobs": [14, 23, 9, 17],
        "visitors": [21_000, 34_000, 90_000, 12_000],
        "ecosystem": ["broadleaf 60%; wetland 15%", "meadow", "lake 30%; shrub 45%", "conifer"],
        "ndvi": [0.72, 0.55, 0.63, 0.38],
    },
    ["Tannery", "Gasworks", "Depot", "Kiln"],
)
LAKE = [0.8, 2.3, 5.5, 102, 0.9, 0.07, 2.6]
EQUIVALENTS = np.array(  # appendix G: gas, climate, purification, hydrology, soil, nutrients and biodiversity
    [
        np.dot([0.6, 0.15], [[2.17, 6.5, 1.93, 4.74, 2.65, 0.2, 2.41], [1.9, 3.6, 3.6, 24.23, 2.31, 0.18, 7.87]]),
        [1.14, 3.02, 1.0, 2.21, 1.39, 0.11, 1.27],
        np.dot([0.3, 0.45], [LAKE, [1.41, 4.23, 1.28, 3.35, 1.72, 0.13, 1.57]]),
        [1.7, 5.07, 1.49, 3.34, 2.06, 0.16, 1.88],
    ]
)
FURTHER_UPLIFT = {"park": 0.35, "commercial": 0.12}

# Each parcel has four estates within the 600 m buffer, and four beyond it.
ESTATES = pd.DataFrame(
    {"parcel": np.repeat(range(6), 8), "gap_m": np.tile([90, 240, 410, 580, 620, 800, 950, 1400], 6)}
)
ESTATES["age"], ESTATES["floor_area_m2"] = _random.integers(2, 35, 48), _random.integers(2000, 9000, 48)
IS_NEAR = (ESTATES["gap_m"] < 600).to_numpy()
ESTATES["price"] = (11_000 * np.exp(-0.008 * ESTATES["age"] - 0.07 * IS_NEAR + _random.normal(0, 0.05, 48))).round()

# Four sales of each use lie ever farther from each parcel. The nearest three are compared.
LAND_CNY_M2 = {"residential": 3100, "commercial": 1900, "industrial": 450}
SALES = pd.DataFrame(
    [
        (parcel, gap_m, use, price * times * (1 + parcel / 10))
        for parcel in range(6)
        for use, price in LAND_CNY_M2.items()
        for gap_m, times in {300: 1.6, 700: 0.7, 1100: 1.1, 1500: 3}.items()
    ],
    columns=["parcel", "gap_m", "use", "price"],
)

ANSWERS = pd.DataFrame(
    _random.uniform([2500, 2, 2, 3, 0.2, 1.5, 150, 18], [9000, 14, 30, 25, 1.6, 4, 230, 70], (80, 8)).round(1),
    columns=[
        "monthly_income_cny",
        "one_way_fare_cny",
        "one_way_km",
        "spending_cny",
        "one_way_hours",
        "visit_hours",
        "most_cny",
        "age",
    ],
)
TRAVEL_CNY = ANSWERS.eval(
    "spending_cny + 2 * one_way_fare_cny + 2 * 0.91 * one_way_km"
    " + (2 * one_way_hours + visit_hours) * monthly_income_cny / 174 / 3"
)
ANSWERS["visits"] = 1 + _random.poisson(np.exp(3 - 0.015 * TRAVEL_CNY + 0.004 * ANSWERS["age"]))


def north_of_parcels(table):
    """With x and y, from each row's parcel and its gap to that parcel's outline."""
    x, y = at(5 * table["parcel"], (SIDE_M[table["parcel"]] / 2 + table["gap_m"]) / 1000)
    return table.assign(x=x, y=y).drop(columns=["parcel", "gap_m"])


def things(name):
    """So many within each buffer, and one just beyond it."""
    rows = [(parcel, gap) for parcel, count in enumerate(COUNTS[name]) for gap in [*np.linspace(20, 590, count), 610]]
    return north_of_parcels(pd.DataFrame(rows, columns=["parcel", "gap_m"]))


def use_table(town, section, table, **keys):
    place = {"crs": GK} if "x" in table else {}
    return town.use(section, path=town.table(section, table.to_csv(index=False)), **place, **keys)


def parcel_table():
    table = COUNTS[["soil_pollutants", "groundwater_pollutants"]].assign(plan=PLANS).join(PARKS)
    table["shape"] = [box(5 * row - half, -half, 5 * row + half, half) for row, half in enumerate(SIDE_M / 2000)]
    return table.rename_axis("name").reset_index()


def use_parcels(town, table):
    columns = table.drop(columns="shape").to_dict("list")
    return town.use("sites", path=town.vector("parcels", table["shape"], **columns))


def build(folder):
    town = Town(folder)
    town.sections = {"study": {"name": "Brownfields", "kind": "sites"}}
    use_parcels(town, parcel_table())
    people = town.raster("strips", [25 * PEOPLE_KM2], transform=Affine(5000, 0, WEST - 5000, 0, -5000, SOUTH + 2500))
    town.use("population", path=people, measure="count")
    for section in ("enterprises", "sensitive_sites"):
        use_table(town, section, things(section))
    corners = (things("ecological_zones") - [WEST, SOUTH]) / 1000
    town.use("ecological_zones", path=town.vector("zones", [box(x, y, x + 0.05, y + 0.01) for x, y in corners.values]))
    town.use("administrative_units", path=town.vector("units", UNITS.values(), name=list(UNITS)))
    use_table(town, "treatments", TREATMENTS)
    use_table(town, "housing", north_of_parcels(ESTATES), hedonic="semi_log", features=["age"])
    use_table(town, "land_prices", north_of_parcels(SALES), nearest=3, within_m=2500)
    use_table(town, "recreation", ANSWERS, covariates=["age"])
    crops = [{"sown": 70, "price_cny_t": 2750, "yield_t_ha": 7.2}, {"sown": 25, "price_cny_t": 2300, "yield_t_ha": 5.5}]
    town.use("ecosystem", crops=crops, national_ndvi=0.48, rain_mm=1350, national_rain_mm=640, types={"lake": LAKE})
    for use, further in FURTHER_UPLIFT.items():
        town.use(f"plan.{use}", redevelopment_uplift=further)
    return town.use("ranking", buffer_m=600, salary_cny=68_000, bulk_density=1.7, horizon_years=15, discount_rate=0.045)


def _coefficients(terms, coefficients, residuals, weights, correction):
    """With White's sandwich for the errors."""
    design = terms.to_numpy(float)
    bread = np.linalg.inv(design.T * weights @ design)
    error = np.sqrt(np.diag(bread @ (design.T * residuals**2 @ design) @ bread) * correction)
    p = 2 * norm.sf(abs(coefficients / error))
    return pd.DataFrame({"term": terms.columns, "coefficient": coefficients, "error": error, "p": p})


def hedonic(form="semi_log"):
    age = {"ln(age)": np.log(ESTATES["age"])} if form == "log" else {"age": ESTATES["age"]}
    terms = pd.DataFrame({"constant": 1, **age, "near_a_parcel": IS_NEAR}).astype(float)
    price = (ESTATES["price"] if form == "linear" else np.log(ESTATES["price"])).to_numpy()
    coefficients = np.linalg.lstsq(terms, price)[0]
    return _coefficients(terms, coefficients, price - terms.to_numpy() @ coefficients, 1, 48 / (48 - 3))


def visit_demand():
    """Poisson regression of the visits less one, by Newton's method."""
    terms = pd.DataFrame({"constant": 1, "cost_cny": TRAVEL_CNY}).join(ANSWERS[["monthly_income_cny", "age"]])
    design, counts, coefficients = terms.to_numpy(), ANSWERS["visits"].to_numpy() - 1, np.array([2.0, 0, 0, 0])
    for _ in range(30):
        mean = np.exp(design @ coefficients)
        coefficients += np.linalg.solve(design.T * mean @ design, design.T @ (counts - mean))
    return _coefficients(terms, coefficients, counts - mean, mean, 1)


def uplift_cny(form="semi_log"):
    """What the near estates would be worth without the parcel, less what they are."""
    effect, near = hedonic(form)["coefficient"][2], ESTATES[IS_NEAR]
    clean_price = near["price"] - effect if form == "linear" else near["price"] / np.exp(effect)
    return ((clean_price - near["price"]) * near["floor_area_m2"]).groupby(near["parcel"]).sum()


def park_cny_a():
    slope, mean_cny = visit_demand()["coefficient"][1], TRAVEL_CNY.mean()
    surplus_cny = quad(lambda cost: np.exp(slope * (cost - mean_cny)), mean_cny, ANSWERS["most_cny"].max())[0]
    unit_cny_m2 = (70 * 2750 * 7.2 + 25 * 2300 * 5.5) / 95 / 7 / 10_000
    ratios = [[green, green, green, 1350 / 640, 1, green, green] for green in PARKS["ndvi"] / 0.48]
    amounts = {"jobs_cny": 68_000 * PARKS["jobs"], "recreation_cny": (mean_cny + surplus_cny) * PARKS["visitors"]}
    amounts["ecosystem_cny"] = AREA_M2[PARKS.index] * unit_cny_m2 * (EQUIVALENTS * ratios).sum(axis=1)
    return pd.DataFrame(amounts)


def plans():
    rows, parks, uplifts, annuity = [], park_cny_a(), uplift_cny(), (1 - 1.045**-15) / 0.045
    for parcel, name in enumerate(NAMES):
        for plan in PLANS[parcel].split(";"):
            yearly = parks.loc[name] if plan == "park" else pd.Series(0, parks.columns)
            uplift = uplifts[parcel] * (1 + FURTHER_UPLIFT.get(plan, 0))
            revenue = AREA_M2[name] * LAND_CNY_M2.get(plan, 0) * 1.1 * (1 + parcel / 10)
            row = {"name": name, "plan": plan, "area_m2": AREA_M2[name], "control_cost_cny": COST_CNY[parcel]}
            row |= {"uplift_cny": uplift, "land_revenue_cny": revenue, **yearly}
            rows.append(row | {"net_benefit_cny": uplift + revenue + annuity * yearly.sum() - COST_CNY[parcel]})
    return pd.DataFrame(rows)


def risks(scale="min_max", **ranges):
    table = COUNTS.assign(population_density=(PEOPLE_KM2[:-1] + PEOPLE_KM2[1:]) / 2)
    low, high = table.min() * (scale == "min_max"), table.max()
    for name, span in ranges.items():
        low[name], high[name] = span
    scaled = ((table - low) / (high - low)).clip(0, 1)
    table["source_strength"] = scaled.eval("enterprises + soil_pollutants + groundwater_pollutants") / 3
    table["vulnerability"] = scaled.eval("population_density + sensitive_sites + ecological_zones") / 3
    table["risk"] = table["source_strength"] * table["vulnerability"]
    return table.assign(risk_zero_by_scaling=table["risk"] == 0)  # every parcel has some of every indicator


def sites(risk_threshold=None, benefit_threshold_cny=None):
    table = plans().sort_values("net_benefit_cny").groupby("name").last().join(risks())
    table["unit"] = np.where(table.index.isin(NAMES[:3]), "West", "East")
    is_risky = table["risk"] > (risk_threshold or natural_breaks(table["risk"], 2)[0])
    pays = table["net_benefit_cny"] > (benefit_threshold_cny or natural_breaks(table["net_benefit_cny"], 2)[0])
    table["zone_class"] = np.select([is_risky & pays, pays, is_risky], [1, 2, 3], 4)
    table["first"] = np.where(is_risky, -table["risk"], -table["net_benefit_cny"])
    return table.sort_values(["zone_class", "first"]).drop(columns="first").reset_index().assign(rank=range(1, 7))


def zones():
    amounts = sites().assign(sites=1)[["zone_class", "sites", "area_m2", "control_cost_cny", "net_benefit_cny"]]
    return amounts.groupby("zone_class", as_index=False).sum()


def zones_by_unit():
    amounts = sites().assign(sites=1)[["unit", "zone_class", "sites", "control_cost_cny"]]
    return amounts.groupby(["unit", "zone_class"], as_index=False).sum()


TABLES = [sites, plans, zones, zones_by_unit, hedonic, visit_demand]
