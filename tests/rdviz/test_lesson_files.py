"""A teacher's own lessons, as people write and save them."""

import html
import re

import pytest

from rdviz.page.learn.lessons import load_lessons, parse_lesson

BUILT_IN = 11


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RDVIZ_LESSONS", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_teacher_adds_a_lesson_with_a_copied_address(folder, encoding):
    text = "# Poincaré’s r²\r\n\r\n[Go](http://10.0.0.5:5006/app?n=64) [Read](https://example.org/a?b=1)\r\n"
    (folder / "mine.md").write_bytes(text.encode(encoding))
    (lesson,) = load_lessons()[BUILT_IN:]
    assert (lesson.title, lesson.name) == ("Poincaré’s r²", "mine")
    assert re.findall('href="(.*?)" class="button setup"', lesson.html) == ["?n=64"]


def test_files_are_in_counting_order_whatever_their_case_and_leftovers_are_ignored(folder):
    for name in ("10 b.md", "2 b.markdown", "A.MD", "b.md", "~$b.md", "b.md~", "notes.txt"):
        (folder / name).write_text("Text")
    (folder / "._a.md").write_bytes(b"\0\5\26\7\0\2\0\0Mac OS X")
    (folder / "c.md").write_bytes(b"PK\3\4\0\0")
    lessons = load_lessons()[BUILT_IN:]
    assert [lesson.title for lesson in lessons] == ["2 b", "10 b", "A", "b", "c"]
    assert "could not be read" in lessons[-1].html


@pytest.mark.parametrize(("name", "reason"), [("mistyped", "no such file"), ("", "holds no .md file")])
def test_a_folder_without_lessons_is_reported_on_the_page_and_in_the_log(folder, monkeypatch, caplog, name, reason):
    monkeypatch.setenv("RDVIZ_LESSONS", str(folder / name))
    (notice,) = load_lessons()[BUILT_IN:]
    assert reason in notice.html.replace("the system cannot find", "no such file") and str(folder) not in notice.html
    assert str(folder / name) in caplog.text


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("$r^2$ and $a_1 * b_2 * c$", ["r^2", "a_1 * b_2 * c"]),
        (r"\(x < 1\), \[ \{y\} \]", ["x < 1", r" \{y\} "]),
        ("$$\nu_t = \\Delta u\n- u^3\n\n+ 1\n$$", ["u_t = \\Delta u\n- u^3\n\n+ 1"]),
        ("Then\n$$\nu\n=\nv\n$$\nholds", ["u\n=\nv"]),
        (r"It costs $5 or $6, or $ 7 $, or \$x\$, or `$y$`", []),
    ],
)
def test_mathematics_reaches_the_typesetter_untouched(text, formulas):
    found = re.findall('role="math">(.*?)</span>', parse_lesson(text, "").html, re.DOTALL)
    assert [html.unescape(formula).strip() for formula in found] == [formula.strip() for formula in formulas]


def test_an_answer_is_folded_up_to_the_next_heading_of_its_rank():
    text = (
        "# T\n\nControls: h_t, F\n\n## Answer 1\n\nNo.\n\n### Why\n\nBecause.\n\n## Next\n\nControls: are below, see?"
    )
    before, folded, after = re.split("</?details.*?>", parse_lesson(text, "").html)
    assert before.strip() == '<p data-controls="h_t F"></p>'
    assert "<summary>Answer 1</summary>" in folded and "Because." in folded
    assert "Next" in after and "are below" in after


def test_a_lesson_cannot_run_scripts_or_load_pictures():
    text = "<script>x()</script>\n\n![a](https://example.org/a.png) [b](javascript:x()) $<img src=x>$\n\n# Answer <img>"
    assert not any(part in parse_lesson(text, "name").html for part in ("<script", "<img", 'href="javascript'))
