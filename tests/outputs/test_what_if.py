"""The page's sliders against real runs of the study, with the page's own lines of TOML pasted in."""

import re
import tomllib
from importlib.resources import files

import numpy as np
import pytest
import shapely
from affine import Affine
from builders import GK, SOUTH, WEST, Town, at, box
from playwright.sync_api import expect

import soilgrid
from soilgrid.messages import recording
from soilgrid.models.breaks import natural_breaks
from soilgrid.models.normalise import robust_range
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.figures.scales import NO_DATA_COLOUR

SIDE = 12
CELLS = Affine(1000, 0, WEST, 0, -1000, SOUTH + 1000 * SIDE)
MOVES = {
    "risk.static_weight": 0.27,
    "risk.receptor_weights.population": 0.4,
    "pollutant.Pb.toxicity_weight": 44,
    'pollutant."Cr(VI)".toxicity_weight': 12.5,
    "pollutant.Cd.source_shares.traffic": 85,
}
UP, DOWN, GAP, SAME = "#d95f02", "#2166ac", "#555555", "#f1efe8"

# The commonest colour in the middle of each cell, since hatching and borders cross some.
COLOURS_ON_CANVAS = """(canvas, [places, rows, cols]) => {
  const { width, height } = canvas, zoom = 0.96 * Math.min(width / cols, height / rows);
  const pixels = canvas.getContext("2d").getImageData(0, 0, width, height).data;
  return places.map(([col, row]) => {
    const [x, y] = [width / 2 + (col - cols / 2) * zoom, height / 2 + (row - rows / 2) * zoom].map(Math.round);
    const counts = {};
    for (let dy = -5; dy <= 5; dy++) for (let dx = -5; dx <= 5; dx++) {
      const at = 4 * ((y + dy) * width + x + dx);
      const hex = "#" + [...pixels.slice(at, at + 3)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
      counts[hex] = (counts[hex] || 0) + 1;
    }
    return Object.keys(counts).sort((a, b) => counts[b] - counts[a])[0];
  });
}"""


@pytest.fixture(autouse=True)
def only_the_page(monkeypatch):
    monkeypatch.setattr("soilgrid.outputs.figures.pictures._render", lambda *_: ({}, Picture(b"", 6, 4, True), False))
    for writer in ("write_word", "_write_rasters", "write_dataset", "_write_vectors"):
        monkeypatch.setattr(f"soilgrid.outputs.publish.{writer}", lambda *_, **__: None)


def valley(folder, seed=1):
    """With cut cells and slivers, extreme values in a sliver, a loss, and gaps in a concentration and in farmland."""
    random, town = np.random.default_rng(seed), Town(folder)

    def raster(name, median, gap=None, in_sliver=None):
        values = median * random.lognormal(0, 0.6, (SIDE, SIDE))
        values[0, 4] = in_sliver or values[0, 4]
        if gap:
            values[gap] = np.nan
        return town.raster(name, values, transform=CELLS)

    corners = [(0, 0), (12, 0), (12, 7.3), (8.6, 11.02), (2.4, 11.02), (0, 9.1)]
    town.use("study", boundary=town.vector("valley", [shapely.Polygon([at(*corner) for corner in corners])]))
    town.use("population", path=raster("people", 300, in_sliver=9000))
    fields = (random.random((4 * SIDE, 4 * SIDE)) < 0.4).astype(float)
    fields[20:24, 8:16] = np.nan
    town.use("farmland", path=town.raster("fields", fields, transform=CELLS * Affine.scale(1 / 4)), classes=[1])
    town.use("ecological_zones", path=town.vector("reserve", [box(7.2, 1.5, 10.5, 4.4)]))
    roads = [shapely.LineString([at(*end) for end in ends]) for ends in random.uniform(0, SIDE, (9, 2, 2))]
    town.use("roads", path=town.vector("roads", roads))
    shares = {"traffic": 15, "agriculture": 60, "domestic": 25}
    town.use("pollutant.Cd", concentration=raster("cd", 0.3, in_sliver=8), source_shares=shares)
    town.use("pollutant.Pb", concentration=raster("pb", 60, gap=(8, 8)), leaching=raster("k2", 0.01))
    town.use('pollutant."Cr(VI)"', concentration=raster("cr", 1.5), toxicity_weight=2)
    town.use("risk", static_weight=0.6, receptor_weights={"population": 3, "ecological_zones": 0.7, "farmland": 1.1})
    return town.use("confidence", members=0).use("soil", ph=6.2)


@pytest.fixture
def town(tmp_path):
    return valley(tmp_path / "valley")


def paste(lines, study):
    """As the page says: each line under its heading, in place of the same key."""
    text = study.read_text(encoding="utf-8") + "\n"
    for section in lines.split("\n\n"):
        heading, *assignments = section.split("\n")
        if heading not in text:
            text += heading + "\n"
        before, body, after = re.fullmatch(rf"(?s)(.*?{re.escape(heading)}\n)(.*?)((?m:^\[).*|)", text).groups()
        for line in assignments:
            body = re.sub(rf"(?m)^{line.split()[0]} = .*\n", "", body) + line + "\n"
        text = before + body + after
    study.write_text(text, encoding="utf-8")
    return study


class Section:
    """The section "What if", as its reader sees it."""

    def __init__(self, page, folder):
        self.page, self.errors = page, []
        page.on("pageerror", lambda error: self.errors.append(error))
        page.goto((folder / "report.html").as_uri() + "#what-if")
        self.wait()

    def wait(self):
        self.page.wait_for_selector("#what-if[data-state]:not([aria-busy])", state="attached", timeout=20_000)
        assert self.errors == []

    def control(self, key, kind):
        return self.page.locator(f"[data-key='{key}'] [type={kind}]")

    def move(self, weights):
        for key, weight in weights.items():
            self.control(key, "number").fill(str(weight))
        self.wait()
        return self

    @property
    def state(self):
        return self.page.get_attribute("#what-if", "data-state")

    @property
    def status(self):
        return self.page.inner_text("#what-if-status")

    @property
    def toml(self):
        return self.page.input_value("#what-if-toml")

    def colours(self, canvas, result):
        west, south, east, north = result.summary["grid"]["bounds"]
        places = np.column_stack([result.cells["x"] - west, north - result.cells["y"]]) / 1000
        shape = (north - south) / 1000, (east - west) / 1000
        return self.page.locator(f"#what-if-{canvas}").evaluate(COLOURS_ON_CANVAS, [places.tolist(), *shape])

    def assert_maps(self, result, layer="risk_class"):
        palette = [NO_DATA_COLOUR, *result.summary["legends"][layer]["colours"]]
        assert self.colours("zones", result) == [palette[number] for number in classes(result, layer)]

    def assert_shows(self, rerun, run):
        self.assert_maps(rerun)
        now, before = classes(rerun), classes(run)
        moves = np.select([now == before, now * before == 0, now > before], [SAME, GAP, UP], DOWN)
        assert self.colours("moves", rerun) == moves.tolist()
        rows = self.page.locator("#what-if-areas tr").evaluate_all(
            "rows => rows.map((row) => [row.dataset.zone || 'exceeding', [...row.cells].map((td) => td.textContent)])"
        )
        rows = dict(rows)
        for result, area_column, people_column in ((run, 1, 5), (rerun, 2, 6)):
            for zone in result.tables["zones"].itertuples():
                assert rows[str(zone.risk_class)][area_column] == f"{zone.area_km2:,.1f}"
                assert rows[str(zone.risk_class)][people_column] == f"{zone.people:,.0f}"
        exceeding_km2 = rerun.cells["area_km2"] @ rerun.cells["protected_exceeding"]
        assert rows["exceeding"][2] == f"{exceeding_km2:,.1f}"
        if rerun is not run:
            moved_km2 = rerun.cells["area_km2"][now != before].sum()
            assert moved_km2 > 0
            assert (
                f"not the run's result. Cells in another zone: {sum(now != before)} ({moved_km2:.1f} km²)"
                in self.status
            )

    def assert_refuses(self, reason, result):
        assert self.state == "refused" and reason in self.status
        assert set(self.colours("zones", result) + self.colours("moves", result)) == {"#000000"}  # clear
        assert self.page.inner_text("#what-if-areas") == ""


def classes(result, layer="risk_class"):
    return result.cells[layer].fillna(0).to_numpy(int)


def opened(page, town):
    run = soilgrid.run(town.study, town.folder / "results")
    return Section(page, town.folder / "results"), run


def with_reference(town):
    earlier = valley(town.folder.with_name("earlier"), seed=2).use("risk", classes=4)
    soilgrid.run(earlier.study, town.folder / "earlier")
    town.use("risk", reference="earlier")


def with_shares_by_cell(town):
    traffic = town.raster("traffic", np.arange(SIDE**2).reshape(SIDE, SIDE), transform=CELLS)
    for name in ("Cd", "Pb"):
        town.use(f"pollutant.{name}", source_shares={"traffic": traffic, "agriculture": 40, "domestic": 7})


def with_apportioned_shares(town):
    del town.sections["pollutant.Cd"]["source_shares"]
    rows = "source,Cd,Pb,Cr(VI)\ntraffic,0,37,0\nagriculture,41,13,0\ndomestic,22,7,0\nnatural,37,43,100\n"
    town.use("apportionment", shares=town.table("shares", rows))


def with_nearly_even_lead(town):
    lead = 60 + 1e-6 * np.random.default_rng(3).random((SIDE, SIDE))
    town.use("pollutant.Pb", concentration=town.raster("pb", lead, transform=CELLS))


CONFIGURATIONS = {
    "values that four bytes cannot tell apart": with_nearly_even_lead,
    "robust in five classes": lambda town: town.use("risk", scale="robust", classes=5),
    "standard with raw PLI": lambda town: town.use("risk", scale="standard", raw_pli=True, classes=2),
    "a reference": with_reference,
    "shares by cell": with_shares_by_cell,
    "apportioned shares": with_apportioned_shares,
}


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_the_sliders_give_the_zones_of_a_rerun(name, town, page):
    CONFIGURATIONS[name](town)
    section, run = opened(page, town)
    assert (section.state, section.toml) == ("run", "")
    assert run.cells["boundary_sliver"].any() and run.cells["risk_class"].isna().any()
    section.move(MOVES).assert_shows(soilgrid.run(paste(section.toml, town.study)), run)


def test_a_weight_of_0_drops_a_layers_gaps_and_one_from_0_brings_its_layer_in(town, page, monkeypatch):
    monkeypatch.setattr("soilgrid.outputs.reports.page.MOST_VALUES", 0)  # as in a province
    monkeypatch.setattr("soilgrid.outputs.reports.page.MOST_EXACT_VALUES", 0)
    for name in ("Cd", "Pb", '"Cr(VI)"'):
        town.use(f"pollutant.{name}", source_shares={"traffic": 0, "agriculture": 0, "domestic": 3})
    section, run = opened(page, town)
    section.move({"risk.receptor_weights.farmland": 0, "pollutant.Cd.source_shares.traffic": 6})
    rerun = soilgrid.run(paste(section.toml, town.study))
    assert (run.cells["irc"].isna().sum(), rerun.cells["irc"].isna().sum()) == (3, 1)
    section.assert_shows(rerun, run)
    expect(page.locator("#what-if")).to_contain_text("nine digits")


def test_the_keyboard_moves_a_slider_and_resets_it(town, page):
    requests = []
    page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    section, run = opened(page, town)
    section.assert_shows(run, run)
    doubled = {"population": 6, "ecological_zones": 1.4, "farmland": 2.2}
    section.move({f"risk.receptor_weights.{key}": weight for key, weight in doubled.items()})
    assert "Cells in another zone: 0 (" in section.status  # computed, and not the stored zones
    page.focus("#what-if-reset")
    for key in ("Enter", "Tab", "Tab", "PageUp", "PageUp", "ArrowRight"):
        page.keyboard.press(key)
    section.wait()
    assert (section.state, section.toml) == ("changed", "[risk]\nstatic_weight = 0.81")
    section.assert_shows(soilgrid.run(paste(section.toml, town.study)), run)
    page.press("#what-if-zones", "Enter")
    expect(page.locator("#what-if-cell")).to_contain_text(re.compile(r"Cell \d+ · .* → "))
    page.press("#what-if-reset", "Space")
    section.wait()
    assert (section.state, section.toml, section.status) == ("run", "", "These are the run's own weights and zones.")
    section.assert_shows(run, run)
    assert len(requests) == 1


def test_weights_that_a_run_refuses_give_no_map(town, page):
    with_reference(town)
    section, run = opened(page, town)
    no_sources = {f"pollutant.Cd.source_shares.{key}": 0 for key in ("traffic", "agriculture", "domestic")}
    for weights, reason in (
        ({"risk.receptor_weights.ecological_zones": 0}, "same layers as its reference"),
        (no_sources, "all 0"),
        ({"pollutant.Pb.toxicity_weight": 0}, "marked box"),
        ({"risk.static_weight": 1.2}, "marked box"),
        ({"risk.receptor_weights.farmland": ""}, "marked box"),
    ):
        page.click("#what-if-reset")
        section.move(weights).assert_refuses(reason, run)
        assert section.toml == ""
    town.sections["risk"]["receptor_weights"]["ecological_zones"] = 0
    with pytest.raises(soilgrid.InputError, match="only one of the two studies uses ecological_zone"):
        soilgrid.run(town.study)


def test_tied_breaks_and_fewer_zones_are_left_to_a_run(tmp_path, page):
    """Concentration alone rises in even steps, which can be classed in several ways. The load alone has two values."""
    town = Town(tmp_path / "town").use("risk", classes=4, receptor_weights={"population": 0, "ecological_zones": 1})
    town.use("ecological_zones", path=town.vector("reserve", [box(0, 0, 3, 2), box(1, 2, 3, 3)]))
    town.use("settlements", path=town.vector("village", [box(1.2, 1.2, 1.8, 1.8)]))
    section, run = opened(page, town)
    section.move({"risk.static_weight": 1}).assert_refuses("two sets of breaks", run)
    section.move({"risk.static_weight": 0}).assert_refuses("another number of zones", run)
    assert classes(soilgrid.run(paste(section.toml, town.study))).max() == 2


def test_a_page_that_cannot_reproduce_its_run_shows_no_other_zones(town, page):
    run, report = soilgrid.run(town.study, town.folder / "results"), town.folder / "results" / "report.html"
    report.write_bytes(report.read_bytes().replace(b'"is_robust": false', b'"is_robust": true'))
    Section(page, report.parent).move(MOVES).assert_refuses("could not reproduce", run)


def test_priority_follows_the_receptors_and_asks_for_a_run_when_the_hazard_changes(town, page):
    random = np.random.default_rng(4)
    places = random.uniform(0, 9, (80, 2))
    rows = [f"{at(x, y)[0]},{at(x, y)[1]},{900 + 200 * x + random.uniform(0, 300)}" for x, y in places]
    town.use("land_prices", path=town.table("sales", "\n".join(["x,y,price", *rows])), crs=GK)
    section, run = opened(page, town)
    page.select_option("#what-if-layer", "priority")
    section.move({"risk.receptor_weights.farmland": 9})
    rerun = soilgrid.run(paste(section.toml, town.study))
    assert (classes(rerun, "priority") != classes(run, "priority")).any()
    section.assert_maps(rerun, "priority")
    expect(page.locator("#what-if-no-priority")).to_be_hidden()
    section.move({"risk.static_weight": 0.2})
    expect(page.locator("#what-if-no-priority")).to_be_visible()
    section.assert_maps(soilgrid.run(paste(section.toml, town.study)))


def test_a_pool_has_sliders_only_where_the_page_holds_all_its_cells(town, page):
    by = f"{town.folder / town.vector('halves', [box(0, 0, 5.5, 12), box(5.5, 0, 12, 12)], name=['west', 'east'])}:name"
    soilgrid.batch(town.study, town.folder / "regions", by=by, pool=True)
    soilgrid.batch([town.study, valley(town.folder.with_name("other"), 2).study], town.folder / "studies", pool=True)
    for folder, advice in (("regions/west", "folder mosaic"), ("studies/valley", "run the batch again")):
        page.goto((town.folder / folder / "report.html").as_uri())
        expect(page.locator("#what-if")).to_contain_text(advice)
        assert page.locator("#what-if input").count() == 0
    run, section = soilgrid.run(town.study), Section(page, town.folder / "regions" / "mosaic")
    section.move(MOVES).assert_shows(soilgrid.run(paste(section.toml, town.study)), run)


def test_the_section_speaks_chinese(town, page):
    section, _ = opened(page, town.use("study", language="zh"))
    section.move(MOVES)
    assert re.search(r"不是本次运行的结果。有 \d+ 个网格（[\d.]+ km²）", section.status)
    assert tomllib.loads(section.toml)["pollutant"]["Cr(VI)"] == {"toxicity_weight": 12.5}
    assert not re.search(r"[a-z]{3}|[{}]", page.inner_text("#what-if"))


def test_a_study_with_no_weight_to_move_has_no_section(tmp_path):
    town = Town(tmp_path / "town")
    del town.sections["population"]
    soilgrid.run(town.study, tmp_path / "results")
    assert 'id="what-if"' not in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")


def test_the_pages_breaks_and_percentiles_are_those_of_ckmeans_and_numpy(page):
    page.add_script_tag(content=(files("soilgrid.outputs") / "templates" / "zoning.js").read_text(encoding="utf-8"))
    random, cases = np.random.default_rng(5), []
    for _ in range(60):
        values = random.normal(size=random.choice([1, 2, 7, 60, 400])) * random.lognormal(0, 2)
        values = random.choice([np.exp(values.clip(-9, 9)), values, random.choice(values[:5], len(values))])
        values[random.random(len(values)) < random.choice([0, 0.5, 0.99])] = values.min()
        cases.append((values.tolist(), int(random.integers(2, 10))))
    answers = page.evaluate(
        """(cases) => cases.map(([values, classes]) =>
             [robustRange(Float64Array.from(values)), naturalBreaks(Float64Array.from(values).sort(), classes)])""",
        cases,
    )
    assert sum(breaks["isTied"] for _, breaks in answers) <= 3
    for (values, count), (limits, breaks) in zip(cases, answers, strict=True):
        assert tuple(limits) == robust_range(values)
        with recording():
            assert breaks["isTied"] or tuple(breaks["bounds"]) == natural_breaks(values, count).upper_bounds
