"""The pages for those who have no mouse, or who hear them."""

import pytest
from playwright.sync_api import expect

from tests.browser import axe
from tests.browser.dashboard import card, open_dashboard, settle, slider, summary, typed

WITHOUT_WEBGL = """const context = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind === "webgl2" ? null : context.call(this, kind, ...rest);
};"""


def keys(page, *names):
    for name in names:
        page.keyboard.press(name)
        settle(page)


@pytest.mark.skipif(not axe.SCRIPT.exists(), reason="run python -m tests.browser.mirror, which needs npm")
def test_axe_passes_the_error_page_and_finds_a_fault_that_is_put_in(server, page):
    for theme in ("light", "dark"):
        assert page.goto(server.url("missing", theme=theme)).status == 404
        assert axe.violations(page) == []
    page.locator("h1").evaluate("heading => heading.style.color = '#333'")
    assert [found.partition(":")[0] for found in axe.violations(page)] == ["color-contrast"]


def test_a_page_by_the_keyboard_alone(server, page):
    open_dashboard(page, server.url("imaginary_deflation", tab="Modes"))
    example = page.get_by_label("Example", exact=True)
    keys(page, "Tab", "Enter", "Tab")  # past the links
    expect(example).to_be_focused()

    # A button that goes away hands the focus on.
    slider(page, "Damping factor").press("ArrowRight")
    page.get_by_role("button", name="Back to preset").press("Enter")
    expect(example).to_be_focused()

    # The arrow keys do what a click on a marker does, and the choice is said.
    page.get_by_role("application", name="Eigenvalues").focus()
    keys(page, "End")
    expect(card(page, "Eigenvalues").get_by_role("status")).to_have_text("λ = 7i, undamped")
    expect(page.locator("tr.qep-chosen")).to_contain_text("±7i")
    page.get_by_role("application", name="Which modes").focus()
    keys(page, "ArrowLeft")
    expect(typed(page, "Selected ω")).to_have_value("6")
    expect(summary(page).get_by_role("status")).to_contain_text("6")

    # From any row, one step leaves a table.
    page.locator("tr.qep-chosen").focus()
    keys(page, "Home", "Enter")
    expect(page.locator("tr.qep-chosen")).to_contain_text("zero")
    keys(page, "End", "Shift+Tab")
    expect(page.get_by_role("button", name="Full digits")).to_be_focused()

    # The tabs go round, and a table without rows to choose can be scrolled.
    page.get_by_role("tab", name="Modes").focus()
    keys(page, "Home", "ArrowLeft")
    expect(page.get_by_role("tab", selected=True)).to_have_text("Printed values")
    scroller = card(page, "Example 40").get_by_role("group", name="Example 40")
    expect(scroller).to_have_attribute("tabindex", "0")
    keys(page, "Tab", "Tab", "End")
    page.wait_for_function("box => box.scrollTop > 0", arg=scroller.element_handle())


def test_what_a_screen_reader_is_told(server, page):
    page.add_init_script(WITHOUT_WEBGL)
    open_dashboard(page, server.url("workbench", tab2="Diagnosis"))
    expect(summary(page).get_by_role("status")).to_contain_text("10 eigenvalues")
    expect(page.get_by_text("The model has 5 coordinates")).to_be_visible()
    expect(page.get_by_role("status").filter(has_text="The model has")).to_have_count(0)
    hint = page.locator(".qep-label", has_text="Rank tolerance").get_attribute("title")
    assert hint
    expect(slider(page, "Rank tolerance")).to_have_accessible_description(hint)

    tower = page.get_by_role("option", name="tower").text_content()
    page.get_by_label("Start from").select_option(label=tower)
    settle(page)
    assert "paragraph: This drawing needs WebGL 2" in card(page, "The selected mode").aria_snapshot()
