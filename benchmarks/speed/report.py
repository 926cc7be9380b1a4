"""The report of 400 units, an hour and 8 million spikes: the cost of writing it, and of showing it in Chromium.

The results are those of four simulated cells, repeated, because only their size matters here.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import spikeloom
from benchmarks.machine import SPIKELOOM, Missing, measured
from benchmarks.table import Peers, Row
from spikeloom import Array, Recording, Result, Unit
from spikeloom.simulate.axona import write_axona
from spikeloom.simulate.session import DEMO_CELLS, simulate

N_UNITS, N_SPIKES, DURATION_S = 400, 20_000, 3600.0
NAMES = [f"u{number}" for number in range(N_UNITS)]
NEXT_UNIT = """() => new Promise((resolve) => {
  const start = performance.now();
  const painted = () => requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - start) / 1000)));
  addEventListener("hashchange", painted, { once: true });
  dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
})"""


def repeated(result: Result) -> Result:
    def table(few: pd.DataFrame) -> pd.DataFrame:
        if "unit" not in few or not len(few):
            return few
        return few.iloc[np.arange(N_UNITS) % len(few)].assign(unit=NAMES).reset_index(drop=True)

    def array(few: Array) -> Array:
        if next(iter(few.axes)) != "unit":
            return few
        values = few.values[np.arange(N_UNITS) % len(few.values)]
        return Array(
            [np.resize(row, N_SPIKES) for row in values] if few.ragged else values,
            {**few.axes, "unit": NAMES},
            unit=few.unit,
            description=few.description,
            ragged=few.ragged,
        )

    many = Result(
        table(result.table),
        tables={name: table(few) for name, few in result.tables.items()},
        arrays={name: array(few) for name, few in result.arrays.items()},
        descriptions=result.descriptions,
    )
    return many._with_provenance(result.provenance.model_copy(update={"digest": many._digest(), "used": ()}))


def fabricate(folder: Path) -> Path:
    raw = write_axona(simulate({1: DEMO_CELLS[2]}, DURATION_S), folder / "raw", "few")
    options = ["--set", "n_shuffles=19", "--set", "arena_width_cm=180", "--no-report"]
    measured([*SPIKELOOM, "analyse", raw, "-o", folder, *options])
    few, rng = spikeloom.open(folder / "few.nwb"), np.random.default_rng(0)
    units = [Unit(name, np.sort(rng.uniform(0, DURATION_S, N_SPIKES))) for name in NAMES]
    spikeloom.write(Recording(name="many", units=units, tracking=few.raw_tracking), path := folder / "many.nwb")
    many = spikeloom.open(path)
    for name in few.results:
        many._store.save(repeated(few.result(name)), lambda _: None)
    return path


def browser_rows(report: Path) -> Iterator[Row]:
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        raise Missing("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        opening_s = []
        for _ in range(3):
            page = browser.new_page(offline=True, viewport={"width": 1366, "height": 768})
            start = time.perf_counter()
            page.goto(report.as_uri())
            page.locator(".tile canvas:not([width='1'])").first.wait_for()
            opening_s.append(time.perf_counter() - start)
        page.locator(".tile").first.click()
        page.locator("#unit h1").wait_for()
        steps_s = [page.evaluate(NEXT_UNIT) for _ in range(21)]
        browser.close()
    yield Row("Chromium shows its gallery", float(np.median(opening_s)), wall=True)
    yield Row("Chromium shows the next unit", float(np.median(steps_s)), wall=True)


def rows(peers: Peers) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        path, report = fabricate(Path(name)), Path(name, "report.html")
        _, cpu_s, peak_mb = measured([*SPIKELOOM, "report", path, "-o", report])
        yield Row(f"`report` of 400 units, which is {report.stat().st_size / 1e6:.1f} MB", cpu_s, peak_mb)
        yield from browser_rows(report)
