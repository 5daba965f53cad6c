"""The plots, as Bokeh figures for the page and as Matplotlib figures for files.

A view draws the data that it is given, and knows nothing of runs in progress or of threads.
"""
