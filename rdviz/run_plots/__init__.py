"""The plots of a live run, shared by the page's Run tab and by `rdviz.Simulation`.

This package keeps the charts up to date with the run, and gives their headings and the run's status as plain data.
The page and `Simulation` each lay those out in their own way.
"""
