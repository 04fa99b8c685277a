import geopandas as gpd
import pytest
from playwright.sync_api import expect

import soilgrid


def test_the_page_works_offline_and_shows_a_cells_values(county, page):
    requests, errors, address = [], [], (county / "report.html").as_uri()
    page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto(address)
    canvas, panel, result = page.locator("#map"), page.locator("#cell"), soilgrid.open_result(county)
    expect(canvas).to_have_attribute("data-layer", "risk_class")
    cells = gpd.read_file(county / "grid.gpkg", layer="cells")
    cell, (west, south, east, north) = cells.loc[cells["diffusion"].idxmax()], cells.total_bounds
    width, height = canvas.evaluate("canvas => [canvas.clientWidth, canvas.clientHeight]")
    per_m = 0.96 * min(width / (east - west), height / (north - south))
    place = {
        "x": width / 2 + (cell.x - (west + east) / 2) * per_m,
        "y": height / 2 - (cell.y - (south + north) / 2) * per_m,
    }
    canvas.click(position=place)
    expect(panel).to_have_attribute("data-cell", str(cell.cell_id))
    assert float(panel.locator("[data-layer=irc] td.number").inner_text()) == pytest.approx(cell.irc, rel=1e-5)
    shares = [float(text.rstrip("%")) for text in panel.locator("#terms td:last-child").all_inner_texts()]
    assert shares == pytest.approx(100 * result.explain(cell_id=cell.cell_id).terms["share"], abs=0.051)
    expect(panel).to_contain_text("Lead-zinc smelter")

    page.select_option("#layer", "erosion")
    assert float(panel.locator("[data-layer=erosion] td.number").inner_text()) == pytest.approx(cell.erosion, rel=1e-5)
    canvas.hover(position=place)
    page.mouse.wheel(0, -100)
    page.mouse.down()
    corner = canvas.bounding_box()
    page.mouse.move(corner["x"] + place["x"] - 1250 * per_m, corner["y"] + place["y"], steps=3)
    page.mouse.up()
    canvas.click(position=place)
    expect(panel).to_have_attribute("data-cell", str(cell.cell_id + 1))
    assert (requests, errors) == ([address], [])
