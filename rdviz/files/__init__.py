"""Saved runs, exports and sweep tables."""
