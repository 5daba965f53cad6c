"""What `rdviz serve` runs for each tab."""

from rdviz.page.start import build_page

build_page().servable()
