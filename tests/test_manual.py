import re
import shlex
import shutil
import tomllib
from pathlib import Path

import geopandas as gpd
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
from builders import COUNTY, ROOT
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.runs.kinds import KINDS

PAGES = [*sorted(ROOT.glob("README*.md")), *sorted(ROOT.glob("docs/*.md"))]
CHINESE_PAGES = sorted(ROOT.glob("docs/zh/*.md"))


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def anchors_of(page):
    titles = re.findall(r"(?m)^#+ (.*)", text_of(page))
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES + CHINESE_PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), anchor


def test_both_readmes_link_to_every_page_and_install_as_ci_does():
    english = {page.name: f"(docs/{page.name})" for page in PAGES[2:]}
    chinese = english | {page.name: f"(docs/zh/{page.name})" for page in CHINESE_PAGES}
    for readme, links in ((text_of("README.md"), english), (text_of("README.zh.md"), chinese)):
        assert [link for link in links.values() if link not in readme] == []
        demo, test = re.findall(r"(?m)^    (python .*)", readme)
        assert demo in text_of(".ci/run") and test in text_of(".ci/run")


def bring_own_files(page):
    """The tutorial has all the sample county's; the README a boundary, a workbook and a population."""
    folder = Path("my-files")
    if "tutorial" in page:
        return shutil.copytree(COUNTY.parent, folder)
    folder.mkdir()
    gpd.read_file(COUNTY.parent / "county.gpkg", layer="boundary").to_file(folder / "boundary.shp")
    pd.read_csv(COUNTY.parent / "samples.csv", comment="#").to_excel(folder / "检测结果.xlsx", index=False)
    return shutil.copy(COUNTY.parent / "population.tif", folder)


def steps_of(page):
    """Each is a command, or else lines of the study file."""
    return re.findall(r"(?m)^    soilgrid (.*)|^```toml\n([^`]*)", text_of(page))


def edited(text, lines):
    """Lines that begin with evidence are a part of the draft, with its questions answered. Others are added."""
    if not lines.startswith("##"):
        return text + lines
    unwrapped = re.sub(r"\s|##", "", text)
    for line in lines.splitlines():
        assert re.sub(r"\s|##", "", line) in unwrapped, line
        if not line.startswith("#"):
            text = text.replace(f"# {line}", line)
    return text


def follow(steps):
    study = Path("my-county", "study.toml")
    for command, lines in steps:
        if command:
            done = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
            assert done.exit_code == 0, done.output
        else:
            study.write_text(edited(study.read_text(encoding="utf-8"), lines), encoding="utf-8")
    return study


@pytest.mark.parametrize("page", ["README.md", "README.zh.md", "docs/tutorial.md"])
@pytest.mark.usefixtures("common_cache")
def test_a_reader_can_follow_the_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bring_own_files(page)
    follow(steps_of(page))
    # The sample county's smelter is there.
    assert soilgrid.open_result("results").explain(113.50, 26.54, crs="EPSG:4490").values["risk_class"] == 3


def in_any_language(step):
    line, text = step
    keys = tomllib.loads(text)
    for name in ("name", "language"):
        keys.get("study", {}).pop(name, None)
    return line.removesuffix(" --language zh"), keys


@pytest.mark.parametrize("page", CHINESE_PAGES, ids=lambda page: page.name)
def test_a_chinese_page_has_the_steps_and_names_of_the_english_one(page):
    def names_in(page):
        return set(re.findall(r"(?<!`)`([^`\n]+)`", text_of(page)))

    english = ROOT / "docs" / page.name
    assert list(map(in_any_language, steps_of(page))) == list(map(in_any_language, steps_of(english)))
    assert names_in(page) == names_in(english)


def test_the_chinese_tutorial_makes_a_sound_study_in_chinese(tmp_path, monkeypatch):
    """Its other commands are those of the English tutorial, whose maps need not be drawn again."""
    monkeypatch.chdir(tmp_path)
    steps = [
        (line, keys) for line, keys in steps_of("docs/zh/tutorial.md") if keys or line.startswith(("init", "check"))
    ]
    bring_own_files("tutorial")
    checked = soilgrid.check(follow(steps))
    assert checked.problems == []
    assert any("研究区" in note for note in checked.notes)


def save_files(page, folder):
    """Those that the page prints under their names."""
    for name, text in re.findall(r"(?m)^`([\w.]+)`[:：]\n\n```\w+\n([^`]*)", text_of(page)):
        (folder / name).write_text(text, encoding="utf-8")


def worked_rows(page):
    """The numbers of the example's tables, as they are printed, by the name in each row's label."""
    example = re.search(r"(?s)\n## (?:A worked example|算例)\n(.*?)\n## ", text_of(page))[1]
    rows = re.findall(r"(?m)^\| [^|]*`(\w+)` \| (.*) \|$", example)
    return {name: cells.replace(",", "").replace("−", "-").split(" | ") for name, cells in rows}


def regional_values(result):
    return result.cells.sort_values("x")


def capacity_values(result):
    cells = result.cells.sort_values("concentration_Cd")
    layers = ("capacity_general_Cd", "removal_general_Cd")
    return {
        **result.tables["targets"],
        **result.tables["soil_to_treat"],
        **{name: np.interp([25, 50, 100], cells["concentration_Cd"], cells[name]) for name in layers},
    }


def exposure_values(result):
    return {**result.tables["exposure_concentrations"], **result.tables["exposure_risks"]}


def groundwater_values(result):
    return {**result.tables["groundwater_protection"], **result.tables["groundwater_results"]}


def depth_values(result):
    assert result.summary["depth_method"] == "3d"
    return result.tables["open_boreholes"]


def sites_values(result):
    return result.tables["sites"].sort_values("name")


def inventory_values(result):
    facilities = result.tables["ranking"].query("kind == 'facility'").set_index("name")
    return result.tables["releases"].join(facilities[["soil_t_a", "rank"]], on="facility")


def ecology_values(result):
    ratios = result.tables["evidence"].pivot_table("rtr_weighted", index="site", columns="evidence")
    return result.tables["sites"].join(ratios, on="site")


@pytest.mark.filterwarnings("ignore::soilgrid.SoilgridWarning")
@pytest.mark.parametrize(
    ("page", "study", "values_of", "rows"),
    [
        ("regional.md", "example.toml", regional_values, 10),
        ("zh/regional.md", "example.toml", regional_values, 10),
        ("capacity.md", "study.toml", capacity_values, 5),
        ("exposure.md", "study.toml", exposure_values, 5),
        ("groundwater.md", "study.toml", groundwater_values, 6),
        ("depth.md", "study.toml", depth_values, 4),
        ("sites.md", "study.toml", sites_values, 6),
        ("inventory.md", "study.toml", inventory_values, 4),
        ("ecology.md", "study.toml", ecology_values, 6),
    ],
)
def test_an_example_that_was_worked_by_hand_is_what_a_run_gives(page, study, values_of, rows, tmp_path):
    save_files(f"docs/{page}", tmp_path)
    values, worked = values_of(soilgrid.run(tmp_path / study, cache=False)), worked_rows(f"docs/{page}")
    assert len(worked) == rows
    for name, printed in worked.items():
        decimals = max(len(number.partition(".")[2]) for number in printed)
        assert np.round(np.asarray(values[name], float), decimals).tolist() == list(map(float, printed)), name


@pytest.mark.parametrize("page", ["docs/regional.md", "docs/zh/regional.md"])
def test_the_least_regional_study_is_sound(page, tmp_path):
    """Those of the other kinds are their worked examples."""
    for name in ("county.gpkg", "samples.csv"):
        shutil.copy(COUNTY.parent / name, tmp_path)
    save_files(page, tmp_path)
    assert soilgrid.check(tmp_path).problems == []


@pytest.mark.usefixtures("common_cache")
def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(COUNTY.parent)
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text_of("docs/python.md"))), names)
    assert names["cells"]["Cd"].tolist() == pytest.approx(names["result"].cells["concentration_Cd"].tolist())


@pytest.mark.parametrize("name", [*KINDS, "step_by_step"])
@pytest.mark.usefixtures("common_cache")
def test_notebooks_run_and_show_the_pictures_that_they_store(name):
    def shown(notebook):
        return [[sorted(out["data"]) for out in cell.get("outputs", []) if "data" in out] for cell in notebook.cells]

    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4)
    stored = shown(notebook)
    nbclient.execute(notebook, cwd=ROOT / "notebooks")
    assert shown(notebook) == stored
    assert [["image/png", "text/plain"]] in stored
    overview = notebook.cells[1 if name in KINDS else -3]
    assert "data:image/png" in overview.outputs[-1]["data"]["text/html"]
    if name not in KINDS:  # the single steps against a run
        assert re.match(r"(\d+) of \1 cells .* at most (\de-1\d|0e)", notebook.cells[-1].outputs[0]["text"])
