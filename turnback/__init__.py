"""Turnback plans a metro's day from its fare-gate counts and its GTFS feed.

The command line, the settings and the stored tables are the public surface. The modules are internal.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
