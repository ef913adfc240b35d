"""Turns the search's trips into a Plan with stop times, blocks and train sizes, and builds the textbook timetable."""
