"""Start with `panel serve app.py`."""

from rdviz.page.start import served_page

served_page().servable()
