"""Every page under Voilà: each control is moved, and every plot and number is seen to change."""

import re

import pytest
from playwright.sync_api import expect

from qepwidgets.widgets.navigation import PAGES
from tests.browser.axe import expect_accessible
from tests.browser.dashboard import (
    card,
    expect_no_error,
    open_dashboard,
    press,
    settle,
    shown,
    slider,
    summary,
    type_value,
    typed,
)
from tests.browser.harness import LAPTOP, PHONE, open_page, visit, wait_for_page

NAMES = [page.name for page in PAGES]
# These take effect through a button, or only on rounded data; other tests follow them there.
INDIRECT = ("Target ratio ζ", "Rank tolerance", "Dampers to place", "Budget")
OUT_OF_BOUNDS = """() => [...document
  .querySelectorAll(".qep-card, .qep-side, .qep-summary, .qep-nav, .qep-cards")]
  .filter((box) => box.checkVisibility())
  .filter((box) => box.getBoundingClientRect().right > innerWidth || box.scrollWidth > box.clientWidth + 1)
  .map((box) => box.innerText.slice(0, 40))"""
NARROWEST_PLOT = """() => Math.min(...[...document.querySelectorAll(".js-plotly-plot")]
  .filter((plot) => plot.checkVisibility()).map((plot) => plot._fullLayout._size.w / plot.layout.width))"""


class Tour:
    """Works the controls, and notes which plots and tables have been seen to change."""

    def __init__(self, page):
        self.page, self.seen, self.changed = page, set(), set()

    def do(self, action, name):
        before = shown(self.page)
        action()
        after = shown(self.page)
        differing = {key for key in before.keys() & after.keys() if before[key] != after[key]}
        assert differing or name in INDIRECT, f"{name} changed nothing"
        self.seen |= before.keys()
        self.changed |= differing

    def move(self, control):
        """Nudge a slider by the keyboard, and bring it back."""
        name, start = control.get_attribute("aria-label"), control.input_value()
        key = "PageDown" if start == control.get_attribute("max") else "PageUp"
        self.do(lambda: control.press(key), name)
        control.fill(start)

    def choose(self, control):
        name, start = control.get_attribute("aria-label"), control.evaluate("list => list.selectedIndex")
        last = control.locator("option").count() - 1
        self.do(lambda: control.select_option(index=0 if start == last else last), name)
        control.select_option(index=start)

    def every_control(self, scope):
        for selector, work in (("input[type=range]", self.move), ("select", self.choose)):
            # From the bottom up, as the first control may take those below it away.
            for control in reversed(scope.locator(f"{selector}:visible:enabled").all()):
                work(control)
                settle(self.page)
        for group in scope.locator(".qep-segments:visible").all():
            self.do(group.locator("[aria-pressed=false]").first.click, group.get_attribute("aria-label"))
            group.locator("button").first.click()


@pytest.mark.parametrize("name", NAMES)
def test_every_control_changes_the_page(server, page, name):
    open_dashboard(page, server.url(name))
    main_plot = page.locator(".qep-figure").first.bounding_box()
    side = page.locator(".qep-side").bounding_box()
    assert max(box["y"] + box["height"] for box in (main_plot, side)) <= LAPTOP["height"]
    assert page.evaluate(OUT_OF_BOUNDS) == []
    assert page.evaluate(NARROWEST_PLOT) > 0.7
    assert page.locator("h2", has_text="Things to try").count() == 1
    expect_accessible(page)
    tour = Tour(page)
    if name == "workbench":
        tour.do(page.get_by_role("button", name="Add a damper").click, "Add a damper")
    if name == "reproduction":
        page.get_by_label("Example", exact=True).select_option(label="Example 40")
    tour.every_control(page.locator(".qep-side"))
    expect_no_error(page)

    for i, tab in enumerate(page.locator(".qep-main [role=tab]").all()):
        tab.click()
        settle(page)
        expect_no_error(page)
        if i > 0:
            expect_accessible(page, ".qep-main .qep-tabs")
        tour.every_control(page.locator(".qep-main"))
        unchanged = {key for key in shown(page) if key.startswith("plot")} - tour.changed
        if unchanged:
            examples = page.locator(".qep-side select").first
            tour.choose(examples)
    assert {key for key in tour.seen if key.startswith("plot")} <= tour.changed
    assert any(key.startswith("text") for key in tour.changed)


def test_every_page_fits_a_phone_in_the_dark(server, browser):
    with visit(browser, viewport=PHONE, color_scheme="dark") as page:
        for name in NAMES:
            open_dashboard(page, server.url(name))
            assert page.evaluate(OUT_OF_BOUNDS) == [], name
            assert page.evaluate(NARROWEST_PLOT) > 0.6, name
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
            paper = page.locator(".js-plotly-plot").first.evaluate("plot => plot.layout.paper_bgcolor")
            assert max(map(int, re.findall(r"\d+", paper)[:3])) < 80, name
            expect_accessible(page)


@pytest.mark.parametrize(
    ("name", "query"), [("imaginary_deflation", {"tab": "Modes"}), ("workbench", {"added": 1, "tab": "File"})]
)
def test_the_tab_key_reaches_every_control_and_shows_where_it_is(server, page, name, query):
    open_dashboard(page, server.url(name, **query))
    count = page.evaluate("""() => {
      const found = document.querySelectorAll(".qep :is(a[href], button, input, select, [tabindex='0'])");
      window.unvisited = new Set([...found].filter((node) => node.checkVisibility() && !node.disabled));
      addEventListener("focusin", ({ target }) => {
        const ring = getComputedStyle(target.type === "file" ? target.parentNode : target);
        if (ring.outlineStyle !== "none") unvisited.delete(target);
      });
      return unvisited.size;
    }""")
    assert count > 20
    for _ in range(count + 10):
        page.keyboard.press("Tab")
    assert page.evaluate("[...unvisited].map((node) => node.outerHTML.slice(0, 100))") == []


def test_the_home_page_leads_to_every_page(server, page):
    open_page(page, server.url())
    expect(page.locator(".qep-cards a svg")).to_have_count(len(NAMES))
    assert [a.get_attribute("href") for a in page.locator(".qep-cards a").all()] == [
        f"{n}.ipynb" for n in NAMES
    ]
    expect_accessible(page)
    page.get_by_role("link", name=re.compile("^One oscillator")).click()
    page.wait_for_url("**/oscillator.ipynb")
    wait_for_page(page)
    expect(summary(page)).to_contain_text("swings and dies away")


def test_limits_presets_typing_and_the_moving_drawing(server, page):
    open_dashboard(page, server.url("oscillator"))
    mass = page.locator(".qep-masses")
    expect(mass).not_to_have_attribute("d", mass.get_attribute("d"))

    slider(page, "Mass m").press("Home")
    expect(summary(page)).to_contain_text("one eigenvalue is infinite")
    expect(card(page, "Eigenvalues")).to_contain_text("∞ × 1")
    slider(page, "Stiffness k").press("End")
    expect(summary(page)).to_contain_text("semisimple")
    expect(page.locator(".qep-example")).to_contain_text("Modified")
    press(page, "Back to preset")
    expect(typed(page, "Mass m")).to_have_value("2")

    type_value(page, "Damping d", "80")
    expect(page.get_by_role("alert").filter(has_text="from 0 to 10")).to_be_visible()
    expect(typed(page, "Damping d")).to_have_value("1")
    type_value(page, "Damping d", "8")
    expect(summary(page)).to_contain_text("Critical damping")
    expect_no_error(page)


def test_a_click_on_an_eigenvalue_selects_it_everywhere(server, page):
    open_dashboard(page, server.url("imaginary_deflation", tab="Modes"))
    marker = (
        card(page, "Eigenvalues").locator(".scatterlayer .trace").nth(2).locator(".point").last.bounding_box()
    )
    page.mouse.move(marker["x"] + marker["width"] / 2, marker["y"] + marker["height"] / 2)
    expect(page.locator(".hoverlayer").first).to_contain_text("7i")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("tr.qep-chosen")).to_contain_text("±7i")
    expect(typed(page, "Selected ω")).to_have_value("7")

    page.locator("tr.qep-chosen").focus()
    for key in ("ArrowUp", "ArrowUp", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(typed(page, "Selected ω")).to_have_value("4")
    press(page, "Deflate ±4i")
    press(page, "Deflate the next, ±3i")
    expect(summary(page)).to_contain_text("down from 10 to 8")
    press(page, "Undo")
    press(page, "Deflate all")
    expect(summary(page)).to_contain_text("No undamped mode is left")

    press(page, "Algorithm", "tab")
    before = shown(page)
    press(page, "Next ▶")
    expect(page.get_by_role("heading", name=re.compile(r"^2 of \d"))).to_be_visible()
    assert shown(page) != before


def test_dragging_mu_along_the_staircase(server, page):
    open_dashboard(page, server.url("hyperbolic"))
    area = card(page, "how many are negative").locator(".nsewdrag").last.bounding_box()
    y = area["y"] + area["height"] / 2
    page.mouse.move(area["x"] + 0.6 * area["width"], y)
    page.mouse.down()
    page.mouse.move(area["x"] - 20, y, steps=8)
    page.mouse.up()
    expect(typed(page, "Point μ")).to_have_value("−10")
    expect(summary(page)).to_contain_text("counts 6 eigenvalues to the right")


# A position in each frame, as a mouse gives them, and the points that plotly has drawn.
DRAG = """async (slider) => {
  for (let step = 0; step < 25; step++) {
    slider.stepDown();
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
}"""
DRAWN = """() => [...document.querySelectorAll(".scatterlayer .trace")]
  .filter((trace) => trace.checkVisibility())
  .flatMap((trace) => trace.__data__.flatMap(({ x, y }) => [x ?? 0, y ?? 0]))"""


def test_after_a_drag_every_view_is_as_on_a_new_page(server, page):
    open_dashboard(page, server.url("damping_design", t=3))
    slider(page, "Damping t").evaluate(DRAG)
    settle(page)
    page.wait_for_timeout(300)  # Plotly draws a move in a later frame.
    tables, moved = page.locator("table:visible").all_inner_texts(), page.evaluate(DRAWN)
    open_dashboard(page, page.url)
    assert tables
    assert tables == page.locator("table:visible").all_inner_texts()
    assert moved
    assert moved == pytest.approx(page.evaluate(DRAWN), abs=1e-6)


def test_clearing_pairs_one_after_another(server, page):
    open_dashboard(page, server.url("damping_design", example="chain"))
    type_value(page, "Target ratio ζ", "0.25")
    for _ in range(4):
        press(page, "Set t for this ratio")
        expect(summary(page)).to_contain_text("damping ratio 0.25")
        press(page, "Keep damper")
    expect(summary(page)).to_contain_text("The axis is clear, with 4 dampers kept")
    press(page, "Undo")
    expect(card(page, "Which copies")).to_contain_text("Kept: rank 1")


def test_the_rod_is_cross_checked_with_progress(server, page):
    open_dashboard(page, server.url("rod", n=700, tab="Cross-check"))
    page.evaluate("""() => {
      window.progress = new Set();
      const note = () => progress.add(document.querySelector(".qep-busy span")?.textContent);
      new MutationObserver(note).observe(document.body, { childList: true, subtree: true });
    }""")
    press(page, "Run Algorithm 17 (SVD)")
    assert "Dense eigenvalues of order 1396…" in page.evaluate("[...progress]")
    expect(card(page, "Dense against fast")).to_contain_text(
        re.compile(r"697\s*699\s*1\s*1396\s*4\s*[\d.]+e−(9|1\d)")
    )
