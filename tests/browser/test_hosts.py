"""The page under other servers, networks and versions of Bokeh."""

import re

import pytest
from playwright.sync_api import expect
from screen import block, drawn, expect_state, pause, settle, wait_for_block

from benchmarks.harness import ROOT, panel_serve, serve

SMALL = "n=32&eps0=0.3"
JS = "text/javascript; charset=utf-8"
RENAME = "\n;Bokeh.require = (path) => { throw new Error(`Cannot find module ${path}`) };"
CROWD = "from rdviz.page.transport.budget import Budget\nBudget.interval = 0.15"
RECORD_FRAMES = """() => {
    const plain = onFrame;
    window.asks = [];
    onFrame = (parts) => (asks.push(JSON.parse(parts[0]).ask), plain(parts));
    channel.on("msg:custom", ([text]) => asks.push(JSON.parse(text).ask));
}"""


def test_bokeh_still_has_what_the_speed_ups_patch(visit):
    assert visit(SMALL).evaluate("missedSpeedUps") == []


def test_the_page_runs_if_bokeh_renames_its_modules(visit):
    def rename(page):
        page.route(re.compile(r"js/bokeh\.min\.js"), lambda route: route.fulfill(body=renamed(route), content_type=JS))
        page.reload()

    def renamed(route):
        return route.fetch().text() + RENAME

    page = visit(SMALL, first=rename)
    wait_for_block(page, 3)
    assert len(page.evaluate("missedSpeedUps")) == 2
    expect(page.locator("#equation code")).to_contain_text("u")


@pytest.mark.parametrize(("flags", "environment"), [(["--dev"], {}), (["--warm"], {"BOKEH_RESOURCES": "inline"})])
def test_the_page_runs_under_other_server_options(visit, flags, environment):
    with serve([*panel_serve(), *flags], **environment) as server:
        page = visit(SMALL, url=server.url)
        wait_for_block(page, 3)
        expect(page.locator("#equation svg")).to_be_visible()
        page.close()
        assert "Traceback" not in server.log.read_text()


def test_a_websocket_that_never_opens_is_reported(browser, server):
    with browser.new_context() as context:
        page = context.new_page()
        page.route_web_socket(re.compile("/ws"), lambda socket: None)  # as a proxy that swallows it
        page.goto(f"{server.url}?{SMALL}")
        assert page.inner_text("#state") != "Running"
        expect(page.get_by_text("a proxy may be blocking websockets")).to_be_visible()
        expect(page.locator("#lost")).to_be_hidden()
        expect_state(page, "Offline")


def test_in_a_crowd_few_frames_are_acknowledged_and_a_stalled_browser_still_gets_no_backlog(visit, tmp_path):
    (setup := tmp_path / "crowd.py").write_text(CROWD)
    with serve([*panel_serve(), "--setup", str(setup)], PYTHONPATH=str(ROOT)) as server:
        page = visit(f"{SMALL}&t_end=1000", url=server.url)
        page.evaluate(RECORD_FRAMES)
        page.wait_for_function("() => asks.length > 40 && asks.includes(false)")
        pause(page)
        settle(page)
        assert len(drawn(page, "cost", "Line", "x")) == block(page)
        page.get_by_role("button", name="Play", exact=True).click()
        page.wait_for_function("() => asks.at(-1) === false")
        page.evaluate("() => { asks.length = 0; acknowledge = () => {} }")
        page.wait_for_function("() => asks.includes(true)")
        page.wait_for_timeout(1500)
        asks = page.evaluate("asks")
        assert asks.index(True) == len(asks) - 1 < 8
        page.close()
