"""A class on loopback: 20 visitors at once, the memory that each takes, and the kernels that they leave.

The browser runs on the same cores as the server, so the class's times are far above those of a real room.
"""

import sys
import time
from contextlib import ExitStack, suppress

from playwright.sync_api import Error, expect

from tests.browser import harness

VISITORS = 20
RELOADS = 20
CLASS_PAGE = "zero_deflation"
HEAVY_PAGE = "rod"
CLASS_SECONDS = 400  # for all of them, after which a page counts as not working
PLOT = ".qep-figure .js-plotly-plot"
SLIDER = "input[type=range]:enabled:visible"
ARRIVE = "([url, moment]) => { setTimeout(() => location.assign(url), moment - Date.now()); }"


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


def responds(page, deadline):
    """Tell whether a page shows a plot, and its sentence follows its first slider."""
    timeout = 1000 * max(deadline - time.perf_counter(), 5)
    try:
        page.locator(PLOT).first.wait_for(timeout=timeout)
        summary, slider = page.locator(".qep-summary").first, page.locator(SLIDER).first
        before = summary.inner_text()
        slider.press("Home" if slider.evaluate("slider => slider.value === slider.max") else "End")
        expect(summary).not_to_have_text(before, use_inner_text=True, timeout=timeout)
    except (Error, AssertionError) as error:
        print(error, file=sys.stderr)
        return False
    return True


def leaves_cleanly(visit):
    """End a visit, and tell whether it had no script error and no request to another server."""
    try:
        visit.close()
    except AssertionError as error:
        print(error, file=sys.stderr)
        return False
    return True


def crowd(browser, server, name, count):
    """Let visitors arrive together. Return how many got a working page, the seconds, and the MB for each."""
    empty = megabytes(server)
    visits = [ExitStack() for _ in range(count)]
    # Animations in so many tabs would leave the server none of the processor that it shares with them.
    pages = [visit.enter_context(harness.visit(browser, reduced_motion="reduce")) for visit in visits]
    start = time.perf_counter()
    together = 1000 * (time.time() + 0.1 * count)
    for page in pages:
        page.evaluate(ARRIVE, [server.url(name), together])
    working = [responds(page, start + CLASS_SECONDS) for page in pages]
    seconds, memory = time.perf_counter() - start, (megabytes(server) - empty) / count
    clean = [leaves_cleanly(visit) for visit in visits]
    return sum(map(all, zip(working, clean, strict=True))), seconds, memory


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
