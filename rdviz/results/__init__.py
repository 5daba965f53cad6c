"""Finished work as labelled data and HoloViews objects: `rdviz.open` and `rdviz.plot`."""
