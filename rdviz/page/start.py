"""Loads the page's code."""

import gc

# The libraries make a great many objects that never die. Sparing the collector them shortens the start, and the pause
# that every tab feels when it collects after one has closed.
gc.disable()
try:
    from rdviz.page.layout import build_page
finally:
    gc.freeze()
    gc.enable()

__all__ = ["build_page"]
