"""Journeys, in the paper's terms: arrivals at each platform, shares of destinations (p) and of transfers (tau)."""

import numpy as np
import pandas as pd

from turnback.planners.common.legs import NO_PATH, between
from turnback.planners.network.horizon import Window
from turnback.planners.network.problem import Transfer
from turnback.support.arrays import Floats


class Passengers:
    """Of one piece of the horizon. Legs are timed in slots: by the last trip that they would miss."""

    def __init__(self, legs: pd.DataFrame, windows: dict[int, Window]) -> None:
        since_s = {path: window.start_s if window.is_continued else -np.inf for path, window in windows.items()}
        until_s = {path: window.end_s for path, window in windows.items()}
        beyond_s = {path: window.end_s if window.is_followed else np.inf for path, window in windows.items()}
        legs = _later(legs, -legs["lag_s"])

        def in_windows(legs: pd.DataFrame) -> pd.DataFrame:
            return between(legs, legs["path"].map(since_s), legs["path"].map(until_s))

        # Those who change from a train that is not planned in this piece come evenly, as if from outside.
        changing = legs[legs["next_path"] != NO_PATH]
        unplanned = pd.concat(
            [
                between(changing, -np.inf, changing["path"].map(since_s).fillna(np.inf)),
                between(changing, changing["path"].map(beyond_s), np.inf),
            ]
        )
        fed = _later(unplanned, unplanned["lag_s"] + unplanned["next_after_s"] - unplanned["next_lag_s"])
        fed = fed.assign(path=fed["next_path"], board=fed["next_board"], lag_s=fed["next_lag_s"])
        from_outside = in_windows(pd.concat([legs[legs["is_first"]], fed], ignore_index=True))
        self.from_outside = _later(from_outside, from_outside["lag_s"])
        self.riding, self.paths = in_windows(legs), list(windows)

    def arrivals(self, path: int, stations: int) -> list[Floats]:
        """For each station, rows of start, end and passengers."""
        legs = self.from_outside[self.from_outside["path"] == path]
        flows, board = legs[["start_s", "end_s", "passengers"]].to_numpy(), legs["board"].to_numpy()
        return [flows[board == station] for station in range(stations)]

    def rides(self, path: int, stations: int) -> Floats:
        """The passengers between each two stations."""
        legs, rides = self.riding[self.riding["path"] == path], np.zeros((stations, stations))
        np.add.at(rides, (legs["board"].to_numpy(), legs["alight"].to_numpy() + 1), legs["passengers"].to_numpy())
        return rides

    def transfers(self) -> list[Transfer]:
        legs = self.riding
        shares = legs["passengers"] / legs.groupby(["path", "alight"])["passengers"].transform("sum")
        onward = legs.assign(share=shares)[legs["next_path"].isin(self.paths)]
        table = onward.groupby(["path", "alight", "next_path", "next_board"], as_index=False)[["share"]].sum()
        return [
            Transfer(self.paths.index(source), alight + 1, self.paths.index(target), board, share)
            for source, alight, target, board, share in table.itertuples(index=False)
        ]


def _later(legs: pd.DataFrame, by_s: "pd.Series[float]") -> pd.DataFrame:
    return legs.assign(start_s=legs["start_s"] + by_s, end_s=legs["end_s"] + by_s)
