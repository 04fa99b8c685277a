import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import soilgrid
from soilgrid.models import benefits
from soilgrid.models.regressions import fit_hedonic, fit_visits


def test_costs_and_benefits_by_hand():
    assert benefits.control_cost([120, 30], [400, 900]) == 75_000
    assert benefits.housing_uplift(9000, 2000) == pytest.approx(1_472_400)
    assert benefits.housing_uplift(9000, 2000, rate=0.05) == pytest.approx(900_000)
    assert benefits.jobs_value(40, 65_000) == 2_600_000
    assert benefits.recreation_value(35, 12, 8000) == 376_000
    assert benefits.annuity(20, 0.06) == pytest.approx(11.4699, abs=5e-5)  # from the interest tables
    journey = {"one_way_fare_cny": 4, "one_way_km": 10, "one_way_hours": 0.75, "visit_hours": 2.5}
    # 5,220 a month is 30 an hour, of which a third counts.
    assert benefits.travel_cost(spending_cny=17, monthly_income_cny=5220, **journey) == pytest.approx(17 + 26.2 + 40)


@pytest.mark.parametrize("most_cny", [40.5, 130, np.inf])
def test_consumer_surplus_is_the_area_under_demand(most_cny):
    area = quad(lambda cost: np.exp(1.2 - 0.03 * cost), 40, most_cny)[0]
    assert benefits.consumer_surplus(-0.03, 40, most_cny) == pytest.approx(area / np.exp(1.2 - 0.03 * 40))
    assert benefits.consumer_surplus(-0.03, 40, 25) == 0


def test_ecosystem_services_by_hand():
    equivalents = [2, 3, 5, 7, 11, 13, 17]
    assert benefits.ecosystem_value(300, equivalents, 0.2) == pytest.approx(60 * 58)
    found = benefits.ecosystem_value(300, equivalents, 0.2, ndvi_ratio=1.5, rain_ratio=0.4)
    assert found == pytest.approx(60 * (40 * 1.5 + 7 * 0.4 + 11))
    assert benefits.unit_value_from_profit([2, 6], [0.3, 0.1]) == pytest.approx(0.15)
    assert benefits.unit_value_from_yield([2, 6], [2800, 2100], [7, 4]) == pytest.approx((4900 + 6300) / 70_000)


@pytest.fixture
def homes():
    random = np.random.default_rng(0)
    columns = {"area": random.uniform(0.4, 3, 60), "floor": np.arange(60) % 4, "lift": 1 + np.arange(60) // 7 % 2}
    features = pd.DataFrame(columns | {"rooms": 1 + np.arange(60) % 3})
    return np.exp(8 + features.to_numpy() @ [0.3, -0.05, 0.2, 0.1] + random.normal(0, 0.1, 60)), features


@pytest.mark.parametrize("form", ["linear", "semi_log", "log"])
@pytest.mark.parametrize(("places", "clusters"), [(None, 60), (9, 60), (10, 10)])
def test_hedonic_fits_are_least_squares_with_sandwich_errors(homes, form, places, clusters):
    price, features = homes
    design, target = np.column_stack([np.ones(60), features]), price if form == "linear" else np.log(price)
    if form == "log":  # not the floor, which may be 0, nor the lift, which has two values
        design[:, [1, 4]] = np.log(design[:, [1, 4]])
    coefficients = np.linalg.lstsq(design, target)[0]
    residual, bread = target - design @ coefficients, np.linalg.inv(design.T @ design)
    scores = (design * residual[:, None]).reshape(-1, clusters, 5).sum(axis=0)
    variance = np.diag(bread @ scores.T @ scores @ bread) * clusters / (clusters - 1) * 59 / 55
    table = fit_hedonic(price, features, form, places and np.arange(60) % places)
    assert pytest.approx(np.array([coefficients, variance**0.5])) == table[["coefficient", "error"]].to_numpy().T
    assert table.attrs["r2"] == pytest.approx(1 - residual.var() / target.var())


def test_a_fit_needs_three_rows_a_term_and_terms_that_differ(homes):
    price, features = homes
    assert len(fit_hedonic(price[:15], features[:15])) == 5
    for rows, terms in ((14, features), (60, features.assign(twice=2 * features["area"])), (60, features.assign(no=0))):
        with pytest.raises(soilgrid.InputError, match="cannot separate"):
            fit_hedonic(price[:rows], terms[:rows])


def test_demand_is_fitted_to_the_visits_beyond_the_first():
    # With two costs, Poisson's fit passes through each one's mean: 8 further visits at 10, and 2 at 30.
    table = fit_visits(np.array([7, 9, 11, 2, 3, 4]), pd.DataFrame({"cost": np.repeat([10, 30], 3)}))
    assert table["coefficient"].tolist() == pytest.approx([np.log(16), -np.log(4) / 20])
