import re
import shlex
import shutil

import geopandas as gpd
import nbclient
import nbformat
import pandas as pd
import pytest
from builders import COUNTY, ROOT
from typer.testing import CliRunner

import soilgrid
from soilgrid.cli.app import app
from soilgrid.runs.kinds import KINDS

PAGES = [*sorted(ROOT.glob("README*.md")), *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def anchors_of(page):
    titles = re.findall(r"(?m)^#+ (.*)", text_of(page))
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), anchor


def test_both_readmes_link_to_every_page_and_install_as_ci_does():
    for readme in map(text_of, ("README.md", "README.zh.md")):
        assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
        demo, test = re.findall(r"(?m)^    (python .*)", readme)
        assert demo in text_of(".ci/run") and test in text_of(".ci/run")


def bring_own_files(folder):
    shutil.copytree(COUNTY.parent, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("study.toml"))
    gpd.read_file(folder / "county.gpkg", layer="boundary").to_file(folder / "boundary.shp")
    pd.read_csv(folder / "samples.csv", comment="#").to_excel(folder / "检测结果.xlsx", index=False)


@pytest.mark.parametrize("page", ["README.md", "README.zh.md", "docs/tutorial.md"])
def test_a_reader_can_follow_the_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, keys = tmp_path / "my-county" / "study.toml", ""
    for line, more_keys in re.findall(r"(?m)^    soilgrid (.*)|^```toml\n([^`]*)", text_of(page)):
        if line:
            done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
            assert done.exit_code == 0, done.output
        else:
            bring_own_files(study.parent)
            study.write_text(keys := keys + more_keys, encoding="utf-8")
    # The sample county's smelter is there.
    assert soilgrid.open_result("results").explain(113.50, 26.54, crs="EPSG:4490").values["risk_class"] == 3


def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(COUNTY.parent)
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", text_of("docs/python.md"))), names)
    assert names["cells"]["Cd"].tolist() == pytest.approx(names["result"].cells["concentration_Cd"].tolist())


@pytest.mark.parametrize("kind", KINDS)
def test_notebooks_run_and_show_the_pictures_that_they_store(kind):
    def shown(notebook):
        return [[sorted(out["data"]) for out in cell.get("outputs", []) if "data" in out] for cell in notebook.cells]

    notebook = nbformat.read(ROOT / "notebooks" / f"{kind}.ipynb", 4)
    stored = shown(notebook)
    nbclient.execute(notebook, cwd=ROOT / "notebooks")
    assert shown(notebook) == stored
    assert [["image/png", "text/plain"]] in stored
    assert "data:image/png" in notebook.cells[1].outputs[-1]["data"]["text/html"]
