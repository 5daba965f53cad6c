"""Presenting to a class: one user, the presenter, works on a page that the followers' pages copy."""
