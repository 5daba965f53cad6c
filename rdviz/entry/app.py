"""What `rdviz serve` runs for each tab."""

from rdviz.page.start import served_page

served_page().servable()
