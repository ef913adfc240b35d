"""A program written for what release 0.2.0 added to the Python API. It must run, unchanged, on every later release.

Its arguments are a feed, a file of counts, a params.yaml, and a folder to write to.
"""

import sys
from pathlib import Path

from turnback import inspect, read

feed, counts, params, folder = map(Path, sys.argv[1:])
(inspection,) = inspect(feed=feed, counts=counts, settings=params)
assert inspection["refusal"] is None and inspection["days"] == ["2030-03-04", "2030-03-05", "2030-03-06"]

calls = [f"{hour},{station},2030-03-06 {hour}:{5 * at:02}" for hour in (7, 8) for at, station in enumerate("ABCDE")]
(movements := folder / "movements.csv").write_text("\n".join(["train,station,time", *calls]))
study = read(feed, counts, "2030-03-07", params, in_force=feed, movements=[movements])
assert any("10 used" in note for note in study.instance.notes)

result = study.simulate()
assert list(result.rough_day.loc["mean_wait_min"].index) == ["mean", "least", "most"]
assert {"trip_id", "late_s", "missed"} <= set(result.delays) and {"station_id", "wait_s"} <= set(result.rough_waits)
