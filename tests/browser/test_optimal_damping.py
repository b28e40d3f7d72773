"""Placing dampers by hand and by the optimiser, in a browser."""

from playwright.sync_api import expect

from tests.browser.dashboard import card, expect_no_error, open_dashboard, press, settle, summary, typed


def test_a_click_on_the_map_and_then_the_optimum(server, page):
    open_dashboard(page, server.url("optimal_damping"))
    area = card(page, "Where is damper 1 best?").locator(".nsewdrag").bounding_box()
    # The fourth of ten storeys, and three of four decades up from 0.1.
    page.mouse.click(area["x"] + 0.35 * area["width"], area["y"] + 0.25 * area["height"])
    settle(page)
    expect(typed(page, "Place 1")).to_have_value("4")
    assert abs(float(typed(page, "Viscosity 1").input_value()) - 100) < 5
    expect(summary(page)).to_contain_text("over the budget")

    press(page, "Optimise")
    expect(summary(page)).to_contain_text("The best design gives")
    expect(card(page, "Viscosities and places")).to_contain_text("at storey 4")
    for title in ("Decay of the energy", "Eigenvalues"):
        expect(card(page, title).locator(".legend")).to_contain_text("yours")
    best = summary(page).inner_text()
    page.wait_for_url("**solved=*")
    open_dashboard(page, page.url)
    expect(summary(page)).to_have_text(best)

    press(page, "Back to mine")
    expect(typed(page, "Place 1")).to_have_value("4")
    expect(summary(page)).to_contain_text("% more")
    expect_no_error(page)


def test_the_workbench_places_dampers_on_the_tower(server, page):
    open_dashboard(page, server.url("workbench", example="tower", material="modal", tab2="Where to damp"))
    press(page, "Place and tune 2 dampers")
    # The mean of (1/ζ + ζ)/2ω over those modes, with ζ = 0.02 and ω from eigh of SciPy.
    expect(summary(page)).to_contain_text("The average energy of the lowest 10 modes goes from 0.308")
    viscosities = [typed(page, f"Viscosity {i}").input_value() for i in (1, 2)]
    press(page, "Download", "tab")
    with page.expect_download() as download:
        page.get_by_role("button", name="Dampers (.csv)").click()
    _, *rows = download.value.path().read_text().splitlines()
    assert [float(row.rpartition(",")[2]) for row in rows] == list(map(float, viscosities))
    expect_no_error(page)
