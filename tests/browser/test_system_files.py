import io
import random
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect
from screen import expect_state
from test_classroom_page import save, save_field, upload

from rdviz.files import runfile

DECAY = "u_t = -u\nφ_t = -2φ\nu(0) = 1, φ(0) = 3\nx in [0, 2], y in [0, 1]\n"


def test_a_system_s_files_come_in_and_go_out(visit):
    page = visit(urlencode({"system": DECAY.replace("-2φ", "0"), "n": 16, "t_end": 1, "speed": "full", "field": "φ"}))
    notices = page.locator("#notices")
    upload(page, "wrong.txt", DECAY.replace("-u", "-q").encode())
    expect(notices).to_contain_text("wrong.txt: line 1: unknown name 'q'")
    upload(page, "decay.txt", DECAY.encode("utf-16"))
    expect(notices).to_contain_text("Opened the system in decay.txt")
    expect_state(page, "Finished")
    exported, saved = save_field(page, "NPY"), save(page, "Save run")
    np.testing.assert_allclose(np.load(io.BytesIO(exported)), np.full((8, 16), 3 * np.exp(-2)), rtol=0.02)

    def start():
        return runfile.loads(save(page, "Save run"), "run.nc").snapshots[0].field.mean(axis=(1, 2))

    upload(page, "one.npy", exported)
    expect(notices).to_contain_text("The initial φ is now one.npy")
    assert start() == pytest.approx([1, 3 * np.exp(-2)], rel=0.02)
    upload(page, "end.nc", saved)
    expect(notices).to_contain_text("Opened end.nc at t = 1")


def test_a_long_link_works_or_says_why_not(visit):
    """Each of these characters takes nine in an address, and they do not compress in the websocket's token."""
    remark = "".join(map(chr, random.Random(0).choices(range(0x4E00, 0x9000), k=4000 - len(DECAY) - 1)))
    query = urlencode({"system": f"{DECAY}#{remark}", "n": 16, "t_end": 1, "speed": "full"})
    page = visit(query, permissions=["clipboard-write"])
    expect_state(page, "Finished")
    assert parse_qs(urlsplit(page.url).query)["system"] == [f"{DECAY}#{remark}"]
    page.get_by_role("button", name="Copy link").click()
    expect(page.locator("#notices")).to_contain_text("a proxy or a mail program may refuse it")
    rare = "".join(chr(ord(character) + 0x20000) for character in remark)  # twelve each
    upload(page, "rare.txt", f"{DECAY}#{rare[1:]}".encode())
    expect(page.locator("#notices")).to_contain_text("Opened the system")
    page.get_by_role("button", name="Copy link").click()
    expect(page.locator("#notices")).to_contain_text("too long a link")
