"""Turns the forecast's journeys into the paper's inputs: arrivals at platforms, and shares of rides and transfers."""

import numpy as np
import pandas as pd

from turnback.planners.common.legs import NO_PATH, between
from turnback.planners.network.pieces import PatternWindow
from turnback.planners.network.problem import TransferShare
from turnback.support.arrays import Floats


class PieceDemand:
    """The passengers of one piece of the horizon. `legs` is the table that `passenger_legs` returns.

    Windows are given in start times. So a leg is compared with a window by the start time of a trip that would leave
    the leg's platform just as the passenger gets there.
    """

    def __init__(self, legs: pd.DataFrame, windows: dict[int, PatternWindow]) -> None:
        self.paths = list(windows)
        self._since_s = {
            path: window.first_start_s if window.is_continued else -np.inf for path, window in windows.items()
        }
        self._until_s = {path: window.last_start_s for path, window in windows.items()}
        legs = _shifted(legs, -legs["lag_s"])
        self.riding = self._within_windows(legs)
        """All legs that are ridden in the piece, timed by start times."""
        outside = pd.concat([legs[legs["is_first"]], self._fed_by_unplanned_trips(legs, windows)], ignore_index=True)
        outside = self._within_windows(outside)
        self.from_outside = _shifted(outside, outside["lag_s"])
        """The legs whose passengers do not come from a trip of this piece, timed by when they reach the platform."""

    def _within_windows(self, legs: pd.DataFrame) -> pd.DataFrame:
        return between(legs, legs["path"].map(self._since_s), legs["path"].map(self._until_s))

    def _fed_by_unplanned_trips(self, legs: pd.DataFrame, windows: dict[int, PatternWindow]) -> pd.DataFrame:
        """Returns the next legs of the passengers who change from a trip that is not planned in this piece.

        The model does not see those trips, so their passengers come evenly, as if from outside.
        """
        unplanned_after_s = {
            path: window.last_start_s if window.is_followed else np.inf for path, window in windows.items()
        }
        changing = legs[legs["next_path"] != NO_PATH]
        before_window = between(changing, -np.inf, changing["path"].map(self._since_s).fillna(np.inf))
        after_window = between(changing, changing["path"].map(unplanned_after_s), np.inf)
        unplanned = pd.concat([before_window, after_window])
        fed = _shifted(unplanned, unplanned["lag_s"] + unplanned["next_after_s"] - unplanned["next_lag_s"])
        return fed.assign(path=fed["next_path"], board=fed["next_board"], lag_s=fed["next_lag_s"])

    def arrivals(self, path: int, station_count: int) -> list[Floats]:
        """Returns, for each station of a pattern, its arrivals from outside as rows of start, end and passengers."""
        legs = self.from_outside[self.from_outside["path"] == path]
        flows, board = legs[["start_s", "end_s", "passengers"]].to_numpy(), legs["board"].to_numpy()
        return [flows[board == station] for station in range(station_count)]

    def rides(self, path: int, station_count: int) -> Floats:
        """Returns the passengers of a pattern, by boarding station and alighting station."""
        legs = self.riding[self.riding["path"] == path]
        rides = np.zeros((station_count, station_count))
        # `alight` is a leg's last segment, which ends at the station with the next number.
        np.add.at(rides, (legs["board"].to_numpy(), legs["alight"].to_numpy() + 1), legs["passengers"].to_numpy())
        return rides

    def transfers(self) -> list[TransferShare]:
        """Returns the transfers between the piece's patterns."""
        legs = self.riding
        shares = legs["passengers"] / legs.groupby(["path", "alight"])["passengers"].transform("sum")
        changing = legs.assign(share=shares)[legs["next_path"].isin(self.paths)]
        table = changing.groupby(["path", "alight", "next_path", "next_board"], as_index=False)[["share"]].sum()
        return [
            TransferShare(self.paths.index(source), alight + 1, self.paths.index(target), board, share)
            for source, alight, target, board, share in table.itertuples(index=False)
        ]


def _shifted(legs: pd.DataFrame, later_s: "pd.Series[float]") -> pd.DataFrame:
    return legs.assign(start_s=legs["start_s"] + later_s, end_s=legs["end_s"] + later_s)
