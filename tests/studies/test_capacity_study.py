import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from builders import ROOT, box
from scipy.stats import norm
from small_sites import samples, small_site

import soilgrid
from soilgrid.models import unit_risks


@pytest.fixture
def site(town):
    return small_site(town)


def test_a_site_by_hand(site):
    # The general target is 20 x 1.8 - 2 x 0.5 = 35; a cell holds 1e6 x 0.2 x 1.5 = 300,000 t of soil.
    site.use(
        "pollutant.Cd", concentration=site.raster("cd", [[10, 35, 40], [70, 140, 10], [10, 10, 10]]), input_mg_m2_a=100
    )
    site.use("excluded", path=site.vector("pond", [box(1, 1, 1.5, 2)]))
    result = soilgrid.run(samples(site, "Zn", [1, 2, 3, 4]).study)
    cells, volumes = result.cells, result.tables["volumes"].query("scenario == 'general'")
    assert cells["capacity_general_Cd"][:5].tolist() == pytest.approx([31, 18.5, 16, 1, -34])
    assert cells["capacity_mass_general_Cd"][[0, 4]].tolist() == pytest.approx([31 * 300 - 90, -34 * 150 - 45])
    assert cells["years_general_Cd"][[0, 4]].tolist() == pytest.approx([31 * 300 / 90, 0])
    assert cells["removal_general_Cd"][:5].tolist() == pytest.approx([0, 0, 0.125, 0.5, 0.75])
    assert cells["treatment_class"][:5].tolist() == [1, 1, 2, 3, 4]
    assert volumes["volume_m3"].tolist() == pytest.approx([1.2e6, 2e5, 2e5, 1e5])
    assert volumes["pollutant_kg"].tolist() == pytest.approx([0, 5 * 300, 35 * 300, 105 * 150])
    assert result.tables["treatment"].loc[0, ["area_m2", "excluded_m2"]].tolist() == pytest.approx([2.5e6, 5e5])
    np.testing.assert_allclose(result.tables["targets"][["standard", "target"]], [[20, 35], [47, 83.6]])
    assert cells["hq_Cd"][0] == pytest.approx(10 * unit_risks("Cd")["hq"].sum())
    assert any("no value for Zn" in text for text in result.warnings)


def test_probabilities_are_taken_in_logarithms(site):
    site.use("interpolation", transform="log").use(
        "pollutant.Cd", variogram={"model": "spherical", "nugget": 0.8, "partial_sill": 0, "range_m": 1}
    )
    samples(site, "Cd", [5, 10, 10, 20]).use("capacity", simulations=400)
    result = soilgrid.run(site.study)
    assert result.cells["exceedance_Cd"][4] == pytest.approx(norm.sf(np.log(20 / 10)))
    assert result.cells["concentration_Cd"][4] == pytest.approx(10 * np.exp(0.5 - 0.2))
    assert soilgrid.run(site.use("capacity", estimate="median", simulations=0).study).cells["concentration_Cd"][
        4
    ] == pytest.approx(10)


def test_farmland_limits_follow_ph_and_land_type(site):
    site.use("capacity", standard="GB 15618-2018").use("soil", ph=site.raster("ph", [[5.5, 6, 8]] * 3)).use(
        "pollutant.Cd", background=0.1
    )
    site.use(
        "land_cover", path=site.raster("cover", [[1] * 3, [2] * 3, [2] * 3]), classes={"paddy": [1], "cropland": [2]}
    )
    result = soilgrid.run(samples(site, "Cd,Cu", ["0.5,60"] * 4).study)
    assert result.cells["screening_Cd"][:6].tolist() == [0.3, 0.4, 0.8, 0.3, 0.3, 0.6]
    assert result.tables["statistics"]["over_screening_share"].tolist() == [0.5, 0.5]
    assert "capacity_optimistic_Cu" not in result.cells
    assert soilgrid.run(samples(site, "Cd,pH", ["0.5,7"] * 4).study).cells["screening_Cd"][[0, 3]].tolist() == [
        0.6,
        0.3,
    ]


@pytest.mark.parametrize(
    ("header", "top", "deep", "keys"),
    [
        ("深度(m)", "0-0.5", "0.5～2.0", {}),
        ("depth", "0-50cm", "50-200 cm", {}),
        ("top (cm),bottom (cm)", "0,50", "50,200", {}),
        ("top_cm,bottom_cm", "0,50", "50,200", {}),
        ("depth_m", "0-0.5", "0.5m-200cm", {}),
        ("深度/m", "0-0.5", "0.5-2", {}),
        ("depth (m)", "0.2", "1", {"depth_layers_m": [0, 0.5, 2]}),
    ],
)
def test_depth_layers_have_their_own_surface_volume_and_pathways(site, header, top, deep, keys):
    samples(site, f"{header},Cd,苯", [f"{top},1,<0.2"] * 4, [f"{deep},70,3"] * 4).use("capacity", **keys)
    result = soilgrid.run(site.study)
    assert result.cells.loc[0, ["concentration_Cd", "concentration_Cd_50_200cm"]].tolist() == pytest.approx([1, 70])
    assert result.tables["treatment"].query("pollutant == 'any' and scenario == 'general'")["volume_m3"].tolist() == [
        0,
        9e6 * 1.5,
    ]
    assert result.cells["cr_benzene"][0] == pytest.approx(
        unit_risks("benzene", dsub=150)["cr"] @ np.array([0.1] * 4 + [3] * 2)
    )


def test_a_sample_has_its_cells_risk_where_nothing_deeper_was_measured(site):
    result = soilgrid.run(samples(site, "depth (m),Cd,苯", ["0-0.5,1,3"] * 4, ["0.5-2,1,"] * 4).study)
    risks = result.tables["sample_results"].query("pollutant == 'benzene'")["cr"]
    assert risks.tolist() == pytest.approx([3 * unit_risks("benzene", dsub=150)["cr"].sum()] * 4)


@pytest.mark.parametrize(
    ("header", "rows", "keys", "words"),
    [
        ("Cd,钻进深度", ["1,2"] * 4, {}, "If 钻进深度 is their depth"),
        ("Cd,depth (m)", ["1,0-2", "1,0-2", "1,0-0.5", "1,0-0.5"], {"depth_layers_m": [0, 0.5, 2]}, "span several"),
        ("Cd", ["<200"] * 4, {}, "4 non-detects have a limit above"),
    ],
)
def test_doubtful_samples_are_pointed_out(site, header, rows, keys, words):
    assert words in " ".join(soilgrid.run(samples(site, header, rows).use("capacity", **keys).study).warnings)


def test_a_hot_sample_is_outlined_though_its_duplicates_average_it_away(site):
    cells = soilgrid.run(samples(site, "Cd", [1, 1, 1, 90], *[[1] * 4] * 9).study).cells
    assert cells["concentration_Cd"].max() < 10
    assert cells["treatment_class"][[0, 2, 6, 8]].tolist() == [1, 1, 1, 4]


def test_lead_and_vapour_are_never_passed_over_silently(site):
    samples(site, "Cd,Pb,benzene", ["1,500,2"] * 4).use("pollutant.Pb", background=30).use(
        "health", vapour=False, parameters={"OSIRc": 100}
    )
    result = soilgrid.run(site.study)
    assert "hq_Pb" not in result.cells
    assert result.tables["sample_results"].query("pollutant == 'Pb'")["hq"].isna().all()
    assert result.cells["hq_benzene"][0] == pytest.approx(
        2 * (9.9886e-6 / 2 / 0.004 + 2.4237e-8 / (0.03 * 14.5 / 61.8)) / 0.33, rel=1e-4
    )
    assert all(words in " ".join(result.warnings) for words in ("blood-lead", "volatile benzene is too low"))


@pytest.mark.parametrize(
    ("section", "keys", "advice"),
    [
        ("capacity", {"buffer_coefficient": "site"}, "F2 needs columns of ph, clay"),
        ("capacity", {"standard": "GB15618"}, "a column of pH"),
        ("capacity", {"depth_layers_m": [0, 1]}, "no column depth"),
        ("health", {"parameters": {"BW": 60}}, "BW is not a symbol"),
        ("health", {"parameters": {"Pws": 0.5}}, "no air"),
        ("pollutant.Cd", {"screening": 100}, "intervention ≥ screening"),
    ],
)
def test_mistakes(site, section, keys, advice):
    with pytest.raises(soilgrid.InputError, match=advice):
        soilgrid.run(samples(site, "Cd", [1, 2, 3, 4]).use(section, **keys).study)


@pytest.mark.usefixtures("common_cache")
def test_the_sample_works(tmp_path):
    soilgrid.run(ROOT / "sample_data/capacity/study.toml", tmp_path)
    result, outlines = soilgrid.open_result(tmp_path), gpd.read_file(tmp_path / "grid.gpkg", layer="to_treat")
    totals = result.tables["treatment"].query("pollutant == 'any' and scenario == 'general'")
    assert outlines.groupby("top_cm")["volume_m3"].sum().tolist() == pytest.approx(totals["volume_m3"].tolist())
    each = result.tables["treatment"].query("pollutant != 'any' and scenario == 'general'")
    assert each["volume_m3"].between(each["volume_m3_p05"], each["volume_m3_p95"]).sum() >= 5
    assert result.summary["pollutants"]["Hg"]["risk_coefficient"] == pytest.approx(0.21)
    suggested = gpd.read_file(tmp_path / "grid.gpkg", layer="next_samples")
    assert len(suggested) == 10
    assert suggested.distance(outlines.boundary.union_all()).median() < 10


def test_meuse(shared):
    result = soilgrid.run(shared / "studies/meuse_capacity.toml")
    targets = result.tables["targets"].query("scenario == 'general'")["target"]
    assert targets.tolist() == pytest.approx([20 * 1.79 - 0.4 * 0.36, 400 * 1.83 - 40 * 0.36])
    lead = pd.read_csv(shared / "data/meuse/meuse.csv")["lead"]
    assert result.tables["statistics"].loc[1, ["max", "over_screening_share"]].tolist() == pytest.approx(
        [654, (lead > 400).mean()]
    )


def test_cumcm_with_its_own_backgrounds(shared, site):
    path = shared / "data/cumcm2011_urban_soil/cumcm2011A附件_数据.xls"
    for _, (name, mean) in soilgrid.read_table(path, sheet="附件3").iloc[:, :2].iterrows():
        site.use(f"pollutant.{name[:2]}", background=mean / 1000 if "ng" in name else mean)
    del site.sections["study"]["boundary"], site.sections["capacity"]["simulations"]
    result = soilgrid.run(site.use("study", cell_size=500).use("samples", path=str(path), crs="local").study)
    first = result.tables["sample_results"].query("sample == '1'").set_index("pollutant")
    assert first.loc["Hg", ["geo_accumulation", "hakanson_er"]].tolist() == pytest.approx(
        [np.log2(266 / 35 / 1.5), 40 * 266 / 35]
    )
    assert set(result.tables["targets"]["pollutant"]) == {"As", "Cd", "Cu", "Hg", "Ni", "Pb"}
    # 4 of the 319 samples are over 8 mg/kg of mercury.
    check = result.tables["exceedance_checks"].query("pollutant == 'Hg' and scenario == 'screening'").iloc[0]
    assert check["observed"] == 4 and check["expected"] == pytest.approx(4, abs=1.5)
    mercury = result.tables["treatment"].query("pollutant == 'Hg' and scenario == 'screening'").iloc[0]
    assert mercury["volume_m3_p05"] < 4 / 319 * result.cells["area_km2"].sum() * 2e5 < mercury["volume_m3_p95"]
    assert any("Total chromium is not Cr(VI)" in text for text in result.warnings)
