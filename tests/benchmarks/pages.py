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
# The first release has not these pages. What follows a colon tells a page's sliders apart.
NEWER_SLIDERS = {
    "optimal_damping": ("Viscosity 1", {}),
    "stability": ("Load", {}),
    "stability:damping": ("Damping", {"damping": 0.02}),
    "robustness": ("Size ε", {}),
    "robustness:damping": ("Damping factor", {}),
}
SMALL_TARGETS, ROD_TARGETS = (5, 150, 200), (8, 400, 600)
OPENINGS = 3
STEPS = [1] * 8 + [-1] * 7
PAUSE_MS = 600
# A new browser window keeps both cores busy for a moment, which is no part of opening a page.
WINDOW_START_MS = 2000

# From the input event to the frame after the kernel has answered and the first screen is drawn again.
ONE_STEP = """async (slider, step) => {
  const figures = [...document.querySelectorAll(".qep-figure")].filter((figure) => {
    const box = figure.getBoundingClientRect();
    return figure.checkVisibility() && box.top + box.height / 2 < innerHeight;
  });
  const main = figures[0].querySelector("[data-drawn]"), before = main.dataset.drawn;
  const painted = () => main.dataset.drawn !== before && document.body.dataset.qepPending === "0"
    && figures.every((figure) => figure.ariaBusy === "false");
  const start = performance.now();
  slider.stepUp(step);
  slider.dispatchEvent(new Event("input"));
  while (!painted()) {
    if (performance.now() - start > 30000) throw new Error("The plots were not drawn again");
    await new Promise((resolve) => setTimeout(resolve));
  }
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - start;
}"""


def opening_seconds(browser, server, url):
    """To the first plot, for a visitor whose browser is open and has nothing cached."""
    server.wait_for_kernels(0)
    with harness.visit(browser) as page:
        page.wait_for_timeout(WINDOW_START_MS)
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
        for step in STEPS if label else ():
            page.wait_for_timeout(PAUSE_MS)
            times.append(slider(page, label).evaluate(ONE_STEP, step))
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
        for name in names or SLIDERS | NEWER_SLIDERS:
            label, query = (SLIDERS | NEWER_SLIDERS)[name]
            url, targets = (
                server.url(name.partition(":")[0], **query),
                ROD_TARGETS if name == "rod" else SMALL_TARGETS,
            )
            opening = statistics.median(opening_seconds(browser, server, url) for _ in range(OPENINGS))
            measured = opening, *step_and_memory(browser, server, url, label)
            cells = map(cell, measured, targets, (1, 0, 0))
            print(f"| `{name}` | {' | '.join(cells)} | {' / '.join(map(str, targets))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
