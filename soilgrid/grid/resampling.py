"""The mean of one raster over each pixel of another. Unlike GDAL's, it does not depend on the window asked for."""

import math

import numpy as np

from soilgrid.engine.compiled import kernel, unsigned

SLIVER = 1e-7  # of a pixel


@kernel
def average(values: np.ndarray, u: np.ndarray, v: np.ndarray, step: int, top: int, left: int, out: np.ndarray) -> None:
    """`u` and `v` are the column and row in `values` of every `step`th pixel corner; `out` starts at `top`, `left`.

    A pixel is taken as an upright box around its centre, which is exact where the two grids are parallel.
    """
    rows, cols = values.shape
    for row in range(out.shape[0]):
        i = (top + row) // step
        down = (top + row - i * step + 0.5) / step
        for j in range(u.shape[1] - 1):
            first, last = max(j * step - left, 0), min((j + 1) * step - left, out.shape[1])
            u0, v0 = u[i, j] + (u[i + 1, j] - u[i, j]) * down, v[i, j] + (v[i + 1, j] - v[i, j]) * down
            du = (u[i, j + 1] + (u[i + 1, j + 1] - u[i, j + 1]) * down - u0) / step
            dv = (v[i, j + 1] + (v[i + 1, j + 1] - v[i, j + 1]) * down - v0) / step
            half_u = math.sqrt(du**2 + ((u[i + 1, j] - u[i, j]) / step) ** 2) / 2
            half_v = math.sqrt(dv**2 + ((v[i + 1, j] - v[i, j]) / step) ** 2) / 2
            if not math.isfinite(half_u + half_v):
                continue
            following = first
            while following < last:
                col, following = following, following + 1
                across = left + col - j * step + 0.5
                west, east = max(u0 + du * across - half_u, 0.0), min(u0 + du * across + half_u, float(cols))
                north, south = max(v0 + dv * across - half_v, 0.0), min(v0 + dv * across + half_v, float(rows))
                if east - west < 2 * SLIVER or south - north < 2 * SLIVER:
                    continue
                a, b, c, d = int(north + SLIVER), int(south - SLIVER), int(west + SLIVER), int(east - SLIVER)
                if a == b and c == d:  # and so are the next pixels, until one crosses an edge
                    room_u = (c + 1 - east if du > 0 else west - c) / (abs(du) + SLIVER)
                    room_v = (a + 1 - south if dv > 0 else north - a) / (abs(dv) + SLIVER)
                    following, value = min(following + max(int(min(room_u, room_v)), 0), last), values[a, c]
                    for alike in range(col, following):
                        out[row, unsigned(alike)] = value
                    continue
                total = weights = 0.0
                for y in range(a, b + 1):
                    for x in range(c, d + 1):
                        if not math.isnan(values[y, x]):
                            weight = (min(south, y + 1.0) - max(north, y)) * (min(east, x + 1.0) - max(west, x))
                            total, weights = total + weight * values[y, x], weights + weight
                out[row, col] = total / weights
