"""Exposure concentrations in a capacity study of 3 x 3 km."""

import numpy as np
import pytest
from builders import GK, at, box
from scipy import stats
from small_sites import small_site

import soilgrid

# Along the middle of the west unit, which is 2 km wide: six even strips, and a cluster in the last 600 m.
WEST_KM, WEST_STRIPS_KM = [0.2, 0.6, 1, 1.4, 1.8, 2.2, 2.6, 2.7, 2.8], np.array([0.4] * 6 + [0.25, 0.1, 0.25])
WEST_CD = np.array([1, 1, 2, 2.2, 2.4, 2.6, 300, 200, 320])


def with_samples(town, header, rows):
    lines = ["{},{},{}".format(*at(x, y), row) for x, y, row in rows]
    return town.use("samples", path=town.table("samples", "\n".join([f"x,y,{header}", *lines])), crs=GK)


@pytest.fixture
def works(town):
    west = [(1, y, "<1" if cd == 1 else cd) for y, cd in zip(WEST_KM, WEST_CD, strict=True)]
    town = with_samples(small_site(town), "Cd", [*west, (2.5, 0.5, 3), (2.5, 1.5, 12)])
    return town.use("capacity", next_samples=0).use("exposure")


def with_units(town):
    shapes = [box(-1, 0, 2, 1), box(0, 1, 2, 3), box(2, 0, 3, 2), box(2, 2, 3, 2.5), box(5, 5, 6, 6)]
    return town.use("exposure", units=town.vector("units", shapes, 名称=["west", "west", "east", "yard", "far"]))


def test_units_by_hand(works):
    result = soilgrid.run(with_units(works).study)
    table, weights = result.tables["exposure_concentrations"], WEST_STRIPS_KM / 3
    mean, count = weights @ WEST_CD, 1 / (weights @ weights)
    limit = mean + np.sqrt(19 * (weights @ (WEST_CD - mean) ** 2) / (count - 1))
    assert table[["exposure_unit", "ucl_method"]].to_numpy().tolist() == [
        ["west", "chebyshev"],
        ["east", "maximum"],
        ["yard", "not_assessed"],
    ]
    expected = {
        "area_m2": [6e6, 2e6, 5e5],
        "places": [9, 2, 0],
        "effective_places": [count, 2, np.nan],
        "non_detect_share": [2 / 9, 0, np.nan],
        "highest_limit_mg_kg": [1, np.nan, np.nan],
        "highest_mg_kg": [320, 12, np.nan],
        "unweighted_mean": [WEST_CD.mean(), 7.5, np.nan],
        "mean": [mean, 7.5, np.nan],
        "ucl95": [limit, np.nan, np.nan],
        "exposure_mg_kg": [limit, 12, np.nan],
        "screening": [20] * 3,
    }
    np.testing.assert_allclose(table[list(expected)].T, list(expected.values()))
    risks = result.tables["exposure_risks"]
    # The worked exposures by mouth, skin and dust, over cadmium's reference doses.
    hq = (9.9886e-6 / 1e-3 + 8.5343e-7 / 30 / 2.5e-5 + 2.4237e-8 / (1e-5 * 14.5 / 61.8)) / 0.5
    cr = 6.5107e-9 * 1.8 * 61.8 / 14.5
    np.testing.assert_allclose(risks[["cr", "hq"]], np.outer([limit, 12, np.nan], [cr, hq]), rtol=1e-4)
    np.testing.assert_allclose(risks["unacceptable"], [1, 0, np.nan])
    verdict, warnings = " ".join(result.summary["verdict"]), " ".join(result.warnings)
    assert all(text in verdict for text in ("unacceptable for Cd (west)", "east has too few", "not assessed in yard"))
    assert all(
        text in warnings for text in ("far lie outside", "6% of the site is in no", "In east, samples from fewer")
    )


def test_each_depth_has_its_limit_and_the_risk_is_that_of_the_map(works):
    layers = (("0-0.5", 0.4, 700), ("0.5-2", 6, 90))
    rows = [
        (x, y, f"{depth},{benzene},<0.1,{lead}")
        for x in (0.5, 1.5, 2.5)
        for y in (0.5, 1.5, 2.5)
        for depth, benzene, lead in layers
    ]
    with_samples(works, "depth (m),benzene,Cd,Pb", [*rows, rows[0]]).use("pollutant.Pb", background=30)
    result = soilgrid.run(works.use("capacity", land_class=2).study)
    table = result.tables["exposure_concentrations"]
    np.testing.assert_allclose(table["exposure_mg_kg"], [0.4, 6, np.nan, np.nan, 700, 90])
    np.testing.assert_allclose(table[["samples", "places", "effective_places"]][:2], [[10, 9, 9], [9, 9, 9]])
    risks = result.tables["exposure_risks"].set_index("pollutant")
    assert risks.loc["benzene", ["cr", "hq"]].tolist() == pytest.approx(
        result.cells.loc[0, ["cr_benzene", "hq_benzene"]].tolist()
    )
    assert risks.at["Pb", "foetal_lead_ug_dl"] == pytest.approx(0.9 * 2.3**1.645 * (1.7 + 700 * 0.00144))
    np.testing.assert_allclose(risks["unacceptable"], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("micrograms", "above", "said"),
    [
        ([1100, 1200, 1300, 1400, 1500, 1600], 1, "higher than the background samples in Cd"),
        ([1500, 2300, 4000, 15_000, 90_000, 250_000], 0, "not shown to be higher"),
        ([1100, 1200], np.nan, "too few samples to compare"),
    ],
)
def test_against_background_samples(works, micrograms, above, said):
    text = "\n".join(["编号,镉(μg/kg)", *(f"B{number},{value}" for number, value in enumerate(micrograms))])
    result = soilgrid.run(works.use("exposure", background=works.table("background", text)).study)
    row, background = result.tables["background_comparison"].iloc[0], np.array(micrograms) / 1000
    site = np.r_[WEST_CD, 3, 12]
    over = (site > background.max()).sum()
    tests = [
        stats.mannwhitneyu(site, background, alternative="greater", use_continuity=False, method="asymptotic").pvalue,
        np.prod((11 - np.arange(over)) / (17 - np.arange(over))),
    ]
    expected = [
        len(background),
        background.mean(),
        background.max(),
        over,
        *np.where(np.isnan(above), np.nan, tests),
        above,
    ]
    np.testing.assert_allclose(row["background_samples":].astype(float), expected)
    assert said in " ".join(result.summary["verdict"])


def test_a_layer_is_compared_with_the_background_of_its_depth(works):
    with_samples(
        works, "depth (m),Cd", [(0.5 * n, 1, f"{depth},{n}") for n in range(1, 6) for depth in ("0-0.5", "0.5-2")]
    )
    lines = [f"0-0.2,{cd}" for cd in (1, 2, 3, 4, 5)] + ["1-1.5,9"]
    result = soilgrid.run(
        works.use("exposure", background=works.table("background", "\n".join(["depth (m),Cd", *lines]))).study
    )
    assert result.tables["background_comparison"]["background_mean"].tolist() == pytest.approx([3, 4])


def test_a_risk_from_soil_under_the_screening_value_is_put_in_its_place(works):
    with_samples(works, "Cd,As", [(0.5, 1, "90,12"), (2.5, 1, "1,9")]).use("pollutant.As", background=10)
    verdict = " ".join(soilgrid.run(works.study).summary["verdict"])
    assert "unacceptable for Cd, As" in verdict and "But no sample of As is over" in verdict


def test_a_background_of_other_pollutants_is_refused(works):
    works.use("exposure", background=works.table("background", "id,Zn\nB1,60"))
    assert "none of the study's pollutants" in soilgrid.check(works.study).problems[0]
