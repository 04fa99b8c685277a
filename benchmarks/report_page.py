"""Opening a report in Chromium: python benchmarks/report_page.py FOLDER/results/report.html

benchmarks/province.py leaves the province's there. Each figure is the median of three new browsers.
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

NEXT_FRAME = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def renderer_mb():
    """Resident memory of the largest process that holds a page."""
    children = psutil.Process().children(recursive=True)
    return max(child.memory_info().rss for child in children if "--type=renderer" in " ".join(child.cmdline())) / 1e6


def opened(driver, report):
    with driver.chromium.launch(executable_path=shutil.which("chromium")) as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        blank_mb, start = renderer_mb(), time.perf_counter()
        page.goto(report.as_uri(), wait_until="commit")
        page.wait_for_selector("#map[data-layer]", state="attached", timeout=120_000)
        page.evaluate(NEXT_FRAME)
        seconds, first_mb = time.perf_counter() - start, renderer_mb()
        for picture in page.locator("img").all():
            picture.scroll_into_view_if_needed()
            page.evaluate(NEXT_FRAME)
        return seconds, blank_mb, first_mb, renderer_mb()


if __name__ == "__main__":
    report = Path(sys.argv[1]).absolute()
    with sync_playwright() as driver:
        seconds, blank_mb, first_mb, read_mb = np.median([opened(driver, report) for _ in range(3)], axis=0)
    print(f"{report.stat().st_size / 1e6:.0f} MB; the first map after {seconds:.1f} s")
    print(f"the page's process: {blank_mb:.0f} MB blank, {first_mb:.0f} MB then, {read_mb:.0f} MB after every picture")
