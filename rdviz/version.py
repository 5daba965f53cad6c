"""The version of this release, which saved runs and sweep tables record."""

__version__ = "0.2.0"
