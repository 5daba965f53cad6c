"""The page under other servers, networks and versions of Bokeh."""

import re

import pytest
from playwright.sync_api import expect
from screen import expect_state, wait_for_block

from benchmarks.harness import panel_serve, serve

SMALL = "n=32&eps0=0.3"
JS = "text/javascript; charset=utf-8"
RENAME = "\n;Bokeh.require = (path) => { throw new Error(`Cannot find module ${path}`) };"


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
