"""The USDA texture classes and their hydraulic parameters."""

import numpy as np
from numpy.typing import ArrayLike

from soilgrid.messages import Bilingual, InputError, listed, tr
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import table

TEXTURES = tuple(table("textures")["texture"])


def texture_parameters(name: str) -> list[float]:
    rows = table("textures")
    for _, row in rows.iterrows():
        if name_key(name).replace("粘", "黏") in (name_key(row["texture"]), row["name_zh"]):
            return row.iloc[2:].tolist()
    known = listed(map(Bilingual, TEXTURES, rows["name_zh"]))
    raise InputError(tr("{name} is not a texture. Use {known}.", name=name, known=known))


def texture_class(sand: ArrayLike, silt: ArrayLike, clay: ArrayLike) -> np.ndarray:
    """The index into TEXTURES, or NaN. The three are rescaled to add up to 100.

    >>> [TEXTURES[int(index)] for index in texture_class([40, 92, 10, 20], [40, 5, 85, 20], [20, 3, 5, 60])]
    ['loam', 'sand', 'silt', 'clay']
    """
    parts = np.array(np.broadcast_arrays(sand, silt, clay), float)
    with np.errstate(invalid="ignore"):
        sand, silt, clay = np.round(100 * parts / parts.sum(axis=0), 9)
    rules = {
        "sand": silt + 1.5 * clay < 15,
        "loamy sand": silt + 2 * clay < 30,
        "sandy clay": (clay >= 35) & (sand > 45),
        "silty clay": (clay >= 40) & (silt >= 40),
        "clay": clay >= 40,
        "silty clay loam": (clay >= 27) & (sand <= 20),
        "clay loam": (clay >= 27) & (sand <= 45),
        "sandy clay loam": (clay >= 20) & (silt < 28) & (sand > 45),
        "silt": (silt >= 80) & (clay < 12),
        "silt loam": silt >= 50,
        "loam": (clay >= 7) & (sand <= 52),
        "sandy loam": sand > 0,
    }
    return np.select(list(rules.values()), [TEXTURES.index(name) for name in rules], np.nan)
