"""Share links, and a page in JupyterLab."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.browser.dashboard import (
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
from tests.browser.harness import run_in_lab, serve, visit


def test_a_link_restores_the_controls_under_a_prefix_and_drops_the_token(browser):
    flags = "--base-url", "/class/qep/", "--token", "for-this-test"
    with serve(*flags) as server, visit(browser, permissions=["clipboard-read", "clipboard-write"]) as page:
        open_dashboard(page, server.url("zero_deflation", token="for-this-test"))
        page.get_by_label("Example", exact=True).select_option(label="Appendix, n = 7")
        type_value(page, "Damping factor", "0.123456789")
        slider(page, "Rank of K").press("ArrowRight")
        press(page, "SVD (Alg. 17)")
        press(page, "Modes", "tab")
        before = shown(page)
        press(page, "Copy a link to this state")
        expect(page.locator(".qep-share")).to_contain_text("Link copied")
        link = page.evaluate("navigator.clipboard.readText()")
        assert urlsplit(link).path == "/class/qep/zero_deflation.ipynb"
        assert sorted(parse_qs(urlsplit(link).query)) == ["damping", "example", "method", "rank_k", "tab"]
        expect(page).to_have_url(link)

        other = page.context.new_page()
        open_dashboard(other, link)
        expect(typed(other, "Rank of K")).to_have_value("4")
        assert shown(other) == before
        other.get_by_role("link", name="Oscillator").click()
        other.wait_for_url("**/class/qep/oscillator.ipynb")
        expect(summary(other)).to_contain_text("swings")


def test_bad_values_in_a_link_fall_back_with_a_notice(server, page):
    open_dashboard(page, server.url("oscillator", m="-3", d="2", k="<img src=x>"))
    expect(summary(page)).to_contain_text("m=-3 was left at its default")
    expect(summary(page)).to_contain_text("k=<img src=x> was left at its default")
    assert [typed(page, name).input_value() for name in ("Mass m", "Damping d", "Stiffness k")] == [
        "2",
        "2",
        "8",
    ]
    expect(page).to_have_url(re.compile(r"oscillator\.ipynb\?d=2$"))


def test_a_page_in_jupyterlab(lab, browser):
    with visit(browser, viewport={"width": 1600, "height": 2200}) as page:
        run_in_lab(page, lab, "hyperbolic")
        expect(page.locator("[data-drawn]")).to_have_count(2)
        for label in ("Damping factor", "Rank of K", "Point μ"):
            before = shown(page)
            slider(page, label).press("PageDown")
            after = shown(page)
            assert all(before[key] != after[key] for key in before if key.startswith("plot")), label
            assert any(before[key] != after[key] for key in before if key.startswith("text")), label
        type_value(page, "Point μ", "-1.25")
        expect(page.get_by_role("heading", name="Inertia at μ = −1.25")).to_be_visible()
        page.get_by_label("Example", exact=True).select_option(label="Real, but not hyperbolic")
        expect(summary(page)).to_contain_text("although every eigenvalue is real")
        settle(page)
        expect_no_error(page)
