"""The background work of a browser tab: its run, its tests and comparisons, and its share of the server.

Nothing here touches a Bokeh model. Throughout, a block is the group of time steps that one implicit solve advances.
"""
