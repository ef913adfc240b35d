"""Movements: the operator's records of when each train really called at each station.

| Part | Job |
| --- | --- |
| columns.py, times.py, read.py | recognise a table of movements, and read its rows |
| tell_apart.py | says which of the files that a user gives are movements, and which are counts |
| ingest.py | puts the rows of all files into one table for each day, with a cache |
| trips.py | follows each train over the network, and so cuts its calls into trips |
| moves.py | measures each run and each dwell of those trips |
| running_times.py, roughness.py | fit the usual times, and the settings under `rough_day` |
| as_run.py | fills the gaps in a day's trips, so that the simulator can put passengers on them |
| crowds.py | does that to learn how many got on and off at each call |
| retime.py | gives a network and a timetable the fitted times |
| measures.py | gives punctuality, regularity and excess wait |
"""
