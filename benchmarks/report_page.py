"""A report's size, and how long Chromium takes to open it and to move its year.

python -m benchmarks.report_page REPORT.html
"""

import shutil
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"

if __name__ == "__main__":
    path = Path(sys.argv[1]).resolve()
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        print(f"{path.stat().st_size / 1e6:.1f} MB")
        steps = {"Opens": lambda: page.goto(path.as_uri()), "Moves a year": lambda: page.press("#year", "ArrowRight")}
        for name, step in steps.items():
            start_s = time.perf_counter()
            step()
            page.evaluate(_PAINTED)
            print(f"{name} in {time.perf_counter() - start_s:.2f} s")
