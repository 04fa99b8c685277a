"""A capacity study of 3 x 3 cells, with samples in its corners."""

from builders import GK, at

CORNERS = [at(0.5, 2.5), at(2.5, 2.5), at(0.5, 0.5), at(2.5, 0.5)]


def samples(town, header, *rows):
    lines = [f"{x},{y},{row}" for rows in rows for (x, y), row in zip(CORNERS, rows, strict=True)]
    return town.use("samples", path=town.table("samples", "\n".join([f"x,y,{header}", *lines])), crs=GK)


def small_site(town):
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    town.use("soil", bulk_density=1.5).use("capacity", risk_coefficient=0.2, buffer_coefficient=0.5, simulations=0)
    return town.use("pollutant.Cd", background=2)
