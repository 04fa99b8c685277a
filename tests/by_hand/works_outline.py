"""The corners of the works' outline, by walking round its cells."""

from itertools import pairwise

import numpy as np
import pandas as pd
from builders import SOUTH, WEST
from scipy import ndimage

from by_hand import works

EASTINGS, NORTHINGS = np.r_[0:170:10, 165], np.r_[70:-10:-10]  # of the cells' edges


def _patches():
    """Their depths and cells, downwards and by size."""
    layers = works.layers()
    for deposits, depth_cm in zip(works.LAYERS, works.DEPTHS_CM, strict=True):
        labels, count = ndimage.label(layers[f"treatment_class{deposits[0].ending}"].reshape(7, 17) > 1)
        patches = [labels == number for number in range(1, count + 1)]
        for patch in sorted(patches, key=lambda patch: -works.CELL_M2[patch.ravel()].sum()):
            yield depth_cm, patch


def _walk(patch):
    """Clockwise from the north-west. No patch of the works has a hole."""
    sides = set()
    for row, col in np.argwhere(patch):
        sides |= set(pairwise([(row, col), (row, col + 1), (row + 1, col + 1), (row + 1, col), (row, col)]))
    onward = {start: end for start, end in sides if (end, start) not in sides}
    nodes = [min(onward)]
    while onward[nodes[-1]] != nodes[0]:
        nodes.append(onward[nodes[-1]])
    assert len(nodes) == len(onward)
    before, after = np.roll(nodes, 1, axis=0), np.roll(nodes, -1, axis=0)
    rows, cols = np.array(nodes)[(before != after).all(axis=1)].T
    return SOUTH + NORTHINGS[rows], WEST + EASTINGS[cols]


def outline_parts():
    rows = []
    for number, ((top_cm, bottom_cm), patch) in enumerate(_patches(), 1):
        area_m2 = works.CELL_M2[patch.ravel()].sum()
        row = {"top_cm": top_cm, "bottom_cm": bottom_cm, "outline_part": number, "corners": len(_walk(patch)[0])}
        rows.append(row | {"holes": 0, "outline_m2": area_m2, "outline_m3": area_m2 * (bottom_cm - top_cm) / 100})
    return pd.DataFrame(rows)


def outline_corners():
    tables = []
    for number, ((top_cm, bottom_cm), patch) in enumerate(_patches(), 1):
        northing, easting = _walk(patch)
        side_m = abs(np.roll(northing, -1) - northing) + abs(np.roll(easting, -1) - easting)
        columns = {"top_cm": top_cm, "bottom_cm": bottom_cm, "outline_part": number, "hole": 0}
        tables.append(pd.DataFrame(columns | {"northing_m": northing, "easting_m": easting, "side_m": side_m}))
    return pd.concat(tables, ignore_index=True)
