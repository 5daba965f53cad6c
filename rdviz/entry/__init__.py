"""Holds only the script that `rdviz serve` serves."""
