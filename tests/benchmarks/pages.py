"""Each dashboard in Chromium: opening it, a slider step until it is painted, and its kernel's memory."""

import statistics
import sys
import time

from tests.browser import harness
from tests.browser.dashboard import open_dashboard, settle, slider

# The slider that changes the problem itself, and the query that makes it show.
SLIDERS = {
    "oscillator": ("Mass m", {}),
    "zero_deflation": ("Damping factor", {}),
    "imaginary_deflation": ("Damping factor", {}),
    "hyperbolic": ("Damping factor", {}),
    "damping_design": ("Damping t", {}),
    "workbench": ("Viscosity 1", {"added": 1}),
    "tutorial": ("Viscosity", {}),
    "reproduction": (None, {}),
    "rod": ("Viscosity", {}),
}
SMALL_TARGETS, ROD_TARGETS = (5, 150, 200), (8, 400, 600)
OPENINGS = 3
STEPS = 15
PAUSE_MS = 600

# From the input event to the frame after every plot on the first screen has been drawn again.
ONE_STEP = """async (slider) => {
  const plots = [...document.querySelectorAll("[data-drawn]")].filter((plot) => {
    const box = plot.getBoundingClientRect();
    return plot.checkVisibility() && box.top + box.height / 2 < innerHeight;
  });
  const redrawn = plots.map((plot) => new Promise((resolve) =>
    new MutationObserver(resolve).observe(plot, { attributeFilter: ["data-drawn"] })));
  const start = performance.now();
  slider.stepUp();
  slider.dispatchEvent(new Event("input"));
  await Promise.all(redrawn);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - start;
}"""


def opening_seconds(browser, server, url):
    """To the first plot, for a visitor whose browser has nothing cached."""
    server.wait_for_kernels(0)
    with harness.visit(browser) as page:
        start = time.perf_counter()
        page.goto(url, wait_until="commit")
        page.wait_for_function(
            "document.querySelector('[data-drawn]') && !document.querySelector('#qep-loading')"
        )
        return time.perf_counter() - start


def step_and_memory(browser, server, url, label):
    """The median milliseconds of a step, and the kernel's resident MB after all steps."""
    server.wait_for_kernels(0)
    with harness.visit(browser) as page:
        open_dashboard(page, url)
        times = []
        for _ in range(STEPS if label else 0):
            page.wait_for_timeout(PAUSE_MS)
            times.append(slider(page, label).evaluate(ONE_STEP))
            settle(page)
        (kernel,) = server.kernels()
        return statistics.median(times) if times else None, kernel.memory_info().rss / 1e6


def cell(value, target, digits):
    return "no slider" if value is None else f"{value:.{digits}f}" + (" (missed)" if value > target else "")


def main(names=()):
    print(
        "| Page | First plot (s) | Slider to paint (ms) | Kernel memory (MB) | Targets "
        "|\n|---|---|---|---|---|"
    )
    with harness.serve() as server, harness.launch_browser() as browser:
        for name in names or SLIDERS:
            label, query = SLIDERS[name]
            url, targets = server.url(name, **query), ROD_TARGETS if name == "rod" else SMALL_TARGETS
            opening = statistics.median(opening_seconds(browser, server, url) for _ in range(OPENINGS))
            measured = opening, *step_and_memory(browser, server, url, label)
            cells = map(cell, measured, targets, (1, 0, 0))
            print(f"| `{name}` | {' | '.join(cells)} | {' / '.join(map(str, targets))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
