"""Which covariates are kept, on real data and on data made to mislead; and how each kind is read."""

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from builders import GK, SOUTH, WEST, data_array, layer, raster
from pyproj import CRS, Transformer
from scipy.spatial.distance import cdist

from soilgrid import InputError, Variogram, krige
from soilgrid.geostats.covariates import Covariate
from soilgrid.geostats.drift_selection import _coefficients_without
from soilgrid.messages import recording

CORNER = np.array([WEST, SOUTH])


def survey(seed, count=100):
    """With `rough`, a field of standard deviation 0.4, and `height`, which has no spatial structure."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    rough = (
        0.4 * np.linalg.cholesky(0.8 * np.exp(-cdist(xy, xy) / 200) + 0.2 * np.eye(count)) @ random.normal(size=count)
    )
    return layer(shapely.points(xy + CORNER), x=xy[:, 0], y=xy[:, 1], rough=rough, height=random.uniform(-5, 15, count))


def kriged(samples, values, targets, covariates, **options):
    with recording() as said:
        result = krige(samples.assign(Zn=values), "Zn", targets, covariates=covariates, **options)
    return result, result.attrs["covariates"], " ".join(said.warnings + said.notes)


def real(path, x="x", y="y", metres=1):
    table = pd.read_csv(path)
    return layer(shapely.points(table[[x, y]] * metres), 28992, **table)


def test_meuse_gains_from_the_river_and_its_floods(shared):
    meuse, grid = (real(shared / f"data/meuse/{name}.csv") for name in ("meuse", "meuse_grid"))
    result = krige(meuse, "zinc", grid, covariates=["dist", "ffreq"])
    fit = result.attrs["covariates"]
    assert fit["rmse_without"] == pytest.approx(0.392, abs=0.001)
    assert result.attrs["rmse"] == pytest.approx(fit["rmse_with"]) and fit["rmse_with"] <= 0.33
    assert krige(meuse, "zinc", grid[:1], covariates=["dist"]).attrs["covariates"]["kept"] == {"dist": "sqrt"}


@pytest.mark.parametrize("metal", ["Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"])
def test_jura_is_not_harmed_at_its_held_out_samples(shared, metal):
    jura, held_out = (real(shared / f"data/jura/jura_{part}.csv", "Xloc", "Yloc", 1000) for part in ("pred", "val"))
    plain, drifted = (krige(jura, metal, held_out, covariates=names) for names in ([], ["Rock", "Landuse"]))
    plain_error, error = (np.linalg.norm(result["estimate"] - held_out[metal]) for result in (plain, drifted))
    assert error <= 1.02 * plain_error


def test_pure_noise_leaves_the_map_as_it_was():
    for seed in range(10):
        samples = survey(seed)
        result, fit, _ = kriged(samples, samples["rough"], survey(99, 5), ["height"])
        assert (fit["kept"], fit["dropped"]) == ({}, ["height"]) and fit["rmse_with"] > 0.97 * fit["rmse_without"]
        pd.testing.assert_frame_equal(result, krige(samples, "rough", survey(99, 5)), check_exact=True)


def test_a_real_covariate_is_found_among_noise_and_copies_of_itself():
    samples = survey(1)
    noise = {f"noise {index}": column for index, column in enumerate(np.random.default_rng(2).normal(size=(6, 100)))}
    samples = samples.assign(**noise, feet=samples["height"] / 0.3048)
    _, fit, _ = kriged(samples, samples["rough"] + 0.07 * samples["height"], samples[:1], [*noise, "height", "feet"])
    assert fit["kept"] in ({"height": "linear"}, {"feet": "linear"})
    assert list(fit["effects"].values()) == pytest.approx([0.07 * 20], rel=0.15)
    assert fit["rmse_with"] <= fit["nested_rmse"] < 0.7 * fit["rmse_without"]


def test_what_only_looks_useful_to_the_samples_that_chose_it_is_not_kept():
    flattered = 0
    for seed in range(8):
        noise = {str(index): column for index, column in enumerate(np.random.default_rng(seed).normal(size=(8, 40)))}
        samples = survey(seed + 50, 40).assign(**noise)
        fit = kriged(samples, samples["rough"], samples[:1], list(noise))[1]
        assert not fit["kept"]
        flattered += fit["rmse_with"] < fit["rmse_without"]
    assert flattered >= 4


def test_a_few_hot_samples_that_happen_to_share_a_covariate_do_not_decide():
    samples = survey(5)
    is_hot = samples["height"].rank() > 97
    samples["height"] += 25 * is_hot
    fit = kriged(samples, samples["rough"] + 3 * is_hot, samples[:1], ["height"])[1]
    assert not fit["kept"] and fit["rmse_with"] < 0.9 * fit["rmse_without"]


def test_a_decay_with_distance_takes_its_form():
    samples, chimney = survey(4), layer([shapely.Point(CORNER + 480)])
    zinc = 9000 / (samples.distance(chimney.geometry[0]) + 30) ** 1.5 * np.exp(samples["rough"] / 4)
    assert kriged(samples, zinc, samples[:1], {"chimney": chimney})[1]["kept"] == {"chimney": "log"}


def test_a_number_far_outside_its_sampled_range_is_not_followed():
    samples = survey(1)
    edge = samples["height"].max() + np.ptp(samples["height"]) / 4
    targets = layer([shapely.Point(CORNER + 500)] * 3, height=[edge - 1, edge, 3000])
    zinc = np.exp(3 + samples["rough"] + 0.15 * samples["height"])
    result, _, said = kriged(samples, zinc, targets, ["height"], transform="log")
    assert result["estimate"][0] < result["estimate"][1] == pytest.approx(result["estimate"][2])
    assert "height is far outside its sampled range" in said


@pytest.mark.parametrize("clean_members", [0, 4, 12])
def test_one_spill_is_not_painted_on_the_rest_of_its_class(clean_members):
    samples = survey(6)
    by_distance = np.hypot(samples["x"] - 200, samples["y"] - 200).argsort().to_numpy()
    is_spill = samples.index.isin(by_distance[:7])
    is_member = is_spill | samples.index.isin(by_distance[60::3][:clean_members])
    samples["use"] = np.where(is_member, "works", np.where(samples["height"] > 5, "field", "wood"))
    elsewhere = layer([shapely.Point(CORNER + np.array([800, 300]))], use=["works"])
    result = kriged(samples, np.where(is_spill, 900, 30) * np.exp(samples["rough"]), elsewhere, ["use"])[0]
    assert result["estimate"][0] < 60


def test_a_number_that_only_one_spill_vouches_for_is_not_followed_elsewhere():
    samples = survey(6)
    is_spill = np.hypot(samples["x"] - 200, samples["y"] - 200).rank() <= 12
    samples["hollow"] = is_spill * (samples["height"] + 10) / 10
    elsewhere = layer([shapely.Point(CORNER + np.array([800, 300]))], hollow=[2.2])
    result, fit, _ = kriged(samples, 30 * np.exp(samples["rough"] + 2 * samples["hollow"]), elsewhere, ["hollow"])
    assert fit["rmse_with"] < 0.6 * fit["rmse_without"] and result["estimate"][0] < 90


def test_a_class_with_one_sample_or_none_counts_as_a_gap():
    samples = survey(7)
    samples["use"] = np.where(samples.index == 0, "dump", np.where(samples["height"] > 5, "Paddy", "wood"))
    values = samples["rough"] + 1.5 * (samples["use"] == "Paddy") + 2 * (samples.index == 0)
    targets = layer([shapely.Point(CORNER + 500)] * 5, use=["paddy ", "wood", "dump", "lake", None])
    result, fit, said = kriged(samples, values, targets, ["use"])
    paddy, wood, dump, lake, blank = result.to_numpy()
    assert paddy[0] - wood[0] == pytest.approx(1.5, abs=0.2) and set(fit["effects"]["use"]) == {"paddy", "wood"}
    assert dump == pytest.approx(lake) and blank == pytest.approx(lake) and wood[0] <= lake[0] <= paddy[0]
    assert lake[1] == pytest.approx(wood[1] + 1.5**2 / 4, rel=0.25)
    assert "count as gaps: dump" in said and "on 60% of the map, the covariate use has a gap" in said


@pytest.mark.parametrize(
    ("change", "options", "words", "is_kept"),
    [
        (lambda height: height.mask(height.index < 9), {}, "no value at 9 of 100 sampled places. They take", True),
        (lambda height: height.mask(height.index < 21), {}, "no value at 21 of 100 sampled places, so it is", False),
        (lambda height: height * np.nan, {}, "no value at 100 of 100", False),
        (lambda height: height * 0 + 7.3, {}, "the same at every sample", False),
        (lambda height: height.map("plot {}".format), {}, "under two of its classes", False),
        (lambda height: height // 5, {}, "taken as classes", True),
        (lambda height: height, {"method": "idw"}, "covariates need kriging", False),
    ],
)
def test_an_awkward_covariate_gets_a_stated_rule(change, options, words, is_kept):
    samples = survey(1)
    values, samples["height"] = samples["rough"] + 0.1 * samples["height"], change(samples["height"])
    result, fit, said = kriged(samples, values, samples[50:60], ["height"], **options)
    assert words in said and bool(fit["kept"]) == is_kept and result["estimate"].notna().all()


def test_with_a_given_variogram_a_copy_is_left_out_and_a_useless_covariate_is_warned_of():
    samples = survey(3).eval("feet = height / 0.3048")
    variogram = Variogram("exponential", 0.03, 0.13, 200)
    _, fit, said = kriged(samples, samples["rough"], samples[:1], ["height", "feet"], variogram=variogram)
    assert (
        fit["kept"] == {"height": "linear"} and "feet repeats the others" in said and "do not lower the error" in said
    )


def test_a_covariate_that_explains_everything_gives_it_back():
    samples, targets = survey(1), survey(2, 9)
    result, _, said = kriged(samples, 40 + 2 * samples["height"], targets, ["height"])
    assert result["estimate"].to_numpy() == pytest.approx(40 + 2 * targets["height"]) and "nearly flat" not in said


def test_the_order_of_the_samples_and_their_repeats_change_nothing():
    samples = survey(1).eval("z = rough + 0.1 * height")
    mixed = pd.concat([samples, samples[:9], samples[:3].assign(z=np.nan, height=99)]).sample(frac=1, random_state=3)
    first, second = (kriged(table, table["z"], survey(2, 9), ["height"])[0] for table in (samples, mixed))
    pd.testing.assert_frame_equal(first, second)


def test_coefficients_without_a_spot_are_those_of_the_other_samples():
    random, groups = np.random.default_rng(1), np.array([[0, 4, 7], [2, 3, 11]])
    xy, columns, values = random.random((25, 2)), random.normal(size=(25, 2)), random.normal(5, 2, 25)
    among = np.exp(-3 * cdist(xy, xy))
    coefficients = _coefficients_without(groups, columns, values, np.linalg.inv(np.linalg.cholesky(among)))
    for group, fitted in zip(groups, coefficients, strict=True):
        rest = np.setdiff1d(range(25), group)
        design = np.column_stack([np.ones(22), columns[rest]])
        weighted = np.linalg.solve(among[np.ix_(rest, rest)], design)
        assert fitted == pytest.approx(np.linalg.solve(design.T @ weighted, values[rest] @ weighted)[1:], rel=1e-4)


def test_distances_are_those_of_shapely():
    random = np.random.default_rng(3)
    rivers = shapely.MultiLineString([np.cumsum(random.normal(20, 30, (count, 2)), axis=0) for count in (30, 2, 11)])
    pond = shapely.Point(700, 200).buffer(190).difference(shapely.Point(700, 200).buffer(90))
    xy = random.uniform(0, 1000, (400, 2))
    for shapes in ([rivers, pond, shapely.Point(90, 800), None], [pond], [shapely.Point(90, 800)]):
        expected = shapely.distance(shapely.union_all(shapes), shapely.points(xy))
        assert Covariate.of_distance("water", np.array(shapes)).at(xy) == pytest.approx(expected)


def test_a_raster_in_another_crs_gives_the_pixel_under_each_point():
    values = np.arange(1500 * 1200.0).reshape(1500, 1200)
    values[1100, 1150] = np.nan
    covariate = Covariate.of_raster("dem", raster(values, Affine(1e-4, 0, 114, 0, -1e-4, 27), 4490), CRS(GK))
    cols, rows = np.array([3, 1100, 40, 1150, 1300]), np.array([7, 20, 1400, 1100, 5])
    xy = Transformer.from_crs(4490, GK, always_xy=True).transform(114 + (cols + 0.5) / 1e4, 27 - (rows + 0.5) / 1e4)
    assert covariate.at(np.column_stack(xy)) == pytest.approx([8403, 25100, 1680040, np.nan, np.nan], nan_ok=True)


def test_an_attribute_is_that_of_the_smallest_polygon_or_the_nearest_node():
    shapes = np.array([shapely.box(2, 2, 4, 4), shapely.box(0, 0, 9, 9)])
    use = Covariate.of_attribute("use", shapes, pd.Series(["yard", "farm"]))
    assert use.labels == ("farm", "yard")
    assert use.at(np.array([[3, 3], [7, 7], [12, 3]])) == pytest.approx([1, 0, np.nan], nan_ok=True)
    nodes = Covariate.of_attribute("clay", shapely.points([(0, 0), (40, 0), (80, 0)]), pd.Series([12, 17, 23]))
    assert nodes.at(np.array([[25, 9], [80, 70]])) == pytest.approx([17, np.nan], nan_ok=True)


def test_a_raster_polygons_and_a_column_give_the_same_map():
    codes = np.random.default_rng(1).integers(3, 6, (8, 8))
    squares = [
        shapely.box(x, y, x + 125, y + 125) for y in SOUTH + 125 * np.arange(8)[::-1] for x in WEST + 125 * np.arange(8)
    ]
    samples, targets = (
        table.assign(use=codes[7 - (table["y"] // 125).astype(int), (table["x"] // 125).astype(int)])
        for table in (survey(1), survey(2, 20))
    )
    values = samples["rough"] + (samples["use"] == 4)
    by_column, fit, _ = kriged(samples, values, targets, ["use"])
    assert fit["kept"] == {"use": "classes"}
    assert kriged(samples, values, targets, ["number:use"])[1]["rmse_with"] > 1.3 * fit["rmse_with"]
    for source in (data_array(codes, 125), (layer(squares, code=codes.ravel()).to_crs(4490), "code")):
        pd.testing.assert_frame_equal(kriged(samples, values, targets, {"use": source})[0], by_column)


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        (["rough"], "the targets have no such column"),
        (["Zn"], "the samples have no such column"),
        (["typed"], '"1O.5" is not a number'),
        ({"a": 3.5}, "a covariate is a column's name"),
        ([np.ones(3)], "name each layer"),
        (["height", "number:height"], "two covariates have this name"),
    ],
)
def test_a_mistake_is_named(covariates, words):
    samples = survey(1)
    samples["typed"] = ["1O.5", *samples["height"][1:].astype(str)]
    with pytest.raises(InputError, match=words):
        kriged(samples, samples["rough"], samples.drop(columns="rough").assign(Zn=3), covariates)
