"""A visitor's view of a dashboard."""

from playwright.sync_api import expect

from tests.browser.harness import open_page

SETTLED = """() => (document.body.dataset.qepPending ?? "0") === "0"
  && [...document.querySelectorAll(".qep-figure:not(.qep-failed)")]
       .every((figure) => !figure.checkVisibility() || figure.ariaBusy === "false")"""

# What each visible plot and table shows, by the position of its card on the page.
SHOWN = """() => Object.fromEntries([...document.querySelectorAll(".qep-main :is(.qep-card, .qep-summary)")]
  .map((card, i) => [card, i]).filter(([card]) => card.checkVisibility())
  .map(([card, i]) => {
    const plot = card.querySelector(".js-plotly-plot");
    const drawn = plot && [plot.data.map(({x, y, z}) => [x, y, z]), plot.layout.shapes];
    return [(plot ? "plot " : "text ") + i, plot ? JSON.stringify(drawn) : card.innerText];
  }))"""


def open_dashboard(page, url):
    open_page(page, url)
    page.locator("[data-drawn]").first.wait_for()
    settle(page)


def settle(page):
    """Wait until the kernel has answered and every visible plot is drawn."""
    page.evaluate("() => new Promise(requestAnimationFrame)")
    page.wait_for_function(SETTLED)


def shown(page):
    settle(page)
    return page.evaluate(SHOWN)


def summary(page):
    return page.locator(".qep-summary")


def slider(page, label):
    return page.get_by_role("slider", name=label, exact=True)


def typed(page, label):
    return page.get_by_label(f"{label}, typed", exact=True)


def type_value(page, label, text):
    typed(page, label).fill(text)
    typed(page, label).press("Enter")
    settle(page)


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()
    settle(page)


def card(page, title):
    return page.locator(".qep-card:visible", has=page.get_by_role("heading", name=title))


def expect_no_error(page):
    expect(page.locator(".qep-error:visible")).to_have_count(0)
