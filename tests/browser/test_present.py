"""A presenter and two followers; and a run that outlives its page."""

import re
import sys

import numpy as np
from playwright.sync_api import expect
from screen import block, drawn, expect_state, field, pause, point, settle, wait_for_block

from benchmarks.harness import panel_serve, serve, type_into

SMALL = "preset=cahn-hilliard&n=48&h_t=0.01&t_end=1000&auto=true&speed=medium"


def present(page):
    page.get_by_role("button", name="Present").click()
    expect(page.get_by_role("img", name="QR code")).to_be_visible()
    link = page.locator("#class-link").get_attribute("href")
    page.get_by_role("button", name="Close", exact=True).click()
    return link


def paint(page):
    page.get_by_role("button", name="Paint the upper phase").click()
    page.mouse.click(*point(page, "field", 1, 5.5))
    settle(page)


def expect_same_run(page, picture, energies):
    """Waits, since a page shows its link's first field until its run has arrived."""
    same = "picture => String(plotView('field')?.model.renderers[0].data_source.data.image[0]) === picture"
    page.wait_for_function(same, arg=picture)
    np.testing.assert_array_equal(drawn(page, "energy", "Line", "y"), energies)


def run_of(page):
    picture = page.evaluate("String(plotView('field').model.renderers[0].data_source.data.image[0])")
    return picture, drawn(page, "energy", "Line", "y")


def test_a_phone_follows_a_lesson_and_sees_the_answer_only_with_its_presenter(visit):
    teacher = visit("preset=schnakenberg&n=16&t_end=1&lesson=8")
    student = visit(present(teacher).partition("?")[2], viewport={"width": 390, "height": 844}, is_mobile=True)
    answer = student.locator(".lessons > [open] .answer")
    answer.locator("summary").click()
    expect(student.locator("#notices")).to_contain_text("when the presenter opens it")
    expect(answer.locator("ul")).to_be_hidden()
    teacher.locator(".lessons > [open] .answer summary").click()
    expect(answer.locator("ul")).to_be_visible()

    teacher.get_by_role("tab", name="Run").click()
    expect(student.locator("aside.tuckable:visible")).not_to_be_in_viewport()
    teacher.get_by_role("button", name="Why this pattern?").click()
    expect(student.locator("#growth-card")).to_be_in_viewport(ratio=0.99)
    teacher.get_by_role("button", name="Curves").click()
    expect(student.locator("[data-slot=field]")).to_be_in_viewport(ratio=0.99)


def test_a_class_follows_tries_rejoins_and_outlives_the_presenters_reload(visit):
    teacher = visit(f"{SMALL}&projector=true")
    query = present(teacher).partition("?")[2]
    early = visit(query)
    wait_for_block(early, block(teacher) + 5)
    teacher.get_by_role("button", name="Controls").click()
    type_into(teacher, "run-h_t", 0.005)
    wait_for_block(early, block(teacher) + 5)
    pause(teacher)
    paint(teacher)
    late, shown = visit(query), run_of(teacher)
    expect(teacher.locator("#present")).to_have_text("2 following")
    for follower in (early, late):
        expect_same_run(follower, *shown)
        expect(follower.locator("#run-h_t [type=text]")).to_have_value("0.005")
        assert follower.evaluate("plotView('energy').model.renderers[0].glyph.line_width.value") == 2
    assert teacher.evaluate("plotView('energy').model.renderers[0].glyph.line_width.value") == 4

    early.locator("#run-h_t [type=range]").click()
    expect(early.locator("#notices")).to_contain_text("The presenter steers")
    early.get_by_role("button", name="Try it myself").click()
    expect(early.get_by_role("link", name="Rejoin")).to_be_visible()
    expect_same_run(early, *shown)
    early.locator("#toggle").click()
    wait_for_block(early, block(teacher) + 3)
    early.get_by_role("link", name="Rejoin").click()
    expect(early.locator("#following")).to_be_visible()

    teacher.reload()
    expect(teacher.locator("#present")).to_have_text("2 following")
    for page in (teacher, early):
        expect_same_run(page, *shown)
    teacher.get_by_role("tab", name="Tune").click()
    address = teacher.wait_for_function("() => history.state.tab === 'tune' && location.search").json_value()
    assert "tab=tune" in address
    expect(late.locator("#verdict")).to_contain_text("iteration")
    late.wait_for_function("() => plotView('map')")
    teacher.reload()
    expect(teacher.locator("#verdict")).to_contain_text("iteration")
    teacher.get_by_role("tab", name="Compare").click()
    expect(late.locator("#raced")).to_have_js_property("value", 1)
    np.testing.assert_array_equal(*(drawn(page, "lane1", "Image", "image") for page in (teacher, late)))
    teacher.get_by_text("Paper", exact=True).locator("visible=true").click()
    expect(late.locator(".figures .mirrored")).to_be_attached()
    teacher.get_by_role("tab", name="Learn").click()
    teacher.get_by_text("Why implicit?").click()
    expect(late.locator("details[name=lesson][open] > summary")).to_contain_text("Why implicit?")

    teacher.locator("#present").click()
    teacher.get_by_role("button", name="End the class").click()
    expect(late.locator("#following")).to_have_text("The class has ended")
    early.reload()
    expect(early.get_by_role("heading")).to_have_text("No class has this link")
    late.get_by_role("button", name="Try it myself").click()
    expect(late.locator("#present")).to_be_visible()
    expect_same_run(late, *shown)


def test_a_run_survives_a_reload_a_drop_undo_and_back_and_no_copy_takes_it(visit):
    def reload_before_connecting(page):
        page.evaluate("addEventListener('beforeunload', () => history.replaceState({ chapter: 'unheard' }, ''))")
        page.reload()

    page = visit(SMALL, first=reload_before_connecting)
    wait_for_block(page, 4)
    pause(page)
    paint(page)
    shown = run_of(page)
    page.reload()
    expect_same_run(page, *shown)

    sockets = []
    page.route_web_socket(re.compile("/ws"), lambda socket: sockets.append((socket, socket.connect_to_server())))
    page.reload()
    expect_same_run(page, *shown)
    with page.expect_navigation():
        for end in sockets[0]:
            end.close()
    expect_same_run(page, *shown)
    page.faults[:] = [fault for fault in page.faults if "connect" not in fault.lower()]

    page.keyboard.press("r")
    expect(page.locator("#block")).to_have_text("block 0")
    page.get_by_role("button", name="Undo").click()
    expect_same_run(page, *shown)
    expect(page.locator("#undo")).to_have_attribute("title", re.compile("last stroke"))  # only the paint is left

    page.get_by_label("Equation", exact=True).select_option("allen-cahn")
    expect(page).to_have_url(re.compile("allen-cahn"))
    page.get_by_role("tab", name="Tune").click()
    expect(page).to_have_url(re.compile("tab=tune"))
    page.go_back()
    expect(page.locator("#run-view")).to_be_visible()
    page.go_back()
    expect_same_run(page, *shown)
    page.go_forward()
    expect(page.get_by_label("Equation", exact=True)).to_have_value("allen-cahn")
    page.go_back()
    expect_same_run(page, *shown)
    page.get_by_label("Equation", exact=True).select_option("gray-scott")
    expect(page).to_have_url(re.compile("gray-scott"))
    page.keyboard.press("Control+z")
    expect_same_run(page, *shown)
    expect(page).to_have_url(re.compile("cahn-hilliard"))

    def duplicate(twin):  # as the browser does: the same entry and storage, while the first page stays
        twin.evaluate("state => history.replaceState(state, '')", page.evaluate("history.state"))
        twin.reload()

    twin = visit(
        page.url.partition("?")[2], first=lambda twin: (twin.wait_for_function("() => sessionKey"), duplicate(twin))
    )
    expect_same_run(twin, *shown)
    twin.keyboard.press("r")
    expect(twin.locator("#block")).to_have_text("block 0")
    assert page.evaluate("sessionKey") not in (page.url, twin.evaluate("sessionKey"))
    settle(page)
    expect_same_run(page, *shown)


def test_a_save_after_the_server_has_gone_says_why(visit):
    with serve(panel_serve()) as server:
        page = visit(SMALL, url=server.url)
        wait_for_block(page, 1)
    expect_state(page, "Offline")
    page.get_by_text("File", exact=True).click()
    page.get_by_role("button", name="Save run").click()
    expect(page.locator("#notices")).to_contain_text("Nothing was saved")
    with serve(panel_serve(), port=server.port):
        expect(page.locator("#offline")).to_contain_text("the server has restarted", use_inner_text=True)
        page.get_by_role("button", name="Reload").click()
        expect(page.locator("#notices")).to_contain_text("no longer has your run")
        page.close()
    page.faults[:] = [fault for fault in page.faults if "connect" not in fault.lower()]


def test_a_class_behind_a_password_and_a_prefix(visit):
    def log_in(page):
        page.get_by_label("Your name").fill("student")
        page.get_by_label("Password").fill("chalk")
        page.get_by_role("button", name="Enter").click()

    flags = ["--prefix", "/maths", "--basic-auth", "chalk", "--cookie-secret", "0123456789abcdef0123456789abcdef"]
    with serve([sys.executable, "-m", "rdviz", "serve", *flags], route="maths/app") as server:
        teacher = visit(SMALL, url=server.url, first=log_in)
        url, _, query = present(teacher).partition("?")
        follower = visit(query, url=url, first=log_in)
        wait_for_block(follower, block(teacher) + 2)
        assert url == server.url and np.ptp(field(follower)) > 1
        for page in (teacher, follower):
            page.close()
