"""What the planners share: the planner record, passengers' legs, blocks of trips, and the way to HiGHS."""
