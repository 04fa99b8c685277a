import pytest
import shapely
from builders import GK, at

import soilgrid
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.studies.shared.read.institutions import as_sites, institution_rows
from soilgrid.studies.shared.schema import SensitiveSites


def points(town, header, rows):
    """Each row begins with its distance in metres east of the middle of the first cell."""
    lines = ["{},{},{}".format(*at(0.5 + east_m / 1000, 0.5), rest) for east_m, rest in rows]
    return {"path": town.table("points", "\n".join([f"x,y,{header}", *lines])), "crs": GK}


def sites_of(town, header, rows, **keys):
    source = SensitiveSites(**points(town, header, rows) | {"path": town.folder / "points.csv"} | keys)
    return as_sites(institution_rows(load_layer(source, POINTS), source))


def count_of(town, names):
    return len(sites_of(town, "name", [(40 * i, f'"{name}"') for i, name in enumerate(names)]))


@pytest.mark.parametrize(
    "names",
    [
        ["江城大学第三医院", "江城大学第三医院-心内科", "江城大学第三医院5号楼", "采血室(江城大学第三医院门诊楼)"],
        ["医科大学附属江城友爱医院", "江城友爱医院急诊", "友爱医院住院部"],
        ["江城市第一中学（东门）", "江城第一中学西门", "江城市第一中学小学部"],
        ["人民医院", "人民医院门诊部", "人民医院"],
        ["江城八中", "江城八中南门"],
        ["阳光之家", "阳光之家-东门", "阳光之家2号门"],
        ["St. Mary's Hospital", "ST MARYS HOSPITAL - Ward 3", "Fracture Clinic, St Mary's Hospital"],
        ["Mercy Hospital Eye Clinic", "Emergency Department of Mercy Hospital", "The Mercy Hospital (Pharmacy)"],
        ["University of Northfield", "University of Northfield North Gate"],
        ["Oak High School Gate 1", "Oak High School Gate 2"],
    ],
)
def test_the_rows_of_one_institution_are_one_site(town, names):
    assert count_of(town, names) == 1


@pytest.mark.parametrize(
    "names",
    [
        ["第一中学", "第二中学", "第十一中学", "第一中学附属小学", "江城一中", "江城十一中"],
        ["江城大学", "江城大学第三医院", "江城大学第六医院", "江城大学附属中学", "江城大学幼儿园"],
        ["实验小学", "第二实验小学", "儿童医院", "新世纪儿童医院", "东方医院", "新东方医院"],
        ["江城省人民医院", "江城市人民医院", "江城总医院第一医学中心", "江城总医院第二医学中心"],
        ["", "", "医院", "医院", "村卫生室", "村卫生室", "社区卫生服务站", "社区卫生服务站", "东门", "东门"],
        ["敏感点", "敏感点", "学校1", "学校2", "阳光幼儿园1", "阳光幼儿园2"],
        ["School", "School", "Primary School", "Primary School", "Clinic", "Clinic", "School 1", "School 2"],
        ["Lincoln High School", "Lincoln Elementary School", "Park School", "West Park School"],
        ["Oak School No. 1", "Oak School No. 2", "Elm School for Boys", "Elm School for Girls"],
        ["Hospital San Juan", "Hospital San Pedro", "King's College", "King's College Hospital"],
    ],
)
def test_neighbours_stay_apart(town, names):
    assert count_of(town, names) == len(names)


def test_a_short_name_does_not_tie_two_institutions(town):
    sites = sites_of(town, "医院名称", [(0, "江城市人民医院"), (150, "人民医院急诊"), (200, "江城县人民医院")])
    assert dict(zip(sites["name"], sites["rows"], strict=True)) == {"江城市人民医院": 1, "江城县人民医院": 2}


def test_a_branch_is_another_site_and_the_distance_can_be_set(town):
    rows = [
        (0, "仁爱医院门诊"),
        (280, "仁爱医院"),
        (560, "仁爱医院住院部"),
        (900, "仁爱医院东院"),
        (4000, "仁爱医院北院"),
    ]
    assert sites_of(town, "称呼", rows, name="称呼")["rows"].tolist() == [3, 1, 1]
    assert sites_of(town, "称呼", rows, name="称呼", merge_within_m=450)["rows"].tolist() == [4, 1]
    assert len(sites_of(town, "称呼", rows)) == 5


@pytest.mark.parametrize(("header", "keys"), [("parent", {}), ("owner", {"parent": "owner"})])
def test_parent_ids(town, header, keys):
    rows = [(0, "b,h,Tower"), (60, "w,b,Ward"), (700, "h,[],Mercy"), (6000, "f,h,Branch")]
    rows += [(10, "p,[],Other"), (20, "q,,Third"), (30, "r,gone,Gate"), (50, "s,gone,Gate")]
    sites = sites_of(town, f"id,{header},name", rows, **keys)
    expected = {"Mercy": 3, "Branch": 1, "Other": 1, "Third": 1, "Gate": 2}
    assert dict(zip(sites["name"], sites["rows"], strict=True)) == expected


def test_a_cell_counts_institutions_unless_told_not_to(town):
    rows = [
        (380, "仁爱医院"),
        *[(520 + 5 * i, f"仁爱医院-{i}病区") for i in range(6)],
        (0, "第一中学"),
        (30, "第二中学"),
    ]
    result = soilgrid.run(town.use("sensitive_sites", **points(town, "名称", rows)).study)
    assert result.grid["sensitive_sites"].to_numpy()[-1].tolist() == [3, 0, 0]
    assert any("9 rows are 3 sites" in text and "仁爱医院 (7)" in text for text in result.summary["notes"])
    result = soilgrid.run(town.use("sensitive_sites", merge=False).study)
    assert result.grid["sensitive_sites"].to_numpy()[-1].tolist() == [3, 6, 0]


def test_a_parcel_counts_an_institution_if_any_of_it_is_near(town):
    rows = [(1150, "Oak School"), (950, "Oak School West Gate"), (980, "Oak School Gate 2"), (-200, "Elm School")]
    parcels = [shapely.Point(at(0.5, 0.5)), shapely.Point(at(9, 9))]
    town.sections = {"study": {"kind": "sites"}}
    town.use("sites", path=town.vector("parcels", parcels, name=["A", "B"], soil_pollutants=[4, 7]))
    sites = soilgrid.run(town.use("sensitive_sites", **points(town, "name", rows)).study).tables["sites"]
    assert sites.set_index("name")["sensitive_sites"].to_dict() == {"A": 2, "B": 0}
