"""The forecast's passengers as legs on stopping patterns, which is how every planner sees demand."""

import numpy as np
import pandas as pd

from turnback.model import Instance
from turnback.model.routing import Routes, rides_along
from turnback.model.schemas import LINE_SEGMENT
from turnback.support.arrays import Ints

NO_PATH = -1
PLACE_ON_PATH = ("path", "board", "alight", "lag_s")


def passenger_legs(instance: Instance, paths: list[pd.DataFrame]) -> pd.DataFrame:
    """Returns a row for each leg of each flow of passengers. `paths` holds the segments of each stopping pattern.

    | Column | Meaning |
    | --- | --- |
    | origin, there | the numbers of the stations at which the leg starts and ends |
    | entry, destination | the numbers of the stations at which the whole journey first boards, and ends |
    | start_s, end_s, passengers | when the flow reaches the leg's platform, and its size |
    | came_from | the row of the journey's previous leg, which is -1 for a first leg |
    | walk_s | the walk to the leg's platform |
    | next_after_s | the usual time from reaching this platform to reaching the next leg's |
    | path, board, alight | the quickest pattern for the leg, and the leg's first and last segments on it |
    | lag_s | the time from the pattern's first departure to the departure of the leg |

    No timetable exists yet, so passengers who change are taken to come evenly, after the feed's usual wait.
    """
    routes, flows = instance.network.passenger_routes, instance.demand.flows()
    flows = flows[routes.connects(flows)]
    start_s, end_s, passengers = (flows[name].to_numpy(float, copy=True) for name in ("start_s", "end_s", "passengers"))
    origin, destination = routes.number(flows["origin"]), routes.number(flows["destination"])
    places, usual_wait_s = _places_on_paths(routes, paths), _usual_waits_s(instance, paths)
    entry, later_s = routes.first_platform(origin, destination)
    later_s, latest_row = later_s.astype(float), np.full(len(flows), -1)
    tables: list[pd.DataFrame] = []
    for legs in routes.follow(origin, destination):
        flow, place = legs.journey, dict(zip(PLACE_ON_PATH, places[:, legs.board, legs.alight], strict=True))
        start_s[flow] += later_s[flow]
        end_s[flow] += later_s[flow]
        later_s[flow] = usual_wait_s[place["path"]] + legs.ride_s + legs.walk_after_s
        stations = {"origin": legs.board, "there": legs.alight, "entry": entry[flow], "destination": destination[flow]}
        size = {"start_s": start_s[flow], "end_s": end_s[flow], "passengers": passengers[flow]}
        links = {"came_from": latest_row[flow], "walk_s": legs.walk_before_s, "next_after_s": later_s[flow]}
        latest_row[flow] = sum(map(len, tables)) + np.arange(len(flow))
        tables.append(pd.DataFrame(stations | size | links | place, copy=False))
    return pd.concat(tables, ignore_index=True)


def _places_on_paths(routes: Routes, paths: list[pd.DataFrame]) -> Ints:
    """Returns a matrix for each of PLACE_ON_PATH, indexed by a leg's two stations."""
    matrices = np.zeros((len(PLACE_ON_PATH), *routes.ride_s.shape), dtype=np.int64)
    for number, segments in enumerate(paths):
        board, alight = rides_along(segments)
        here, there = routes.number(segments["from_station"])[board], routes.number(segments["to_station"])[alight]
        lag_s = segments["leave_s"].to_numpy()[board]
        values = np.array([np.full_like(board, number), board, alight, lag_s])
        quickest = segments["arrive_s"].to_numpy()[alight] - lag_s <= routes.ride_s[here, there]
        matrices[:, here[quickest], there[quickest]] = values[:, quickest]
    return matrices


def _usual_waits_s(instance: Instance, paths: list[pd.DataFrame]) -> Ints:
    """Returns, for each pattern, half of the median headway of its line in the feed."""
    moves = instance.timetable.moves()
    headways_s = moves.sort_values("leave_s").groupby(LINE_SEGMENT)["leave_s"].diff()
    by_line = headways_s.groupby(moves["line_id"]).median().fillna(0)
    return np.array([by_line[path["line_id"].iloc[0]] // 2 for path in paths])


def with_next_legs(legs: pd.DataFrame) -> pd.DataFrame:
    """Adds `is_first`, and where the journey's next leg starts: `next_path`, `next_board` and `next_lag_s`.

    For the last leg of a journey, `next_path` is NO_PATH.
    """
    is_first, columns = legs["came_from"].to_numpy() < 0, {}
    for name, missing in (("path", NO_PATH), ("board", 0), ("lag_s", 0)):
        following = columns[f"next_{name}"] = np.full(len(legs), missing)
        following[legs["came_from"][~is_first]] = legs[name][~is_first]
    return legs.assign(**columns, is_first=is_first)


def between(
    legs: pd.DataFrame, after_s: "pd.Series[float] | float", until_s: "pd.Series[float] | float"
) -> pd.DataFrame:
    """Returns the part of each flow that comes after `after_s` and by `until_s`. A missing time drops the flow."""
    start_s, end_s = legs["start_s"].to_numpy(), legs["end_s"].to_numpy()
    new_start_s, new_end_s = np.maximum(start_s, np.asarray(after_s)), np.minimum(end_s, np.asarray(until_s))
    is_bulk = start_s == end_s
    kept = (new_start_s < new_end_s) | (is_bulk & (new_start_s == new_end_s) & (start_s > np.asarray(after_s)))
    legs = pd.DataFrame(legs.assign(start_s=new_start_s, end_s=new_end_s)[kept])
    share = np.divide(legs["end_s"] - legs["start_s"], np.where(is_bulk, 1, end_s - start_s)[kept]) + is_bulk[kept]
    return legs.assign(passengers=legs["passengers"] * share)
