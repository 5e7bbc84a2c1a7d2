"""The add-in for Mac and the web, in Chromium: what it downloads, and its times over the native."""

import gzip
import json
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.startup import FIRST_FIT, elapsed
from benchmarks.timing import Figure
from mortxl.hosts.web.static_site import write_site
from tests.support import example, population, xl
from tests.web.browser import Visit, chromium, has_browser, serving

# The page's own round trip to its worker. office.js adds up to half a second to each link.
_WARM = """async (data) => {
    const { ask } = await import("./page/engine.js");
    const call = async (name, ...args) => {
        const cells = args.map((arg) => (arg === null || Array.isArray(arg) ? arg : [[arg]]));
        return (await ask(["formula", name, cells, 1900, 0], { label: name })).cells;
    };
    const times = [];
    for (const [deaths, exposure, window] of JSON.parse(data)) {
        const start = performance.now();
        const fit = await call("LC_FIT", deaths, exposure, window);
        const table = await call("COHORT_QX", await call("LC_FORECAST", fit, 2100), 1960);
        const [[annuity]] = await call("ANNUITY_DUE", table, 65, 0.03, null, null, 12);
        if (!(annuity > 10)) throw new Error("No annuity");
        times.push((performance.now() - start) / 1000);
    }
    return Math.min(...times);
}"""


def gzipped_mb(files) -> float:
    return sum(len(gzip.compress(file.read_bytes(), 6)) for file in files) / 1e6


def native_chain(deaths, exposure, window) -> float:
    start = time.perf_counter()
    table = xl.COHORT_QX(xl.LC_FORECAST(xl.LC_FIT(deaths, exposure, window), 2100), 1960)
    xl.ANNUITY_DUE(table, 65, 0.03, None, None, 12)
    return time.perf_counter() - start


def measure() -> Iterator[Figure]:
    if not has_browser():
        print("web: left out. Run .ci/web first.")
        return
    with TemporaryDirectory() as folder:
        site = Path(folder)
        write_site(site, "https://example.com/mortxl")
        yield Figure("the whole site, MB gzipped", gzipped_mb(site.rglob("*.*")), at_most=40)
        with serving(site) as server, chromium() as browser:
            yield from _in_browser(site, server, browser)


def _in_browser(site, server, browser) -> Iterator[Figure]:
    first, starts = (example("Deaths"), example("Exposure")), []
    for _ in range(3):
        while browser.contexts:  # each start has an empty cache
            browser.contexts[0].close()
        native = elapsed(FIRST_FIT)
        excel = Visit(browser, server, in_excel=True)
        assert excel.call("LC_FIT", *first)[0][0] == "mortxl fit v2"
        starts.append((excel.page.evaluate("performance.now()") / 1000, native))  # since loading
    fetched = [site / name for name in set(server.asked)]
    yield Figure("the first formula, MB gzipped", gzipped_mb(fetched), at_most=15)
    ours, native = map(min, zip(*starts, strict=True))
    yield Figure(f"the first formula ({ours:.1f} s), over native", ours / native, at_most=5)

    # Each run has its own window, so that none is answered from memory.
    deaths, exposure = population("ew_male")
    windows = (f"from_age=60; to_age=90; from_year={1961 + run}" for run in range(8))
    data = [(deaths, exposure, window) for window in windows]
    ours = excel.page.evaluate(_WARM, json.dumps(data))
    native = min(native_chain(*each) for each in data)
    name = f"a warm fit, forecast, table and annuity ({ours * 1000:.0f} ms), over native"
    yield Figure(name, ours / native, at_most=10)

    start = time.perf_counter()
    assert excel.call("STATE_SPACE_FIT", deaths, exposure)[0][0] == "mortxl fit v2"
    yield Figure("a state-space fit to all ages, in s", time.perf_counter() - start, at_most=1)
