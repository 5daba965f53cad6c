"""Reading the page as its user sees it."""

import numpy as np
from playwright.sync_api import expect


def block(page):
    return int(page.inner_text("#block").split()[1])


def wait_for_block(page, number):
    page.wait_for_function("n => parseInt(document.getElementById('block').textContent.slice(6)) >= n", arg=number)


def expect_state(page, state):
    expect(page.locator("#state")).to_have_text(state)


def pause(page):
    page.get_by_role("button", name="Pause").click()
    expect_state(page, "Paused")


def settle(page):
    """Wait until the server has answered everything done so far."""
    page.evaluate("() => answered(act({do: 'display', values: {}}))")


def drawn(page, slot, glyph, column, index=0):
    """A column of the data behind one of a plot's glyphs."""
    script = """([slot, glyph, column, index]) => {
        const plot = plotView(slot).model;
        const values = plot.renderers.filter((r) => r.glyph.type === glyph)[index].data_source.data[column];
        return Array.from(column === "image" ? values[0] : values, (v) => (typeof v === "object" ? v.length : v));
    }"""
    return np.array(page.evaluate(script, [slot, glyph, column, index]))


def field(page):
    """The picture of a paused run, on the scale −1 to 1."""
    codes = drawn(page, "field", "Image", "image")
    return (codes.reshape(round(codes.size**0.5), -1) - 128) / 100


def x_range(page, slot):
    return page.evaluate("slot => { const r = plotView(slot).model.x_range; return [r.start, r.end] }", slot)


def point(page, slot, x, y):
    """Page coordinates of a point given in the plot's own."""
    script = """([slot, x, y]) => {
        const view = plotView(slot), box = view.el.getBoundingClientRect();
        return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
    }"""
    return page.evaluate(script, [slot, x, y])
