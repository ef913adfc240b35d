"""The rules that a timetable must keep, in the form that the search checks.

The search may break a rule on its way, at a price. So each rule is measured, as the seconds by which it is broken.
"""
