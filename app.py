"""Start with `panel serve app.py`."""

from rdviz.page.layout import build_page

build_page().servable()
