"""Improves a timetable that keeps the rules by moving its trips in time. Its work follows the number of trips alone.

| File | Job |
| --- | --- |
| parts.py | cuts each trip into parts, each of which moves as one |
| room.py | how far the rules let each part move against the others |
| queues.py | the passengers of a simulated day, as queues for the trips |
| step_costs.py | what it would cost to move any set of parts by one step |
| cut.py | the cheapest such set, as a minimum cut |
| search.py | takes ever smaller steps, and keeps those that the simulator confirms |
"""
