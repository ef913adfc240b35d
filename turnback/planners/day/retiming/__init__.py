"""Improves a timetable that keeps the rules by moving its trips in time. Its work follows the number of trips alone.

| File | Job |
| --- | --- |
| stretches.py | cuts the trips into the stretches that move as one |
| room.py | how far the rules let each stretch move against the others |
| queues.py | the passengers of a simulated day, as queues for the trips |
| step_costs.py | what it would cost to move any set of stretches by one step |
| cut.py | the cheapest such set, as a minimum cut |
| search.py | takes ever smaller steps, and keeps those that the simulator confirms |
"""
