"""The flow model: a linear programme that chooses how many full-length trips and short turns run in each period.

It gives the search its starting timetable and the scale of its prices. It takes headways to be even and transfers to be
untimed, so its waiting is an estimate and not a bound. Its costs are in passenger-minutes, which keeps it well scaled.
"""
