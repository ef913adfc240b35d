"""Which trips can run, and how a timetable is held while the search changes it.

A trip is three numbers on a stopping pattern: its departure step, and the turning points at which it starts and ends.
"""
