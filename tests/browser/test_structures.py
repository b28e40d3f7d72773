"""From a zipped job to a damper on a node of the moving mesh."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser.axe import expect_accessible
from tests.browser.dashboard import (
    card,
    expect_no_error,
    open_dashboard,
    press,
    settle,
    slider,
    summary,
    type_value,
    typed,
)
from tests.browser.harness import visit
from tests.large import bar
from tests.structures import column, job, written


def upload(page, *paths):
    press(page, "File", "tab")
    page.get_by_label("Model files").set_input_files(paths)
    expect(summary(page)).to_contain_text("Loaded")
    settle(page)


def picture(page):
    return page.locator(".qep-stage").screenshot()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_damper_on_a_clicked_node_raises_the_selected_modes_ratio(server, browser, tmp_path, theme):
    archive = shutil.make_archive(str(tmp_path / "job"), "zip", written(tmp_path / "job", job(column())))
    with visit(browser, color_scheme=theme) as page:
        open_dashboard(page, server.url("workbench"))
        upload(page, archive)
        page.get_by_label("Material damping").select_option(label="Modal: one ratio for all")
        expect(summary(page)).to_contain_text("Each has 2 % of critical damping")
        card(page, "The lowest modes").locator("tbody tr").nth(1).click()
        ratio = card(page, "The lowest modes").locator("tr.qep-chosen td").nth(3)
        expect(card(page, "The lowest modes").locator("tr.qep-chosen td").first).to_have_text("2")
        expect(ratio).to_have_text("2")

        assert picture(page) != picture(page)
        press(page, "Pause")
        still, stage = picture(page), page.locator(".qep-stage")
        assert picture(page) == still
        box = stage.bounding_box()
        stage.click(position={"x": box["width"] / 2, "y": 0.12 * box["height"]})
        expect(typed(page, "Node")).to_have_value(re.compile("2[5-8]0"))  # at the top
        press(page, "Damper here")
        assert float(ratio.inner_text()) > 5
        expect(stage.locator(".qep-dampers")).not_to_have_attribute("d", "")

        node, before = typed(page, "Node").input_value(), picture(page)
        stage.drag_to(stage, source_position={"x": 50, "y": 99}, target_position={"x": 150, "y": 140})
        assert picture(page) != before
        expect(typed(page, "Node")).to_have_value(node)

        stage.press("Home")
        stage.press("PageDown")
        expect(typed(page, "Node")).not_to_have_value(node)
        stage.press("PageUp")
        expect(typed(page, "Node")).to_have_value(node)
        settle(page)
        stage.blur()
        assert picture(page) == before
        type_value(page, "Node", "")
        stage.press("Enter")
        expect(typed(page, "Node")).to_have_value(re.compile("2[5-8]0"))
        settle(page)
        expect_accessible(page)
        expect_no_error(page)


def test_the_public_rotor_and_swept_plane_move_on_their_meshes(server, page, models):
    open_dashboard(page, server.url("workbench"))
    # The rotor's first frequency is from SciPy's eigh, and the plane's is Nastran's 8.414489 rad/s.
    for pattern, first in (("abaqus/rotor/*", "1.046 kHz"), ("nastran/sol103*", "1.339 Hz")):
        upload(page, *(models / "formats").glob(pattern))
        expect(summary(page)).to_contain_text(first)
        assert picture(page) != picture(page)
        expect_no_error(page)


def test_a_dampers_slider_moves_on_a_model_of_over_10000_coordinates(server, page, tmp_path):
    model = bar((130, 6, 3), (4.0, 0.2, 0.1))
    archive = shutil.make_archive(
        str(tmp_path / "job"), "zip", written(tmp_path / "job", job(model.sparse()))
    )
    open_dashboard(page, server.url("workbench"))
    upload(page, archive)
    expect(summary(page)).to_contain_text("with 10920 coordinates")
    expect(summary(page)).to_contain_text("Higher modes were not computed")
    assert picture(page) != picture(page)
    press(page, "Add a damper")
    expect(page.locator(".qep-stage .qep-dampers")).not_to_have_attribute("d", "")
    ratio, ratios = card(page, "The lowest modes").locator("tr.qep-chosen td").nth(3), []
    for _ in range(3):
        ratios.append(float(ratio.inner_text()))
        slider(page, "Viscosity 1").press("ArrowLeft")
        settle(page)
    assert ratios[0] == pytest.approx(10, rel=0.1)
    assert ratios[0] > ratios[1] > ratios[2] > 0
    expect_no_error(page)
