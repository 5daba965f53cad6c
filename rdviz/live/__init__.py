"""`rdviz.Simulation`: the page's engine and views as Panel objects, for a notebook or someone's own app."""
