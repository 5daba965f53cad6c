"""Presenting: one page that a class follows."""
