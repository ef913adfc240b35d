"""Writes the operator's whole feed, with the planned routes' trains on the planned days replaced by the plans'.

docs/publishing.md says what the feed holds. `write.py` is the outline, and each other module is one of its steps.
"""

from turnback.gtfs.full_feed.days import fits
from turnback.gtfs.full_feed.write import write_full_feed

__all__ = ["fits", "write_full_feed"]
