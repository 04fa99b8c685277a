import numpy as np
import pandas as pd
import pytest
import shapely
from builders import GK, at, box
from kriging_by_hand import COVARIANCE, among
from pyproj import CRS
from scipy.stats import lognorm, multivariate_normal, norm, poisson

from soilgrid.geostats.likelihood import blocks_of, whitening
from soilgrid.geostats.posterior import Forecast, infer
from soilgrid.geostats.simulation import simulate
from soilgrid.geostats.thiessen import Thiessen
from soilgrid.geostats.verification import ExceedanceCheck, check_exceedances
from soilgrid.geostats.warping import Warp
from soilgrid.grid.lattice import Cells


@pytest.mark.parametrize(("samples", "tolerance"), [(120, 1e-6), (500, 0.01)])
def test_the_likelihood_is_scipys_for_a_site_and_near_it_for_a_survey(samples, tolerance):
    random = np.random.default_rng(1)
    xy = random.uniform(0, 600, (samples, 2))
    exact = multivariate_normal(cov=among(xy))
    scores, matrix = exact.rvs(random_state=random), whitening(blocks_of(xy), COVARIANCE).toarray()
    log_density = norm.logpdf(matrix @ scores).sum() + np.linalg.slogdet(matrix)[1]
    assert log_density == pytest.approx(exact.logpdf(scores), rel=tolerance)


def test_a_straight_warp_gives_the_lognormals_mean_quantiles_and_chances():
    log_knots = np.linspace(-4, 8, 13)
    warp, deviations = Warp.of_slopes(log_knots, np.full(12, 2.5)), np.array([[0.3], [1.1]])
    forecast = Forecast((warp,), np.full((1, 2, 1), 2.5 * (np.log(7) + 4)), 2.5 * deviations[None])
    expected = lognorm(deviations, scale=7)
    assert forecast.means() == pytest.approx(expected.mean(), rel=0.01)
    assert forecast.quantiles(0.8) == pytest.approx(expected.ppf(0.8), rel=1e-3)
    assert forecast.exceedance(12) == pytest.approx(expected.sf(12).ravel())


def test_non_detects_are_censored_and_not_data_at_their_limit():
    random = np.random.default_rng(4)
    xy, logs = random.uniform(0, 500, (160, 2)), random.permutation(norm.ppf((np.arange(160) + 0.5) / 160)) * 1.3
    censored = logs < 0.33
    posterior = infer(xy, np.exp(np.maximum(logs, 0.33)), censored)
    for share in (0.6, 0.85, 0.95):
        level = np.exp(1.3 * norm.ppf(share))
        assert posterior.validation.exceedance(level).mean() == pytest.approx(1 - share, rel=0.15)
    hidden = np.concatenate([draw.warp.mg_kg(draw.scores[posterior.censored]) for draw in posterior.draws])
    assert hidden.max() <= np.exp(0.33) * (1 + 1e-9)
    assert np.log(np.median(hidden)) == pytest.approx(1.3 * norm.ppf(0.3), abs=0.4)


def test_the_check_is_poissons_test_and_its_correction_restores_the_count():
    assert poisson.sf(3, 0.7) < 0.01 < poisson.sf(3, 0.9)
    assert [ExceedanceCheck(300, 4, expected).agrees for expected in (0.7, 0.9)] == [False, True]
    assert [ExceedanceCheck(300, 296, 300 - expected).agrees for expected in (0.7, 0.9)] == [False, True]
    assert ExceedanceCheck(50_000, 5500, 5000).agrees  # significant, but not material
    validation = Forecast((Warp(),), np.full((1, 200, 1), np.log(2)), np.full((1, 200, 1), 0.5))
    mg_kg, censored = np.r_[np.full(8, 90.0), np.full(192, 2.0)], np.arange(200) < 2  # two are "<90"
    check = check_exceedances(validation, mg_kg, censored, np.full(200, 30.0))
    assert (check.samples, check.observed, check.agrees) == (198, 6, False)
    assert 30 * check.limit_factor == pytest.approx(2 * np.exp(0.5 * norm.isf(6 / 198)))


def test_thiessen_areas_are_shapelys():
    random, area = np.random.default_rng(5), box(0, 0, 0.3, 0.2)
    xy, mg_kg = np.column_stack(at(random.uniform(0, 0.3, 40), random.uniform(0, 0.2, 40))), random.uniform(0, 50, 40)
    polygons = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=area, ordered=True))
    cells = Cells.overlapping(area, 20, CRS(GK))
    share = Thiessen.of(np.vstack([xy, xy]), cells).share_over(np.r_[mg_kg / 9, mg_kg], np.full(len(cells), 35.0))
    hot_m2 = shapely.area(shapely.intersection(polygons[mg_kg > 35], area)).sum()
    assert share.mean(axis=1).sum() * 400 == pytest.approx(hot_m2 / 2, rel=0.003)  # one of each place's two samples


def test_juras_held_out_samples_exceed_as_often_as_foreseen(shared):
    known, unseen = (pd.read_csv(shared / f"data/jura/jura_{name}.csv") for name in ("pred", "val"))
    posterior = infer(known[["Xloc", "Yloc"]].to_numpy() * 1000, known["Cd"].to_numpy(), np.zeros(259, bool))
    fields = simulate([posterior], unseen[["Xloc", "Yloc"]].to_numpy() * 1000, 200, 0)[0]
    for limit in (0.8, 2):
        low, high = np.percentile((fields > limit).sum(axis=0), [1, 99])
        assert low <= (unseen["Cd"] > limit).sum() <= high < low + 35
