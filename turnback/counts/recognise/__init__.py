"""Fills in the description of a table of counts from its headings and its first rows.

The description is `TableSettings`, and whatever the user has set stands. Each step takes columns from a `Draft`:

1. `header` finds the header, and `sample` reads the first rows.
2. `places`, `times`, `days`, `taps` and `figures` find the columns that say where, when, who and how many. `headed`
   reads what a heading says of its counts.
3. `gates` settles the shape, and whether the counts are entries or exits. `needs` refuses a table that lacks a column.
4. `measure` settles what a figure means.
5. `leftovers` shows each other column to be harmless, or stops the reading with the settings that would settle it.
"""

from turnback.counts.recognise.recogniser import Recogniser

__all__ = ["Recogniser"]
