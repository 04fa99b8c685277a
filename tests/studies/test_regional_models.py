import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, at, box
from scipy.optimize import brentq

import soilgrid
from soilgrid.models.column import Column, Soil, Solute, Weather, leach
from soilgrid.studies.regional.compute.leaching import yearly_leaching
from soilgrid.studies.regional.schema import Leaching


def test_k2_from_daily_weather_is_that_of_each_textures_column(town):
    rain = np.resize([0, 0, 0, 1.4, 0, 0.3, 0], 365)
    town.use("leaching", weather=town.table("weather", "rain_cm,pet_cm\n" + "\n".join(f"{day},0.1" for day in rain)))
    fractions = {"sand": [40, 92, np.nan], "silt": [40, 5, np.nan], "clay": [20, 3, np.nan]}
    town.use("soil", bulk_density=1.4, **{name: town.raster(name, [row] * 3) for name, row in fractions.items()})
    found = soilgrid.run(town.use("pollutant.Cd", kd_l_kg=7).study).cells["k2_Cd"]
    expected = []
    for texture in ("loam", "sand"):
        column = Column.layered([(Soil.of_texture(texture), 100)], spacing_cm=0.5)
        column = column.starting_at(leach(column, Weather(rain, 0.1)).head_cm[-1])
        topsoil = leach(column, Weather(rain, 0.1), [Solute(7, 1.4, 5, initial=column.share_above(20))]).solutes[0][
            "in_topsoil"
        ]
        expected.append(1 - topsoil.iloc[-1] / topsoil.iloc[0])
    np.testing.assert_allclose(found[:3], [*expected, np.nan], rtol=0.03)


def with_sources(town):
    del town.sections["population"]
    town.use("roads", path=town.vector("roads", [shapely.LineString([at(0, 2.5), at(3, 2.5)])]))
    return town.use("farmland", path=town.vector("farms", [box(0, 0, 3, 1)]))


def test_shares_from_another_program(town):
    shares = town.table("shares", "污染源,镉\n交通源,15%\n农业源,45%\n自然源,40%")
    found = soilgrid.run(with_sources(town).use("apportionment", shares=shares).study).cells
    assert found["pli_raw_Cd"][::3].tolist() == pytest.approx([0.25, 0, 0.75])


def test_factors_are_hinted_at_named_and_used(town, tmp_path):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 3, (150, 2))
    amounts = np.column_stack([xy[:, 1] > 2, xy[:, 1] < 1]) * random.uniform(1, 3, (150, 2)) + random.uniform(
        0, 0.02, (150, 2)
    )
    values = amounts @ [[1, 9, 0.1, 5, 4], [3, 0.1, 8, 1, 1]] * random.normal(1, 0.03, (150, 5))
    rows = [",".join(map(str, [*at(*place), *row])) for place, row in zip(xy, values, strict=True)]
    with_sources(town).use(
        "samples", path=town.table("samples", "\n".join(["x,y,Cd,Pb,As,Zn,Cu", *rows])), crs=GK, pollutants=["Cd"]
    )
    del town.sections["pollutant.Cd"]
    unnamed = soilgrid.run(town.use("apportionment", factors=2, bootstraps=10).study, tmp_path / "out")
    names = unnamed.tables["source_hints"][["traffic", "agriculture"]].idxmax(axis=1).tolist()
    assert sorted(names) == ["agriculture", "traffic"]
    assert unnamed.cells["pli_raw_Cd"][0] == 0.5
    traffic = amounts[:, 0].mean() / (amounts.mean(axis=0) @ [1, 3])
    assert soilgrid.run(town.use("apportionment", sources=names).study).cells["pli_raw_Cd"][0] == pytest.approx(
        traffic, abs=0.02
    )
    assert soilgrid.run(town.use("apportionment", by="cell").study).cells["pli_raw_Cd"][[1, 7]].min() > 0.9


def test_each_year_of_weather_counts_once_and_the_first_also_wets_the_soil():
    def stored_mm(rain_cm_d):
        """A metre of Carsel and Parrish's loam, at the water content where that is its conductivity."""
        m = 1 - 1 / 1.56
        saturation = brentq(lambda s: 24.96 * s**0.5 * (1 - (1 - s ** (1 / m)) ** m) ** 2 - rain_cm_d, 0.01, 1)
        return 1000 * (0.078 + (0.43 - 0.078) * saturation)

    weather = pd.DataFrame({"rain_cm": np.repeat([0.2, 0.6], 365), "pet_cm": 0.0})
    _, drained_mm = yearly_leaching(Soil.of_texture("loam"), weather, Leaching(drainage_mm=1), 25)
    assert drained_mm == pytest.approx((730 + 2190 - stored_mm(0.6) + stored_mm(0.2)) / 2, rel=1e-3)


@pytest.mark.parametrize(("given", "is_assumed"), [({"c": 0.3}, True), ({"c": 0.3, "p": 0.7}, False)])
def test_cover_factors_that_are_not_the_guidelines_are_warned_of_until_both_are_given(town, given, is_assumed):
    town.use("land_cover", path=town.raster("cover", [[5, 7, 7]] * 3), classes={"forest": 5, "grass": 7})
    town.use("soil", bulk_density=1.4)
    warnings = soilgrid.run(town.use("erosion", r=100, k=0.02, ls=3, cover_factors={"grass": given}).study).warnings
    assert any("no C and P for grass;" in text for text in warnings) == is_assumed
