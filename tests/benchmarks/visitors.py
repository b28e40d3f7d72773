"""A class on loopback: 20 visitors at once, the memory that each takes, and the kernels that they leave.

The browser runs on the same cores as the server, so the class's times are far above those of a real room.
"""

import statistics
import time
from contextlib import ExitStack, suppress

from playwright.sync_api import Error, expect

from qepwidgets.server.notebooks import bundled_folder, page_names
from tests.browser import harness

VISITORS = 20
RELOADS = 20
CLASS_PAGE = "zero_deflation"
HEAVY_PAGE = "rod"
WITHOUT_PLOT = ("index", "reproduction")
OPENING_TARGET = 5.0  # seconds from asking for a page to its first plot
OPENINGS = 3
CLASS_TIMEOUT_MS = 600_000
PLOT = ".qep-figure .js-plotly-plot"


def megabytes(server):
    """Return the memory of the server's processes, counting what they share once where the system can."""
    sizes = (
        process.memory_full_info() for process in [server.process, *server.process.children(recursive=True)]
    )
    return sum(getattr(size, "pss", size.rss) for size in sizes) / 1e6


def settled_kernels(server):
    """Return the number of kernels once it is 0, or after half a minute."""
    with suppress(TimeoutError):
        harness.wait_until(lambda: not server.kernels(), "the kernels to end", timeout=30)
    return len(server.kernels())


def opening_seconds(browser, server, name):
    """Return the time to the first plot for a visitor whose browser has nothing cached."""
    with harness.visit(browser) as page:
        start = time.perf_counter()
        page.goto(server.url(name), wait_until="commit")
        page.wait_for_function(f"document.querySelector('{PLOT}') && !document.querySelector('#qep-loading')")
        return time.perf_counter() - start


def responds(page):
    """Tell whether a page shows a plot, and its sentence follows its first slider."""
    try:
        page.locator(PLOT).first.wait_for(timeout=CLASS_TIMEOUT_MS)
        summary, slider = page.locator(".qep-summary").first, page.locator("input[type=range]:enabled").first
        before = summary.inner_text()
        slider.press("Home" if slider.evaluate("slider => slider.value === slider.max") else "End")
        expect(summary).not_to_have_text(before, use_inner_text=True, timeout=CLASS_TIMEOUT_MS)
    except (Error, AssertionError) as error:
        print(error)
        return False
    return True


def crowd(browser, server, name, count):
    """Let visitors arrive together. Return how many got a working page, the seconds, and the MB for each."""
    empty = megabytes(server)
    with ExitStack() as room:
        # Animations in so many tabs would leave the server none of the processor that it shares with them.
        pages = [room.enter_context(harness.visit(browser, reduced_motion="reduce")) for _ in range(count)]
        start = time.perf_counter()
        for page in pages:
            page.evaluate("url => { setTimeout(() => location.assign(url)); }", server.url(name))
        working = sum(map(responds, pages))
        return working, time.perf_counter() - start, (megabytes(server) - empty) / count


def most_kernels_while_reloading(browser, server):
    counts = []
    with harness.visit(browser) as page:
        harness.open_page(page, server.url("oscillator"))
        for _ in range(RELOADS):
            page.reload()
            harness.wait_for_page(page)
            counts.append(len(server.kernels()))
    return max(counts)


def row(what, value, target="", met=None):
    print(
        f"| {what} | {value} | {target} | {'' if met is None else 'met' if met else 'missed'} |", flush=True
    )


def main():
    print("| Measured | Value | Target | |\n|---|---|---|---|")
    with harness.serve() as server, harness.launch_browser() as browser:
        row("Memory of the empty server", f"{megabytes(server):.0f} MB")
        for name in page_names(bundled_folder()):
            if name not in WITHOUT_PLOT:
                seconds = statistics.median(opening_seconds(browser, server, name) for _ in range(OPENINGS))
                row(
                    f"First plot of `{name}`",
                    f"{seconds:.1f} s",
                    f"< {OPENING_TARGET:g} s",
                    seconds < OPENING_TARGET,
                )

        settled_kernels(server)
        working, seconds, memory = crowd(browser, server, CLASS_PAGE, VISITORS)
        row(f"Working pages of {VISITORS} opened at once", working, VISITORS, working == VISITORS)
        row("Time until the last has followed its slider", f"{seconds:.0f} s")
        row(f"Memory per visitor of `{CLASS_PAGE}`", f"{memory:.0f} MB")
        left = settled_kernels(server)
        row(f"Kernels after the {VISITORS} tabs are closed", left, 0, left == 0)

        row(f"Memory per visitor of `{HEAVY_PAGE}`", f"{crowd(browser, server, HEAVY_PAGE, 3)[2]:.0f} MB")
        settled_kernels(server)
        most = most_kernels_while_reloading(browser, server)
        row(f"Most kernels after any of {RELOADS} reloads", most, 1, most == 1)
        left = settled_kernels(server)
        row("Kernels after that tab is closed", left, 0, left == 0)


if __name__ == "__main__":
    main()
