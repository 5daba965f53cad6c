import io
import re
from urllib.parse import urlencode

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from screen import expect_state
from test_classroom_page import save, upload

from rdviz.files import runfile

TEXT = "u_t = div(k grad(u)) + g(t)\nk = 0.001 + 0.05 stone\nu(0) = sin(6x)\nx in [0, 1], y in [0, 1]\n"


def picture():
    x = np.linspace(-1, 1, 90)
    file = io.BytesIO()
    Image.fromarray(np.hypot(x, x[:, None]) < 0.6).save(file, "PNG")
    return file.getvalue()


def test_a_link_asks_for_its_files_and_the_run_keeps_them(visit):
    page = visit(urlencode({"system": TEXT, "n": 32, "t_end": 1, "speed": "full"}))
    files, notices = page.locator("#data-files"), page.locator("#notices")

    def give(button, name, content):
        upload(page, name, content, "Edit this equation", button)

    def rise():
        expect_state(page, "Finished")
        record = runfile.loads(save(page, "Save run"), "run.nc")
        assert record.state.u.shape == (1, 32, 32)
        return round((record.state.u - record.snapshots[0].field).mean(), 2)

    expect(notices).to_contain_text("does not define stone, g")
    give("Give g a file", "bad.csv", b"t,g\n0,1\n2,x\n")
    expect(notices).to_contain_text("bad.csv: row 3, column 2")
    give("Give g a file", "heat.csv", b"t;g\n0;0,5\n1;1,5\n")
    expect(page.locator("#system-error")).to_contain_text("unknown name 'stone'")
    give("Give stone a file", "stone.png", picture())
    expect(page.locator("#subject")).to_contain_text("32 × 32")
    assert rise() == 1

    give("Replace the file of g", "more.csv", b"0 3\n1 3\n")
    expect(page.locator("#undo")).to_have_attribute("title", re.compile("t = 1 "))
    assert rise() == 3
    page.get_by_role("button", name="Undo").click()
    expect(files).to_contain_text("heat.csv")
    page.reload()
    expect(files).to_contain_text("stone.png, 90 × 90 values")
    expect(notices).not_to_contain_text("does not define")
    expect(page.locator("#draft")).to_be_hidden()
    assert rise() == 1
