"""The pages on stability and on robustness, as a student would go through them."""

from playwright.sync_api import expect

from tests.browser.dashboard import (
    card,
    expect_no_error,
    open_dashboard,
    press,
    settle,
    slider,
    summary,
    type_value,
)

MOVING_PARTS = (
    "svg => [...svg.querySelectorAll('.qep-beam, .qep-masses')].map((path) => path.getAttribute('d')).join()"
)


def test_a_little_damping_makes_the_pendulum_flutter(server, page):
    open_dashboard(page, server.url("stability"))
    expect(summary(page)).to_contain_text("Just stable")
    slider(page, "Damping").press("ArrowRight")
    expect(summary(page)).to_contain_text("Unstable: it flutters")
    expect(card(page, "Frequency and damping")).to_contain_text("Stability is lost at 1.464, by flutter")
    type_value(page, "Load", "1.2")
    expect(summary(page)).to_contain_text("Stable")
    plot = card(page, "Frequency and damping").locator(".js-plotly-plot")
    assert plot.evaluate("plot => plot.layout.shapes[0].x0") == 1.2

    drawing = card(page, "The selected mode").locator("svg")
    for label in ("Column, dead load", "Column, follower load", "Brake", "Ziegler's pendulum", "Rotor"):
        page.get_by_label("Example", exact=True).select_option(label=label)
        settle(page)
        before = drawing.evaluate(MOVING_PARTS)
        assert "NaN" not in drawing.inner_html()
        page.wait_for_function(
            f"([svg, before]) => ({MOVING_PARTS})(svg) !== before", arg=[drawing.element_handle(), before]
        )
        expect_no_error(page)
    # Where Im λ equals the speed, by Brent's method on the eigenvalues of the first-order matrix.
    expect(card(page, "Frequency and damping")).to_contain_text("Critical speeds: 0.9998, 1.155")


def test_one_click_makes_the_distance_positive(server, page):
    open_dashboard(page, server.url("robustness"))
    arbitrary, kept = card(page, "Arbitrary changes"), card(page, "Changes that keep")
    expect(summary(page)).to_contain_text("exactly 0")
    expect(arbitrary).not_to_contain_text("None of")
    expect(kept).to_contain_text("None of")
    press(page, "Deflate")
    # The least level at 20,001 points of the axis, each by an SVD.
    expect(summary(page)).to_contain_text("has the distance 0.0277 to instability. ε is below that")
    expect(arbitrary).to_contain_text("None of")
    type_value(page, "Size ε", "0.05")
    expect(summary(page)).to_contain_text("the shade reaches the axis")
    expect_no_error(page)
