"""Characters that XML forbids, such as the vertical tab that Word pastes for a line break, reach no export."""

import io
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from rdviz.display import captions, run_drawings
from rdviz.display.drawing import Drawing, PlotAxis, Series
from rdviz.display.xml_text import xml_safe
from rdviz.experiments import Experiment, Result, figures, report
from rdviz.experiments.results import ResultTable
from rdviz.files.replay import replay_html
from rdviz.run.record import Record
from rdviz.settings import Settings

FORBIDDEN = "".join(map(chr, [*range(9), 11, 12, *range(14, 32), 0xD800, 0xDFFF, 0xFFFE, 0xFFFF]))
TEXT = f"a\vb{FORBIDDEN}"


def visible_text(page):
    """A page's text outside its scripts, which must be fit for XML."""

    class Parser(HTMLParser):
        def handle_data(self, data):
            if self.lasttag != "script":
                parts.append(data)

    parts = []
    Parser().feed(page)
    assert not set(FORBIDDEN) & set("".join(parts))
    return "".join(parts)


def test_exactly_the_characters_that_an_xml_parser_refuses_are_replaced():
    for code in [*range(256), 0xD7FF, 0xD800, 0xDFFF, 0xE000, 0xFFFD, 0xFFFE, 0xFFFF, 0x10000, 0x10FFFF]:
        try:
            ElementTree.fromstring(f"<a>&#{code};</a>")
        except ElementTree.ParseError:
            assert xml_safe(chr(code)) in (" ", "\ufffd")
        else:
            assert xml_safe(chr(code)) == chr(code)


@pytest.mark.slow
def test_a_figure_is_well_formed_whatever_its_texts_hold():
    from rdviz.views.paper import figure_file

    x = np.arange(3.0)
    drawing = Drawing(
        TEXT, PlotAxis("x", TEXT), PlotAxis("y", f"y {TEXT}"), [Series(f"curve {TEXT}", x, x)], caption=TEXT
    )
    svg = ElementTree.fromstring(figure_file(drawing, "svg"))
    assert svg.find(".//{http://purl.org/dc/elements/1.1/}description").text.startswith("a b\ufffd")
    assert Image.open(io.BytesIO(figure_file(drawing, "png"))).text["Title"].startswith("a b\ufffd")
    assert "a b\ufffd".encode("utf-16-be") in figure_file(drawing, "pdf")


@pytest.mark.slow
def test_a_formula_pasted_from_word_can_be_exported():
    from rdviz.views.paper import figure_file

    record = Record.begin(Settings.of(preset="custom", n=16, potential="u^4/4\v- u^2/2"))
    drawing = replace(run_drawings.field(record, record.latest), caption=captions.of_run(record))
    assert "u^4/4 - u^2/2" in "".join(ElementTree.fromstring(figure_file(drawing, "svg")).itertext())
    assert "u^4/4 - u^2/2" in visible_text(replay_html(record).decode())


@pytest.mark.slow
def test_a_report_is_clean_whatever_its_texts_hold():
    chart = figures.chart("Decay", "t", "error", [figures.curve("a", [0, 1], [1, 0])])
    result = Result(TEXT, [TEXT], [ResultTable(TEXT, [TEXT], [[TEXT]])], [chart])
    assert visible_text(report.html(Experiment("name", TEXT, TEXT, None), result)).count("a b\ufffd") == 8
