"""The timing search: simulated annealing that chooses the step, the start and the end of every trip.

From the outside in: strategy.py chooses the starting timetables and keeps the best result. rounds.py anneals all pairs
of patterns in turn, at the temperature and prices of prices.py. anneal.py tries moves on one pair: moves.py and
edits.py make a move, and trip_costs.py prices it. All costs are in seconds of one passenger's waiting.
"""
