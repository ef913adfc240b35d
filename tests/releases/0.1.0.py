"""A program written for the Python API of release 0.1.0. It must run, unchanged, on every later release.

Its arguments are a feed, a file of counts, a params.yaml, and a folder to write to.
"""

import sys
from datetime import date
from pathlib import Path

import turnback
from turnback import InputError, Instance, NoPlanError, Plan, Result, Solution, Study, TurnbackError, read

feed, counts, params, folder = map(Path, sys.argv[1:])
study = read(str(feed), [counts], "2030-03-07", params)
by_keyword = read(feed=feed, counts=str(counts), day=date(2030, 3, 7), settings={"rules": {"places": 900}})
assert isinstance(study, Study) and isinstance(study.instance, Instance) and isinstance(turnback.__version__, str)
assert by_keyword.instance.rules.limits.places == 900

instance = study.instance
assert (instance.day, len(instance.network.stations), len(instance.timetable.trips)) == (date(2030, 3, 7), 7, 124)
assert 5000 < instance.demand.rates["passengers"].sum() < 5600
assert all(isinstance(note, str) for note in instance.notes)

solution = study.solve(effort="quick", seed=1)
plan = solution.plan
assert isinstance(solution, Solution) and isinstance(plan, Plan)
assert (solution.record.planner, solution.record.method, solution.record.status) == ("day", "fast", "feasible")
assert {"trip_id", "line_id", "places"} <= set(plan.trips)
assert {"trip_id", "station_id", "arrive_s", "leave_s"} <= set(plan.stop_times)
assert {"train_id", "trip_id", "material"} <= set(plan.duties)
assert {"trip_id", "from_station", "to_station", "leave_s", "arrive_s"} <= set(plan.empty_runs)
assert study.check(plan=plan).empty and study.check()[["rule", "what"]].iloc[0, 0] == "duties"

result = study.simulate(plan=plan)
assert isinstance(result, Result) and result.figures["mean_wait_min"] < study.simulate().figures["mean_wait_min"]
assert result.waits["journeys"].sum() == result.figures["journeys_all_day"] <= result.loads["boarded"].sum()
assert len(study.plot(line="red", plan=plan).data) and len(study.plot("blue").data)

study.write_gtfs(plan=plan, path=folder / "plan.zip")
study.write_report(solution=solution, path=str(folder / "report.html"))
assert len(study.read_plan(feed=folder / "plan.zip").trips) == len(plan.trips)
assert "<html" in (folder / "report.html").read_text()

for mistake, kind in (
    (lambda: study.solve(method="milp"), InputError),
    (lambda: read(feed, counts, settings={"solve": {"method": "milp"}}), InputError),
    (lambda: read(feed, counts, "2030-03-01"), InputError),
    (lambda: study.write_gtfs(instance.timetable, folder / "feed.zip"), NoPlanError),
):
    try:
        mistake()
    except TurnbackError as error:
        assert isinstance(error, kind)
    else:
        raise AssertionError("a mistake was accepted")
