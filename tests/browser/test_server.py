"""What a visitor sees of the server: the token, a URL prefix, a full house, themes, and the end of a page."""

import pytest
from playwright.sync_api import expect

from qepwidgets.core.base.limits import MAX_UPLOAD_BYTES
from tests.browser import harness
from tests.browser.axe import expect_accessible
from tests.browser.harness import open_page, visit, wait_for_page
from tests.server.samples import TITLE, write_samples

TOKEN = "lecture-7"
PREFIX = "/courses/vibration.2/"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = write_samples(tmp_path_factory.mktemp("notebooks"))
    with harness.serve(
        "--notebooks", folder, "--token", TOKEN, "--base-url", PREFIX, "--max-visitors", 1
    ) as server:
        yield server
        assert "Traceback" not in server.log()


@pytest.fixture
def server(running):
    """A server with a token, a prefix and a single seat, so that any leaked kernel shows."""
    running.wait_for_kernels(0)
    return running


def assert_works(page):
    page.get_by_role("slider").fill("7")
    expect(page.locator("output")).to_have_text("square 49")


def test_the_login_form_leads_to_the_shared_link(page, server):
    page.goto(server.url("second", m="0.5,2", token="an-old-token"))
    expect(page.get_by_role("alert")).to_contain_text("not this server's")
    expect_accessible(page)
    page.get_by_label("Token").fill("another guess")
    page.get_by_role("button", name="Open").click()
    page.wait_for_url(f"{server.root}login")
    assert server.kernels() == []

    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    wait_for_page(page)
    assert page.url == server.url("second", m="0.5,2")
    assert_works(page)


def test_pages_links_and_files_stay_under_the_prefix(page, server):
    requested, failed = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("response", lambda response: response.status >= 400 and failed.append(response.url))
    open_page(page, f"{server.root.rstrip('/')}?k=3&token={TOKEN}")
    assert page.url == server.url("index", k=3)
    assert PREFIX in page.url
    assert page.title() == f"{TITLE} · qepwidgets"
    assert page.locator("img").evaluate("image => image.naturalWidth") == 7
    assert page.evaluate("qepPlotly.then(plotly => typeof plotly.react)") == "function"
    expect(page.locator("mjx-container")).to_be_visible()

    page.get_by_role("link", name="the next page").click()
    page.wait_for_url(server.url("second"))
    assert_works(page)
    expect(page.get_by_role("table")).to_contain_text("underdamped")  # an output that is no widget
    assert failed == []
    assert all(url.startswith((server.root.rstrip("/"), "blob:", "data:")) for url in requested)
    assert not [url for url in requested if "jupyterlab-plotly" in url or "nbgrader" in url]


def test_a_newcomer_waits_on_a_clear_page_until_a_tab_closes(browser, page, server):
    with visit(browser) as first:
        open_page(first, server.url(token=TOKEN))
        page.goto(server.url("second", k=3, token=TOKEN))
        expect(page.get_by_role("heading")).to_have_text("The server is full")
        expect_accessible(page)
        assert_works(first)
    page.reload()
    assert_works(page)
    assert page.url == server.url("second", k=3)


def test_the_full_page_tries_again_unless_that_is_switched_off(browser, page, server):
    with visit(browser) as first:
        open_page(first, server.url(token=TOKEN))
        page.clock.install()
        page.goto(server.url("second", token=TOKEN))
        with page.expect_navigation():
            page.clock.fast_forward("16")
        page.get_by_label("Try again every 15 seconds").uncheck()
        page.evaluate("window.stayed = true")
        page.clock.fast_forward("16")
        page.wait_for_timeout(300)
        assert page.evaluate("window.stayed")


def test_reloads_and_closed_tabs_leak_no_kernel(page, server):
    open_page(page, server.url(token=TOKEN))
    for moment in ("commit", "commit", "domcontentloaded", "load"):
        assert page.reload(wait_until=moment).status == 200
        page.locator("#rendered_cells").wait_for(state="attached")
    assert_works(page)
    assert len(server.kernels()) == 1
    page.close()
    server.wait_for_kernels(0)


def test_a_page_whose_kernel_is_gone_offers_to_reload(page, server):
    open_page(page, server.url(token=TOKEN))
    assert_works(page)
    (kernel,) = server.kernels()
    kernel.kill()
    expect(page.get_by_role("alert")).to_contain_text("This page has ended")
    expect_accessible(page, "#qep-ended, h1")
    with page.expect_navigation():
        page.get_by_role("button", name="Reload").click()
    assert_works(page)
    expect(page.get_by_role("alert")).to_be_hidden()


def test_the_theme_follows_the_system_until_one_is_chosen(browser, server):
    def is_dark(page, **query):
        open_page(page, server.url("second", token=TOKEN, **query))
        paper = page.evaluate("getComputedStyle(document.body).getPropertyValue('--jp-layout-color0')")
        dark = page.locator("body").get_attribute("data-jp-theme-light") == "false"
        assert dark == (paper.strip() != "white")
        return dark

    with visit(browser, color_scheme="dark", viewport=harness.PHONE, is_mobile=True) as page:
        assert is_dark(page, theme="no such theme")
        assert page.evaluate("document.documentElement.scrollWidth") == harness.PHONE["width"]
        assert not is_dark(page, theme="light")
        assert not is_dark(page)


def test_a_slow_device_loses_no_widget(page, server):
    page.add_init_script("""
        const create = URL.createObjectURL;  // called as a widget's script is loaded
        URL.createObjectURL = (blob) => {
          for (const end = Date.now() + 2500; Date.now() < end; );
          window.stalled = true;
          return create(blob);
        };""")
    open_page(page, server.url(token=TOKEN))
    assert_works(page)
    assert page.evaluate("stalled")


def assert_takes_the_largest_upload(page):
    expect(page.locator("output")).to_have_text("ready")
    page.evaluate("size => upload(size)", MAX_UPLOAD_BYTES)
    expect(page.locator("output")).to_have_text(f"{MAX_UPLOAD_BYTES} bytes")


def test_the_largest_upload_arrives(page, server):
    open_page(page, server.url(token=TOKEN))
    assert_takes_the_largest_upload(page)


def test_lab_keeps_edits_and_runs_them_in_this_python(page, tmp_path):
    (tmp_path / "copies").mkdir()
    (tmp_path / "kernels/python3").mkdir(parents=True)
    (tmp_path / "kernels/python3/kernel.json").write_text('{"argv": ["false"], "display_name": "Other"}')
    with harness.lab(write_samples(tmp_path / "copies"), env={"JUPYTER_PATH": str(tmp_path)}) as lab:
        assert (lab.folder / "rod.ipynb").exists()
        harness.run_in_lab(page, lab, "index")
        assert_takes_the_largest_upload(page)
        page.close()
