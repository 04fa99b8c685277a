import numpy as np
import pandas as pd
import pytest
from scipy import stats

from soilgrid.models import buffer_coefficient, carrying_capacity, removal_ratio, risk_coefficient, unit_risks
from soilgrid.models.capacity import entropy_weights, soil_mass_t
from soilgrid.models.health import (
    default_parameters,
    default_substance,
    exposures,
    risks_of_exposure,
    skin_cm2,
    volatilisation,
)
from soilgrid.models.indices import describe, ecological_risk, geo_accumulation, nemerow
from soilgrid.standards import gb15618, gb36600


def digits(values, count):
    return [float(f"{value:.{count}g}") for value in np.ravel(values)]


@pytest.mark.parametrize(
    ("name", "hazard", "f1", "background", "highest", "targets", "capacities", "removals"),
    [
        ("汞", 0.3, 0.21, 0.025, 48.2, [14.3, 59.1], [-3.03, 41.7], [0.703, 0]),
        ("118-74-1", 0.3, 0.21, 0.00068, 8.8, [0.590, 5.91], [-2.58, 2.74], [0.933, 0.329]),
        ("Chlorobenzene", 0.1, 0.13, 0, 679, [127, 374], [-117, 130], [0.813, 0.449]),
    ],
)
def test_the_jiangsu_site(name, hazard, f1, background, highest, targets, capacities, removals):
    risk = risk_coefficient(hazard, vegetation_percent=40, land_use_score=0.2, people_km2=4156, diverse_supply=True)
    standards = np.array([gb36600(name), gb36600(name, 1, "intervention")])
    target = carrying_capacity(standards, background, risk=risk, buffer=0.64)
    assert risk == pytest.approx(f1)
    assert digits(target, 3) == targets
    assert digits(carrying_capacity(standards, highest, risk=risk, buffer=0.64), 3) == capacities
    assert digits(removal_ratio(highest, target), 3) == removals


@pytest.mark.parametrize(
    ("highest", "dermal", "doses", "hq"),
    [
        (48.2, 2.95e-8, [3e-4, 2.1e-5, 7.66e-5], 10.1),
        (8.8, 2.95e-6, [8e-4] * 3, 0.823),
        (679, 2.95e-5, [0.02, 0.02, 0.0128], 7.04),
    ],
)
def test_its_health_risks(highest, dermal, doses, hq):
    exposure = pd.DataFrame({"other": [1.2e-5, dermal, 3.69e-8], "cancer": [1.88e-5, 5.35e-6, 1.17e-7]})
    risks = risks_of_exposure(exposure, np.array([1.6, 1.6, 1.8]), np.array(doses), 0.2).sum()
    # Mercury's 10.1 is printed to three digits, which is itself coarser than 0.2%.
    assert digits(highest * risks["hq"], 3) == pytest.approx([hq], rel=0.002)
    assert digits(8.8 * risks["cr"], 3) == [3.42e-4]


@pytest.mark.parametrize(
    ("land_class", "skin", "direct", "vapour", "arsenic", "benzene", "pyrene", "phenol"),
    [
        (
            1,
            5374.0,
            [1.2786e-6, 9.9886e-6, 1.2267e-7, 8.5343e-7, 6.5107e-9, 2.4237e-8],
            [7.927e-6, 1.585e-5, 4.873e-4],
            [0.4502, 11.62],
            [0.7617, 14.82],
            0.547,
            117,
        ),
        (
            2,
            3022.9,
            [3.6457e-7, 1.1083e-6, 6.6123e-8, 2.0102e-7, 3.4206e-9, 1.0399e-8],
            [9.513e-6, 1.903e-5, 2.144e-4],
            [1.411, 68.32],
            [3.172, 80.24],
            1.51,
            843,
        ),
    ],
)
def test_worked_values_of_hj_25_3(land_class, skin, direct, vapour, arsenic, benzene, pyrene, phenol):
    def control_values(name):
        return [1e-6, 1] / unit_risks(name, land_class).sum(min_count=1)

    parameters = default_parameters(land_class)
    assert digits(skin_cm2(parameters, "a"), 5) == [skin]
    assert digits(exposures(parameters, {"ABSd": 0.03})[:3], 5) == direct
    assert digits(volatilisation(parameters, default_substance("苯")), 4) == vapour
    assert (digits(control_values("As"), 4), digits(control_values("benzene"), 4)) == (arsenic, benzene)
    assert digits([control_values("BaP")["cr"], control_values("2,4-二氯酚")["hq"]], 3) == [pyrene, phenol]


def test_pressure_adds_to_indoor_vapour_and_lead_has_no_risk():
    still, slight, strong = (
        unit_risks("nitrobenzene", dP=pressure).loc["vapour_indoor", "hq"] for pressure in (0, 1e-6, 400)
    )
    assert slight == pytest.approx(still, rel=1e-4)
    assert strong > still
    assert unit_risks("Pb").isna().all(axis=None)


def test_standards_agree_with_the_reference_tables(shared):
    for _, row in pd.read_csv(shared / "reference/gb36600.csv").iterrows():
        for name in row[["name_zh", "name_en", "cas"]].dropna():
            assert [
                gb36600(name, land, limit) for limit in ("screening", "intervention") for land in (1, 2)
            ] == row.iloc[8:12].tolist()
    for _, row in pd.read_csv(shared / "reference/gb15618.csv").iterrows():
        assert (
            gb15618(
                row["name_zh"], [5.5, 6.5, 7.5, 7.51], row["land_type"].replace("all", "other"), row["kind"]
            ).tolist()
            == row.iloc[5:9].tolist()
        )


def test_land_without_a_row_takes_the_other_one():
    assert (gb15618("Cd", 7, "orchard"), gb15618("Cu", 7, "paddy"), gb15618("Cu", 7, limit="intervention")) == (
        0.3,
        100,
        None,
    )
    assert (gb36600("总铬"), gb36600("六价铬")) == (None, 3)


def test_f2_by_hand():
    properties = np.array([[7, 10, 20, 1], [7, 10, 20, 1], [7, 100, 20, 1], [7, 100, 20, 100]])
    # Clay is shared by 2 of 4 samples, so its entropy is 1/2; organic matter's is 0.
    assert entropy_weights(properties).tolist() == pytest.approx([0, 1 / 3, 0, 2 / 3])
    assert buffer_coefficient(properties).tolist() == pytest.approx(10 ** (-np.array([5 / 3, 5 / 3, 4 / 3, 0]) / 4))


def test_statistics_and_indices():
    values = np.random.default_rng(0).lognormal(size=80)
    found, normal = describe(values), stats.norm(values.mean(), values.std(ddof=1))
    expected = [
        stats.skew(values, bias=False),
        stats.kurtosis(values, bias=False),
        stats.kstest(values, normal.cdf, method="asymp").pvalue,
    ]
    assert [found["skewness"], found["kurtosis"], found["ks_p"]] == pytest.approx(expected)
    assert nemerow(pd.DataFrame([[1, 1, 7]]))[0] == pytest.approx(29**0.5)
    assert geo_accumulation(np.array([12.0]), 2)[0] == 2


@pytest.mark.parametrize(
    ("vegetation_percent", "people_km2", "score"),
    [(19.5, 4999.5, 0.1), (20, 5000, 0.2), (50, 10_000, 0.2), (50.5, 10_000.5, 0.3)],
)
def test_f1_at_the_ends_of_its_classes(vegetation_percent, people_km2, score):
    site = {"vegetation_percent": vegetation_percent, "people_km2": people_km2, "diverse_supply": False}
    assert risk_coefficient(0.2, land_use_score=0.3, **site) == pytest.approx(0.08 + 0.06 + 0.02 + 0.3 * score)


def test_soil_mass_hakansons_risk_and_plain_statistics_by_hand():
    assert soil_mass_t(250, 40, 1.3) == pytest.approx(130)
    assert removal_ratio(np.array([0, 0.5, 8]), np.array([3, 0.2, -2])).tolist() == [0, 0.6, 1]
    assert ecological_risk(np.array([0.6]), 0.2, 30) == pytest.approx([90])
    assert np.isnan([ecological_risk(0.6, 0, 30), geo_accumulation(np.array(0.0), 2)]).all()
    assert entropy_weights(np.full((3, 4), 2.5)).tolist() == [0.25] * 4
    for values in ([0.2, 0.3, 0.7], [0.1, 0.5, 0.6]):  # the largest gap lies on either side of the normal curve
        found, normal = describe(np.array([*values, np.nan])), stats.norm(0.4, 0.07**0.5)
        expected = [3, values[0], values[2], 0.4, values[1], 0.07**0.5, 0.07**0.5 / 0.4]
        assert list(found.values())[:7] == pytest.approx(expected)
        assert found["ks_p"] == pytest.approx(stats.kstest(values, normal.cdf, method="asymp").pvalue)


@pytest.mark.parametrize("pressure", [0, 40])
def test_vapour_that_diffusion_limits_follows_appendix_f(pressure):
    site = {"rho_b": 1.6, "rho_s": 2.5, "Pws": 0.1, "fom": 34, "Ls": 80, "tau": 20, "dP": pressure, "Kv": 3e-8}
    substance = {"H": 0.02, "Da": 0.07, "Dw": 9e-4, "Koc": 9000}
    partition = (0.16 + 180 * 1.6 + 0.02 * 0.2) / 1.6  # water 0.16, air 0.2, and Kd = 9000 x 2% of carbon
    soil = (0.07 * 0.2**3.33 + 0.045 * 0.16**3.33) / 0.36**2
    crack = (0.07 * 0.26**3.33 + 0.045 * 0.12**3.33) / 0.38**2
    outdoors, indoors = 10, 220 * 12 / 86_400  # cm/s
    surface = 1.6 / outdoors * np.sqrt(4 * soil * 0.02 / (np.pi * 20 * 365 * 86_400 * partition * 1.6))
    outdoor = 1 / ((1 + outdoors * 80 / soil) * partition / 0.02)
    if pressure:
        flow = 2 * np.pi * 40 * 3e-8 * 3400 / (1.81e-4 * np.log(2 * 35 / (700_000 * 0.0005 / 3400)))
        growth = np.exp(flow * 35 / (700_000 * crack * 0.0005))
        resistance = (growth + soil / (indoors * 80) + soil * 700_000 / (flow * 80) * (growth - 1)) / growth
    else:
        resistance = 1 + soil / (indoors * 80) + soil * 35 / (crack * 80 * 0.0005)
    indoor = 1 / (partition / 0.02 * resistance * indoors * 80 / soil)
    found = volatilisation(default_parameters(1) | site, substance)
    assert found / 1000 == pytest.approx([surface, outdoor, indoor], rel=1e-9, abs=0)


def test_overrides_reach_the_risks():
    plain, toxicity = unit_risks("As", 2), {"SFo": 2, "RfDo": 0.004, "ABSd": 0.05, "ABSgi": 0.25}
    changed = unit_risks("As", 2, ABSo=0.6, Ev=3, SAF=0.2)
    assert (changed / plain)[:2].to_numpy() == pytest.approx(np.array([[0.6, 1.5], [3, 7.5]]))
    # The worked exposures of class 2, with 0.05 for 0.03 through the skin.
    expected = [[3.6457e-7 * 2, 1.1083e-6 / 0.002], [6.6123e-8 / 0.6 * 8, 2.0102e-7 / 0.6 / 0.0005]]
    assert unit_risks("Sn", 2, **toxicity)[:2].to_numpy() == pytest.approx(np.array(expected), rel=1e-4)
    by_koc, by_kd = (
        unit_risks("Hg", Koc=1700, H=0.3, Da=0.03, Dw=6e-6),
        unit_risks("Hg", Kd=15, H=0.3, Da=0.03, Dw=6e-6),
    )
    assert by_koc["hq"].tolist() == pytest.approx(by_kd["hq"].tolist(), nan_ok=True)
