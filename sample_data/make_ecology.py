"""Writes the synthetic tables of the sample ecology study: python sample_data/make_ecology.py"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER, SMELTER = Path(__file__).parent / "ecology", np.array([512_000, 3_060_000])
BACKGROUND = {"Cd": 0.2, "Pb": 28, "Zn": 80, "Cu": 25}
random = np.random.default_rng(0)


def save(name: str, table: pd.DataFrame) -> None:
    text = table.to_csv(index=False, float_format="%.8g", lineterminator="\n")
    (FOLDER / f"{name}.csv").write_text("# Synthetic data\n" + text, encoding="utf-8")


def measured(sites: pd.Series, replicates: int, responses: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Each response is its clean value times a power of the site's load."""
    load = sites.repeat(replicates)
    values = {
        name: clean * load**power * random.lognormal(0, 0.07, len(load)) for name, (clean, power) in responses.items()
    }
    return pd.DataFrame(values).round(3).rename_axis("site").reset_index()


away_m, angle = np.r_[np.geomspace(60, 1000, 48), 1300], 2.4 * np.arange(49)
names, xy = [*(f"S{number:02}" for number in range(1, 49)), "CK"], away_m * np.array([np.cos(angle), np.sin(angle)])
loads = pd.Series(1 + 20 * np.exp(-np.hypot(xy[0] / 190, xy[1] / 130)), names)
uses = np.select([away_m < 120, xy[0] > 150, away_m > 700], ["industrial", "residential", "natural"], "agricultural")
x, y = (SMELTER[:, None] + xy).round()
save("sites", pd.DataFrame({"site": names, "x": x, "y": y, "land_use": uses}))
save("smelter", pd.DataFrame([SMELTER], columns=["x", "y"]))
powers = dict(zip(BACKGROUND, (1.1, 0.8, 0.6, 0.3), strict=True))
totals = {f"{name} (mg/kg)": (clean, powers[name]) for name, clean in BACKGROUND.items()}
save(
    "chemistry",
    measured(loads, 1, totals | {f"DTPA-{name}": (clean / 5, power) for name, (clean, power) in totals.items()}),
)
tested = loads.iloc[::3]
save("tissue", measured(tested, 4, {"Cd (mg/kg)": (1.5, 0.9), "Pb (mg/kg)": (3, 0.7), "Zn (mg/kg)": (90, 0.25)}))
responses = {"catalase": (12, 0.2), "MDA": (4, 0.25), "cocoons": (30, -0.3), "body mass": (0.4, 0)}
save("bioassays", measured(tested, 4, responses).melt("site", var_name="evidence"))
save(
    "survey",
    measured(
        tested,
        3,
        {"plant species": (24, -0.25), "earthworms": (60, -0.45), "respiration": (35, -0.12), "urease": (2, -0.2)},
    ),
)
