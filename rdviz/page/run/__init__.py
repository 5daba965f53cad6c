"""The Run tab, which shows the live run: its controls, plots, warnings and timeline."""
