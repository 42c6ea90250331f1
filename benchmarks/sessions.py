"""Twenty pages open in Chromium while the workers are busy: an action's time, and the memory.

An action is timed from the key or click until its answer is in the page. The server is this
script's own, on loopback, and shares the machine with its workers and the browser.
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.browser import serving
from tellurix_db.catalogue import Catalogue
from tellurix_db.records import RunState
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.examples.profile import example_data
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute

TARGET_S = 1.0
_EXPIRY_S = 45
"""Bokeh looks every 17 s for sessions that have been closed for 15 s."""
_LONG_RUNS = 12
_STAMP = """for (const kind of ["click", "keydown", "input"]) {
    document.addEventListener(kind, () => { window.acted = performance.now() }, true)
}"""
_SHOWN = """(words) => [...Bokeh.index.all_views()].some(
    (view) => view.shadow_el?.textContent.includes(words)
) && (performance.now() - window.acted) / 1e3"""

Action = Callable[[Page, int], str]
"""Does something that differs with the number, and returns the words that will answer it."""


def _enter(page: Page, label: str, words: str) -> None:
    named = page.locator("label", has_text=re.compile(f"^{label}"))
    field = page.locator(".bk-input-group", has=named).locator("input").first
    field.fill(words)
    field.press("Enter")


def _search(page: Page, number: int) -> str:
    _enter(page, "Search", f"needle{number % 40:02}")
    return f"Needle{number % 40:02}"


def _design_mesh(page: Page, number: int) -> str:
    _enter(page, "Starting resistivity", str(100 + number % 800))
    return f"A half-space of {100 + number % 800} Ωm"


def _turn(page: Page, number: int) -> str:
    _enter(page, "Strike", f"{20 + number % 600 / 10:.1f}")
    return f"{20 + number % 600 / 10:.1f}°"


def _rename(page: Page, number: int) -> str:
    _enter(page, "Name", f"Renamed {number}.")
    page.get_by_role("button", name="Save", exact=True).click()
    return f"Renamed {number}."


_TO_THE_START = "More settings", "Start, limits and locks"
_VISITS: list[tuple[str, str, tuple[str, ...], Action | None]] = [
    ("search the catalogue", "catalogue", (), _search),
    ("redesign the mesh", "invert?dataset=1", _TO_THE_START, _design_mesh),
    ("turn the data to another strike", "data?survey=1", (), _turn),
    ("rename a run", "run?id=1", ("Settings, notes and log",), _rename),
    ("watch a run", "run?id={running}", (), None),
]
"""What people do, where, and what they open there first."""


def fill(catalogue: Catalogue) -> None:
    """Store an inversion of the example and copies to search for, and queue long work."""
    survey = catalogue.surveys.add("Example", [("line.csv", write_table(example_data()).encode())])
    dataset = catalogue.datasets.freeze(survey.id, survey.name, ProfileSettings(), 0.05, 0.02)
    result = execute("occam", catalogue.datasets.data(dataset.id), {})
    names = ["Base", *(f"Needle{n:02}" for n in range(40)), *["Hay"] * 25]
    for name in names:
        catalogue.runs.add_finished(dataset.id, result, name)
    for seed in range(_LONG_RUNS):
        catalogue.runs.submit(dataset.id, "ensemble", {"count": 1000, "seed": seed}, model_run_id=1)


def running(catalogue: Catalogue) -> int:
    """Wait until a worker is busy, and return its run."""
    for _ in range(600):
        if runs := catalogue.runs.search(state=RunState.RUNNING).runs:
            return runs[0].id
        time.sleep(0.2)
    sys.exit("No worker is busy, so the figures would flatter.")


def opened(browser: Browser, url: str, count: int, run_id: int) -> Iterator[Page]:
    for _, path, first, _ in islice(cycle(_VISITS), count):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.add_init_script(_STAMP)
        page.goto(url + path.format(running=run_id))
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        for words in first:
            page.get_by_text(words, exact=True).click()
        yield page


def private_mb(process: psutil.Process) -> float:
    return float(process.memory_full_info().uss / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=20, choices=range(1, 41), metavar="N")
    parser.add_argument("--actions", type=int, default=3, help="in each session and wave")
    parser.add_argument("--waves", type=int, default=3, help="how often all open and close")
    parser.add_argument("--workers", type=int, default=min(2, os.cpu_count() or 1))
    options = parser.parse_args()
    chromium = os.environ.get("TELLURIX_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        sys.exit("This needs Chromium on PATH, or its path in TELLURIX_CHROMIUM.")
    seconds: dict[str, list[float]] = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        Catalogue(f"sqlite:///{folder}/catalogue.sqlite") as catalogue,
    ):
        fill(catalogue)
        with (
            serving(catalogue.url, Path(folder, "log"), options.workers) as url,
            sync_playwright() as playwright,
        ):
            [server] = [
                child for child in psutil.Process().children() if "serve" in child.cmdline()
            ]
            browser, number = playwright.chromium.launch(executable_path=chromium), 0
            print("| wave | server before (MB) | sessions open | after they close |")
            print("| --- | --- | --- | --- |")
            for wave in range(1, options.waves + 1):
                before = private_mb(server)
                pages = list(opened(browser, url, options.sessions, running(catalogue)))
                for _ in range(options.actions):
                    running(catalogue)
                    for page, (name, _, _, act) in zip(pages, cycle(_VISITS)):
                        if act:
                            words = act(page, number := number + 1)
                            shown = page.wait_for_function(_SHOWN, arg=words, polling=20)
                            seconds[name].append(shown.json_value())
                full = private_mb(server)
                for page in pages:
                    page.close()
                time.sleep(_EXPIRY_S)
                print(
                    f"| {wave} | {before:.0f} | {full:.0f} | {private_mb(server):.0f} |", flush=True
                )
    print(
        f"\n| {options.sessions} sessions | count | median (s) | 95th percentile (s) | target (s) |"
    )
    print("| --- | --- | --- | --- | --- |")
    for name, times in (seconds | {"every action": np.concatenate([*seconds.values()])}).items():
        median, slow = np.percentile(times, [50, 95])
        print(f"| {name} | {len(times)} | {median:.2f} | {slow:.2f} | {TARGET_S:g} |")


if __name__ == "__main__":
    main()
