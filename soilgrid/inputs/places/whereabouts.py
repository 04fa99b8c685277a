"""Where on Earth a study lies, so that a wrong CRS is seen before the run."""

import numpy as np
from pyproj import CRS, Geod

from soilgrid.grid.crs import Bounds, describe, project_bounds
from soilgrid.inputs.source import Source
from soilgrid.messages import Words, about, note, tr, warn

MARGIN_DEG = 0.5  # a county keeps one zone a little past its edge
FARTHEST_CITY_KM = 1200
# The provincial seats, from memory and to 0.1°: landmarks for a reader, used in no calculation.
CITIES = (
    (Words("Beijing"), 116.4, 39.9),
    (Words("Tianjin"), 117.2, 39.1),
    (Words("Shijiazhuang"), 114.5, 38.0),
    (Words("Taiyuan"), 112.5, 37.9),
    (Words("Hohhot"), 111.7, 40.8),
    (Words("Shenyang"), 123.4, 41.8),
    (Words("Changchun"), 125.3, 43.9),
    (Words("Harbin"), 126.6, 45.8),
    (Words("Shanghai"), 121.5, 31.2),
    (Words("Nanjing"), 118.8, 32.1),
    (Words("Hangzhou"), 120.2, 30.3),
    (Words("Hefei"), 117.3, 31.9),
    (Words("Fuzhou"), 119.3, 26.1),
    (Words("Nanchang"), 115.9, 28.7),
    (Words("Jinan"), 117.0, 36.7),
    (Words("Zhengzhou"), 113.6, 34.7),
    (Words("Wuhan"), 114.3, 30.6),
    (Words("Changsha"), 113.0, 28.2),
    (Words("Guangzhou"), 113.3, 23.1),
    (Words("Nanning"), 108.3, 22.8),
    (Words("Haikou"), 110.3, 20.0),
    (Words("Chongqing"), 106.5, 29.6),
    (Words("Chengdu"), 104.1, 30.7),
    (Words("Guiyang"), 106.7, 26.6),
    (Words("Kunming"), 102.7, 25.0),
    (Words("Lhasa"), 91.1, 29.7),
    (Words("Xi'an"), 108.9, 34.3),
    (Words("Lanzhou"), 103.8, 36.1),
    (Words("Xining"), 101.8, 36.6),
    (Words("Yinchuan"), 106.3, 38.5),
    (Words("Ürümqi"), 87.6, 43.8),
)
BEARINGS = (
    Words("north"),
    Words("north-east"),
    Words("east"),
    Words("south-east"),
    Words("south"),
    Words("south-west"),
    Words("west"),
    Words("north-west"),
)


def _degrees(longitude: float, latitude: float) -> str:
    x, y = abs(longitude), abs(latitude)
    across = tr("{x:.2f}°E", x=x) if longitude >= 0 else tr("{x:.2f}°W", x=x)
    up = tr("{y:.2f}°N", y=y) if latitude >= 0 else tr("{y:.2f}°S", y=y)
    return tr("{across}, {up}", across=across, up=up)


def _landmark(longitude: float, latitude: float) -> str:
    geod = Geod(ellps="WGS84")
    ways = [(geod.inv(x, y, longitude, latitude), city) for city, x, y in CITIES]
    (azimuth, _, metres), city = min(ways, key=lambda way: way[0][2])
    km, bearing = round(metres / 1000, -1), BEARINGS[round(azimuth / 45) % 8]
    if km > FARTHEST_CITY_KM:
        return tr("far from China's provincial capitals")
    if km <= 20:
        return tr("at {city}", city=city)
    return tr("about {km:.0f} km {bearing} of {city}", km=km, bearing=bearing, city=city)


def say_where(bounds: Bounds, crs: CRS, source: Source) -> None:
    """Note where the bounds lie, and warn if their CRS is not meant for that place."""
    if crs.is_engineering:
        return
    west, south, east, north = degrees = project_bounds(bounds, crs, CRS(4326))
    if not np.isfinite(degrees).all():
        return
    half_width = (east - west) % 360 / 2
    longitude, latitude = (west + half_width + 180) % 360 - 180, (south + north) / 2
    place, landmark = _degrees(longitude, latitude), _landmark(longitude, latitude)
    note(tr("The study lies around {place}, {landmark}.", place=place, landmark=landmark))
    if (area := crs.area_of_use) is None:
        return
    reach = ((area.east - area.west) % 360 or 360) / 2
    across = abs((longitude - area.west - reach + 180) % 360 - 180) - reach - half_width
    if max(across, area.south - north, south - area.north) > MARGIN_DEG:
        first, last = _degrees(area.west, area.south), _degrees(area.east, area.north)
        warn(
            about(
                source,
                "it lies around {place}, outside the area that {crs} is meant for ({first} to {last}). "
                "Check crs, and that x and y are not swapped or local.",
                place=place,
                crs=describe(crs),
                first=first,
                last=last,
            )
        )
