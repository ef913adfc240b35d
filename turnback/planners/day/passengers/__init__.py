"""The forecast's passengers, in the form in which the search prices a trip.

Legs that the same trips can carry form a group. Each pattern that serves a group has a queue for it: a running total of
the group's passengers by departure step. So the passengers who wait for a trip are found by one subtraction.
"""
