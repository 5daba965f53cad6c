"""What `rdviz serve` runs for each tab."""

from rdviz.page.layout import build_page

build_page().servable()
