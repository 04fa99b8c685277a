"""Where on Earth a study lies, so that a wrong CRS is seen before the run."""

import numpy as np
from pyproj import CRS, Geod

from soilgrid.grid.crs import Bounds, describe, project_bounds
from soilgrid.inputs.source import Source
from soilgrid.messages import about, note, tr, warn

MARGIN_DEG = 0.5  # a county keeps one zone a little past its edge
FARTHEST_CITY_KM = 1200
# The provincial seats, from memory and to 0.1°: landmarks for a reader, used in no calculation.
CITIES = (
    ("Beijing", "北京", 116.4, 39.9),
    ("Tianjin", "天津", 117.2, 39.1),
    ("Shijiazhuang", "石家庄", 114.5, 38.0),
    ("Taiyuan", "太原", 112.5, 37.9),
    ("Hohhot", "呼和浩特", 111.7, 40.8),
    ("Shenyang", "沈阳", 123.4, 41.8),
    ("Changchun", "长春", 125.3, 43.9),
    ("Harbin", "哈尔滨", 126.6, 45.8),
    ("Shanghai", "上海", 121.5, 31.2),
    ("Nanjing", "南京", 118.8, 32.1),
    ("Hangzhou", "杭州", 120.2, 30.3),
    ("Hefei", "合肥", 117.3, 31.9),
    ("Fuzhou", "福州", 119.3, 26.1),
    ("Nanchang", "南昌", 115.9, 28.7),
    ("Jinan", "济南", 117.0, 36.7),
    ("Zhengzhou", "郑州", 113.6, 34.7),
    ("Wuhan", "武汉", 114.3, 30.6),
    ("Changsha", "长沙", 113.0, 28.2),
    ("Guangzhou", "广州", 113.3, 23.1),
    ("Nanning", "南宁", 108.3, 22.8),
    ("Haikou", "海口", 110.3, 20.0),
    ("Chongqing", "重庆", 106.5, 29.6),
    ("Chengdu", "成都", 104.1, 30.7),
    ("Guiyang", "贵阳", 106.7, 26.6),
    ("Kunming", "昆明", 102.7, 25.0),
    ("Lhasa", "拉萨", 91.1, 29.7),
    ("Xi'an", "西安", 108.9, 34.3),
    ("Lanzhou", "兰州", 103.8, 36.1),
    ("Xining", "西宁", 101.8, 36.6),
    ("Yinchuan", "银川", 106.3, 38.5),
    ("Ürümqi", "乌鲁木齐", 87.6, 43.8),
)
BEARINGS = (
    ("north", "北"),
    ("north-east", "东北"),
    ("east", "东"),
    ("south-east", "东南"),
    ("south", "南"),
    ("south-west", "西南"),
    ("west", "西"),
    ("north-west", "西北"),
)


def _degrees(longitude: float, latitude: float) -> str:
    east, north = longitude >= 0, latitude >= 0
    return tr(
        f"{abs(longitude):.2f}°{'E' if east else 'W'}, {abs(latitude):.2f}°{'N' if north else 'S'}",
        f"{'东' if east else '西'}经 {abs(longitude):.2f}°、{'北' if north else '南'}纬 {abs(latitude):.2f}°",
    )


def _landmark(longitude: float, latitude: float) -> str:
    geod = Geod(ellps="WGS84")
    ways = [(geod.inv(x, y, longitude, latitude), tr(english, chinese)) for english, chinese, x, y in CITIES]
    (azimuth, _, metres), city = min(ways, key=lambda way: way[0][2])
    km, bearing = round(metres / 1000, -1), tr(*BEARINGS[round(azimuth / 45) % 8])
    if km > FARTHEST_CITY_KM:
        return tr("far from China's provincial capitals", "远离中国各省会城市")
    if km <= 20:
        return tr(f"at {city}", f"在{city}附近")
    return tr(f"about {km:.0f} km {bearing} of {city}", f"在{city}{bearing}方向约 {km:.0f} 千米")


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
    note(tr(f"The study lies around {place}, {landmark}.", f"研究区位于{place} 一带，{landmark}。"))
    if (area := crs.area_of_use) is None:
        return
    reach = ((area.east - area.west) % 360 or 360) / 2
    across = abs((longitude - area.west - reach + 180) % 360 - 180) - reach - half_width
    if max(across, area.south - north, south - area.north) > MARGIN_DEG:
        first, last = _degrees(area.west, area.south), _degrees(area.east, area.north)
        warn(
            about(
                source,
                f"it lies around {place}, outside the area that {describe(crs)} is meant for ({first} to {last}). "
                "Check crs, and that x and y are not swapped or local.",
                f"其位置在{place} 一带，超出 {describe(crs)} 的适用范围（{first} 至{last}）。"
                "请核对 crs，并确认 x、y 没有颠倒，也不是独立坐标。",
            )
        )
