"""Time changes in Chromium: on an ensemble of the standard problem, and on a large volume.

Each time runs from the user's action until the last plot that it changes has been painted.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright
from scipy.ndimage import gaussian_filter

from benchmarks import standard_problem as standard
from benchmarks.earths.arrays import make_array, on_the_globe
from tellurix_db.catalogue import Catalogue
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.external_results import add_result
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import Frame
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.meshing.grading import growing
from tellurix_engine.earth.model import Model
from tellurix_engine.runs.request import execute

TARGET_S = 0.3
REGION = [-44e3, -4e3, 4e3, 32e3]
"""Round the deep conductor."""
_QUIET_MS = 1000
_WATCH = """() => {
    window.stamps = {}
    for (const kind of ["click", "keydown", "pointerup"]) {
        document.addEventListener(kind, () => { stamps.action ??= performance.now() }, true)
    }
    const painted = () => requestAnimationFrame(() => { stamps.paint = performance.now() })
    for (const view of Bokeh.index.all_views()) {
        if (view.model.type === "Figure") view.repainted.connect(painted)
    }
    for (const model of Bokeh.documents[0].all_models) {
        if (model.type !== "ColumnDataSource") continue
        for (const signal of [model.change, model.properties.data.change]) {
            signal.connect(() => { stamps.data = performance.now() })
        }
    }
}"""
_MAP_CORNER = """() => {
    const view = [...Bokeh.index.all_views()].find((each) => each.model.match_aspect)
    const box = view.canvas_view.el.getBoundingClientRect()
    return [box.left + view.frame.bbox.left, box.top + view.frame.bbox.top]
}"""
_SETTLED = f"stamps.paint > stamps.data && performance.now() - stamps.paint > {_QUIET_MS}"


@contextmanager
def serving(database: str, log: Path, workers: int = 1) -> Iterator[str]:
    """Run a server on a catalogue, and yield its address."""
    command = [sys.executable, "-m", "tellurix", "serve", "--port", "0", "--workers", str(workers)]
    with log.open("w") as output:
        server = subprocess.Popen([*command, "--db", database], stdout=output, stderr=output)
    try:
        while not (found := re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())):
            if server.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.1)
        yield found[0]
    finally:
        server.terminate()
        server.wait()


def queue_ensemble(catalogue: Catalogue, members: int) -> RunRecord:
    """Store an inversion on the standard problem's own mesh, and queue an ensemble of it."""
    files = [("data.csv", (standard.FOLDER / "data.csv").read_bytes())]
    survey = catalogue.surveys.add("Standard problem", files, "Benchmarks")
    dataset = catalogue.datasets.freeze(survey.id, survey.name, ProfileSettings(), 0.0, 0.02)
    settings = {"error_floor": 0, "target_rms": 1.05}
    start = Model.uniform(standard.load()[1].mesh, 100.0)
    result = execute("occam", catalogue.datasets.data(dataset.id), settings, start)
    base = catalogue.runs.submit(dataset.id, "occam", settings)
    ticket = catalogue.queue.claim()
    assert ticket is not None
    catalogue.queue.finish(ticket, result)
    asked = {"region": REGION, "count": members}
    return catalogue.runs.submit(dataset.id, "ensemble", asked, model_run_id=base.id)


def large_volume(turn_deg: float) -> Result:
    """Return a small array's start, with 500,000 cells of smooth noise in place of its model."""
    frame = Frame(45.0, 10.0, turn_deg)
    data = on_the_globe(make_array(11, side=3, periods=4, cells=2).data, frame)
    start = execute("occam", data, {"max_iterations": 0, "cells_between_sites": 2})
    core, padding = np.linspace(-1e3, 5e3, 85), growing(100, 100e3, 2)[:8]
    across = np.r_[core[0] - padding[::-1], core, core[-1] + padding]
    mesh = Mesh(across, np.append(0, 10 * np.cumsum(1.12 ** np.arange(50))), across)
    noise = gaussian_filter(np.random.default_rng(0).standard_normal(mesh.shape), 2)
    return replace(start, models={"model": Model(mesh, 100 * 10 ** (noise / noise.std()), frame)})


def timed(page: Page, act: Callable[[int], object], rounds: int) -> list[float]:
    """Return the seconds that each round of an action takes to show."""
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
    page.wait_for_timeout(3 * _QUIET_MS)
    page.evaluate(_WATCH)
    seconds = []
    for number in range(rounds):
        page.evaluate("window.stamps = {}")
        act(number)
        page.wait_for_function(_SETTLED, polling=100)
        seconds.append(page.evaluate("stamps.paint - stamps.action") / 1e3)
    return seconds


def measure(page: Page, rounds: int) -> Iterator[tuple[str, list[float]]]:
    """Time each kind of change on an ensemble's open page."""

    def enter(label: str, value: int) -> None:
        field = page.locator(".bk-input-group", has_text=label).locator("input")
        field.fill(str(value))
        field.press("Enter")

    page.locator(".bk-tab", has_text="Members").click()
    following = page.get_by_role("button", name="Next", exact=True)
    following.wait_for()
    yield "next member", timed(page, lambda _: following.click(), rounds)
    page.locator(".bk-tab", has_text="Maps").click()
    page.get_by_text("Click a map").wait_for()
    yield "another percentile", timed(page, lambda n: enter("Percentile", 5 + n % 2 * 90), rounds)
    page.locator(".bk-tab", has_text="Counting map").click()
    page.get_by_text("Where the map is dark").wait_for()
    yield "another counting map", timed(page, lambda n: enter("Count members", 11 + n), rounds)


def measure_volume(page: Page, rounds: int) -> Iterator[tuple[str, list[float]]]:
    """Time each kind of change on a volume's open page."""
    for name, label in (("next depth slice", "Slice"), ("next section", "Section at x")):
        slider = page.get_by_role("slider", name=label)
        slider.wait_for()
        yield name, timed(page, lambda _, own=slider: own.press("ArrowRight"), rounds)  # type: ignore[misc]
    left, top = page.evaluate(_MAP_CORNER)

    def draw(number: int) -> None:
        page.mouse.move(left + 50 + 30 * (number % 8), top + 30)
        page.mouse.down()
        page.mouse.move(left + 300 - 30 * (number % 8), top + 300, steps=3)
        page.mouse.up()

    yield "another line", timed(page, draw, rounds)


def report(title: str, measured: Iterator[tuple[str, list[float]]]) -> None:
    print(f"| {title} | median (s) | slowest (s) | target (s) |")
    print("| --- | --- | --- | --- |")
    for name, times in measured:
        print(f"| {name} | {np.median(times):.3f} | {max(times):.3f} | {TARGET_S} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=200, help="of the ensemble; 0 leaves it out")
    parser.add_argument("--rounds", type=int, default=9, help="how often each change is timed")
    options = parser.parse_args()
    chromium = os.environ.get("TELLURIX_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        sys.exit("This needs Chromium on PATH, or its path in TELLURIX_CHROMIUM.")
    with (
        tempfile.TemporaryDirectory() as folder,
        Catalogue(f"sqlite:///{folder}/catalogue.sqlite") as catalogue,
    ):
        volumes = {
            f"500,000 cells, {name}": add_result(catalogue, large_volume(turn), name, name)[0]
            for name, turn in (("x north", 0.0), ("turned", 30.0))
        }
        run = queue_ensemble(catalogue, options.members) if options.members else None
        with serving(catalogue.url, Path(folder, "log")) as url, sync_playwright() as playwright:
            while run and not (run := catalogue.runs.get(run.id)).state.is_over:
                time.sleep(0.5)
            if run and run.state != RunState.FINISHED:
                sys.exit(f"The ensemble failed. {run.error}")
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            if run:
                page.goto(f"{url}run?id={run.id}")
                report(f"{options.members} members", measure(page, options.rounds))
            for title, volume in volumes.items():
                page.goto(f"{url}run?id={volume.id}")
                report(title, measure_volume(page, options.rounds))


if __name__ == "__main__":
    main()
