"""Plots. Each draws the data it is given and knows nothing of threads."""
