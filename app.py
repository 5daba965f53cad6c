"""Start with `panel serve app.py`."""

from rdviz.page.start import build_page

build_page().servable()
