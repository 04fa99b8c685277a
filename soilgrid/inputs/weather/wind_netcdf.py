"""The eastward and northward wind at one point of a NetCDF file, such as a reanalysis."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from soilgrid.grid.tiles import Window
from soilgrid.inputs.rasters.netcdf import days_of, find_axes, open_netcdf, packing_of, text_attribute, unpacked
from soilgrid.inputs.rasters.nodata import Decoder
from soilgrid.inputs.rasters.stated_units import SPEED, Unit, conversion, parse_unit
from soilgrid.inputs.source import Source
from soilgrid.messages import about, listed, note, problem, warn

SMALL_GRID_DEG = 1.0
TIMES = ("time", "valid_time", "date", "step", "t")


def read_components(
    content: Path | bytes,
    source: Source,
    names: tuple[Sequence[str], Sequence[str]],
    place: tuple[float | None, float | None],
) -> tuple[np.ndarray, np.ndarray]:
    """u and v in m/s. `names` are those that each may have, and `place` is a longitude and a latitude."""
    with open_netcdf(content, source) as dataset:
        u, v = (_variable(dataset, choices, key, source) for choices, key in zip(names, "uv", strict=True))
        if u.dims != v.dims:
            raise problem(
                source,
                "{u_name} and {v_name} are on different grids. Bring them onto one.",
                u_name=u.name,
                v_name=v.name,
            )
        chosen = _nearest_point(find_axes(dataset, u), place, source) | _chosen_levels(dataset, u, source)
        for dim in u.dims:
            if dim not in chosen and u.sizes[dim] > 1:
                _check_is_time(dataset[dim], source)
        note(about(source, "the wind is from {u_name} and {v_name}.", u_name=u.name, v_name=v.name))
        return _in_m_s(u.isel(chosen), source), _in_m_s(v.isel(chosen), source)


def _variable(dataset: Any, choices: Sequence[str], key: str, source: Source) -> Any:
    variables = dataset.data_vars
    known = {text_attribute(variable, "standard_name"): name for name, variable in variables.items()}
    known |= {name.lower(): name for name in variables}
    for name in choices:
        if name in variables or name.lower() in known:
            return dataset[name if name in variables else known[name.lower()]]
    raise problem(
        source,
        "there is no variable {first}. Both components must be in one file; set {key} to one of {variables}.",
        first=choices[0],
        key=key,
        variables=listed(variables),
    )


def _nearest_point(axes: dict[str, Any], place: tuple[float | None, float | None], source: Source) -> dict[str, int]:
    if "lon" not in axes or "lat" not in axes:
        return {}
    lons, lats = (unpacked(axes[role]).astype(float) for role in ("lon", "lat"))
    extent = f"{lons.min():g}–{lons.max():g}°E, {lats.min():g}–{lats.max():g}°N"
    longitude, latitude = place
    if longitude is None or latitude is None:
        if max(np.ptp(lons), np.ptp(lats)) > SMALL_GRID_DEG:
            raise problem(
                source,
                "it covers {extent}. Set longitude and latitude to the place whose wind is wanted.",
                extent=extent,
            )
        longitude, latitude = lons.mean(), lats.mean()
        if np.ptp(lons) or np.ptp(lats):
            warn(
                about(
                    source,
                    "the middle of {extent} is used. Set longitude and latitude to choose the place.",
                    extent=extent,
                )
            )
    east, north = np.abs((lons - longitude + 180) % 360 - 180), np.abs(lats - latitude)
    if axes["lon"].dims == axes["lat"].dims:  # stations
        col = row = int(np.hypot(east * np.cos(np.radians(latitude)), north).argmin())
    else:
        col, row = int(east.argmin()), int(north.argmin())
    if max(east[col], north[row]) > max([SMALL_GRID_DEG / 2, *np.abs(np.diff(lons[:2])), *np.abs(np.diff(lats[:2]))]):
        raise problem(
            source,
            "it covers {extent}, with no point near {longitude:g}, {latitude:g}. Check longitude and latitude.",
            extent=extent,
            longitude=longitude,
            latitude=latitude,
        )
    point = f"{lons[col]:g}°E, {lats[row]:g}°N"
    note(about(source, "the wind is that at {point}.", point=point))
    return {axes["lon"].dims[0]: col, axes["lat"].dims[0]: row}


def _chosen_levels(dataset: Any, variable: Any, source: Source) -> dict[str, int]:
    chosen = {}
    for dim, wanted in source.where.items():
        if dim not in variable.dims:
            raise problem(
                source,
                "there is no dimension {dim}. In where, name one of {dims}.",
                dim=dim,
                dims=listed(variable.dims),
            )
        levels = [f"{level:g}" if isinstance(level, float) else str(level) for level in dataset[dim].values.tolist()]
        level = f"{wanted[0]:g}" if wanted and isinstance(wanted[0], float) else "".join(map(str, wanted))
        if len(wanted) != 1 or level not in levels:
            raise problem(source, "in where, set {dim} to one of {levels}.", dim=dim, levels=listed(levels))
        chosen[dim] = levels.index(level)
    return chosen


def _check_is_time(axis: Any, source: Source) -> None:
    if " since " not in text_attribute(axis, "units") and axis.name.lower() not in TIMES:
        example = f"where = {{ {axis.name} = {axis.values[0]} }}"
        raise problem(
            source,
            "the wind has {size} values of {name}. Choose one, as in {example}.",
            size=axis.size,
            name=axis.name,
            example=example,
        )
    days = days_of(axis)
    if days is not None and np.median(np.diff(days).astype(int)) > 1:
        warn(
            about(
                source,
                "its times are days or months apart. In means of u and v opposite winds cancel; use hourly values.",
            )
        )


def _in_m_s(variable: Any, source: Source) -> np.ndarray:
    file_unit = text_attribute(variable, "units", "unit")
    scales = {}
    for text in filter(None, (file_unit, source.unit)):
        unit = parse_unit(text)
        scales[text] = conversion(unit, Unit(1, SPEED)) if unit else None
    used = source.unit or file_unit
    scale = scales[used] if used else 1.0
    if scale is None:
        raise problem(source, '{used} is not a known unit of speed. Set unit, such as "m/s".', used=used)
    if scales.get(file_unit) not in (None, scale):
        raise problem(
            source,
            "the file says that {name} is in {own}, but unit says {used}. Remove unit, or correct the file.",
            name=variable.name,
            own=file_unit,
            used=used,
        )
    packing = packing_of(variable)
    stored = variable.to_numpy().astype(packing.kind).reshape(1, -1)
    decoder = Decoder(lambda window: stored[window.slices].astype(float), (1, stored.size), packing, source)
    return decoder(Window(0, 1, 0, stored.size))[0] * scale
