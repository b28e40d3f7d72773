"""A notebook exported by nbconvert, with and without the state of its widgets."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser import mirror
from tests.browser.dashboard import slider
from tests.browser.test_jupyter import IMPORTS, write

PAGE = """
state = w.State(qw.QEP(1, 2, 5))
w.Dashboard(state, [w.SpectrumPlot(state), w.FreeResponsePlot(state)], w.EigenvalueTable(state))
"""


def export(folder, *flags):
    write(folder, "work", IMPORTS + PAGE)
    command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", *flags, "work.ipynb"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    assert (folder / "work.html").stat().st_size < 500_000  # of which nbconvert's styles are 270 kB
    return (folder / "work.html").as_uri()


def expect_both_plots(page):
    expect(page.locator(".js-plotly-plot").first.locator(".scatterlayer .point")).to_have_count(3)
    assert page.locator(".js-plotly-plot").last.evaluate("plot => plot.data[0].y.length") == 400


@pytest.mark.skipif(not mirror.is_installed(), reason="run python -m tests.browser.mirror, which needs npm")
def test_an_export_with_widgets_draws_its_plots_and_says_that_controls_need_a_kernel(browser, tmp_path):
    address = export(tmp_path)
    with browser.new_page() as page:
        mirror.answer_locally(page)
        page.goto(address)
        expect(page.locator("[data-drawn]")).to_have_count(2)
        expect_both_plots(page)
        expect(page.locator(".qep-no-kernel:visible")).to_have_count(1)
        expect(slider(page, "Damping factor")).to_be_disabled()
        page.get_by_role("button", name="Log axes").click()
        expect(page.locator(".qep-busy")).to_contain_text("This needs a running kernel")
    with browser.new_page() as page:
        mirror.answer_locally(page, without="plotly")
        page.goto(address)
        expect(page.locator(".qep-figure").first).to_contain_text("plotly.js, which could not be loaded")


def test_an_export_without_widgets_draws_its_plots_or_describes_them(browser, tmp_path):
    address = export(tmp_path, "--ExecutePreprocessor.store_widget_state=False")
    with browser.new_page() as page:
        mirror.answer_locally(page)
        page.goto(address)
        expect(page.locator(".js-plotly-plot")).to_have_count(2)
        expect_both_plots(page)
    with browser.new_page() as page:
        page.goto(address)
        for words in ("A plot of Im λ against Re λ", "−1 ± 2i", "The controls need a running kernel"):
            expect(page.locator(".jp-OutputArea")).to_contain_text(words)


def test_a_sanitized_export_shows_the_words_and_no_script(browser, tmp_path):
    """That is what JupyterLab's menu makes, unless its box is unticked."""
    address = export(tmp_path, "--ExecutePreprocessor.store_widget_state=False", "--sanitize-html")
    with browser.new_page() as page:
        mirror.answer_locally(page)
        page.goto(address)
        shown = page.locator(".jp-OutputArea").inner_text()
    assert "A plot of Im λ against Re λ" in shown
    assert not any(text in shown for text in ("<script>", "drawSnapshot", "<p>"))
