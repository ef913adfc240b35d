"""Gathers what the past days say about the planned day: how many enter, at what times, and where they go.

The like days are the past days that the forecast gives a weight: as a rule, the ordinary days of the planned day's
kind. A past day is given by its number in `LikeDays.dates`, and a pair of stations by one number, as in `history.py`.
"""

import math
from datetime import date, timedelta

import numpy as np

from turnback.demand.binning import by_hour
from turnback.demand.destinations import estimate_journeys
from turnback.demand.history import DayArrays, History
from turnback.demand.hourly import PastEntries, trimmed_mean
from turnback.demand.quality import HOURS, upper_median
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES
from turnback.support.arrays import Flags, Floats, Ints
from turnback.support.files.values import DAY_S
from turnback.support.threads import map_in_threads

UNLIKE_WEIGHT = 1e-6
"""The weight of a day that is no like day. It matters only to pairs of stations that no like day knows."""
MOST_JOURNEY_DAYS = 12
"""The most like days whose journeys are averaged."""
NO_JOURNEY_CAN_BE_MADE = "No counted journey can be made on the lines that are planned. Check network.routes."


class LikeDays:
    """The counted days before a planned day, weighted by how well each stands for the planned day.

    `forecast` has the entries by station and hour, `mean_entries` their finer timing, and `journeys` the destinations.
    Nothing that was counted from the midnight before the planned day on is used.
    """

    def __init__(self, history: History, day: date) -> None:
        self.history, self.day = history, day
        self.dates, self.names = self._choose_past_days()
        self.days = list(map_in_threads(history.day, self.names))
        counted = self._hide_unknown_nights(np.array([by_hour(past.entries) for past in self.days]))
        self.past = self._past_entries(counted)
        self.is_open = np.asarray(self.past.is_known.any(axis=2))
        """Whether each station was open, by past day and station."""
        self.weights = self.past.weights(day)
        self.like = np.flatnonzero(self.weights)
        """The numbers of the like days, oldest first."""
        self.latest_entries = np.nan_to_num(counted[self.like[-1]])
        """The entries of the latest like day, by station and hour."""
        self.has_journeys = np.array([_has_journeys(past) for past in self.days])
        self._mean_journeys: tuple[Ints, Floats] | None = None
        some_station_was_closed = not (self.is_open[self.like] == self.is_open.any(axis=0)).all()
        if self.has_journeys[self.like[-1]] and some_station_was_closed:
            self.past = self._past_entries(counted + self._journeys_to_closed_stations())
        self.forecast = self.past.forecast(day).scaled(history.settings.scale)
        self.notes = self._notes()

    def mean_entries(self) -> tuple[int, Floats, float]:
        """Returns a time step, the like days' mean entries by station and step, and how many days that mean is worth.

        The step is that of the latest like day, and days whose steps do not divide it are left out. A crowd that came
        on only one day is cut down.
        """
        step_s = self.days[self.like[-1]].step_s
        used = [number for number in self.like if step_s % self.days[number].step_s == 0]
        shape = (self.history.stations, HOURS * 3600 // step_s, -1)
        entries = np.array([self.days[number].entries.reshape(shape).sum(axis=2) for number in used])
        is_known = np.repeat(self.past.is_known[used], 3600 // step_s, axis=2)
        if len(used) > 2:
            usual = np.nan_to_num(upper_median(np.where(is_known, entries, np.nan)))
            entries = np.minimum(entries, 2 * usual + 5 * np.sqrt(usual + 1))
        weights = self.weights[used] / self.weights[used].sum()
        mean = np.tensordot(weights, entries * is_known, 1) / np.tensordot(weights, is_known, 1).clip(min=1e-300)
        return step_s, mean, float(1 / (weights**2).sum())

    def journeys(self) -> tuple[Ints, Floats]:
        """Returns pairs of stations in rising order, and their journeys by pair and period.

        These are the counted journeys by `fit.period_s`, if the latest like day has such counts. Otherwise they are
        estimated by hour from the counts at the fare gates, and a note says so.
        """
        if self.has_journeys[self.like[-1]]:
            return self._counted_journeys()
        exits, older = self._usual_exits(), self._older_matrix()
        self.notes.append(
            f"Destinations are estimated from {'entries alone' if exits is None else 'entries and exits'}, and from "
            f"{'travel times' if older is None else 'an older matrix'}."
        )
        hourly = estimate_journeys(
            self.forecast.expected, exits, self.history.journey_s, self.history.routes.legs, older
        ).reshape(-1, HOURS)
        pairs = np.flatnonzero(hourly.any(axis=1))
        return pairs, hourly[pairs]

    def _choose_past_days(self) -> tuple[list[date], list[str]]:
        """Returns the dates and the names of the latest counted days before the planned day.

        If those days have no entries, the counts of an average day stand in, dated a week before the planned day.
        """
        history = self.history
        dates = [counted for counted in history.counts.dates if counted < self.day][-history.settings.history_days :]
        names = list(map(str, dates))
        if any(past.entries[:, : DAY_S // past.step_s].any() for past in map(history.day, names)):
            return dates, names
        if average_day := self._nearest_average_day():
            return [self.day - timedelta(7)], [average_day]
        if any(history.counts.day(name).hours["hour"].lt(24).any() for name in names) or not history.counts.dates:
            raise InputError(NO_JOURNEY_CAN_BE_MADE)
        raise InputError(
            f"There are no counts before {self.day}: the first are of {history.counts.dates[0]}. "
            "Give a later --date, or older counts."
        )

    def _nearest_average_day(self) -> str | None:
        """Returns the name of the counted average day, such as "weekday", that is most like the planned day."""
        counted_types = self.history.counts.survey.day_types
        day_type = self.history.calendar.day_type(self.history.calendar.kind(self.day))
        rest_days = () if day_type == "weekday" else ("saturday", "sunday")
        for name in (day_type, "any", *rest_days, *DAY_TYPES):
            if name in counted_types and self.history.day(name).entries.any():
                return name
        return None

    def _past_entries(self, entries: Floats) -> PastEntries:
        return PastEntries(self.dates, entries, self.history.calendar, self.history.settings.half_life_days)

    def _hide_unknown_nights(self, hourly: Floats, numbers: list[int] | None = None) -> Floats:
        """Sets the hours after midnight to NaN where they are not known, and returns the same array.

        `hourly` is by day, station and hour, for the past days with these numbers, or for all. A night is unknown if it
        runs into the planned day, or if it is empty and the next date was not counted.
        """
        for row, number in enumerate(range(len(hourly)) if numbers is None else numbers):
            following = self.dates[number] + timedelta(1)
            if following == self.day or (following not in self.dates and not hourly[row, :, 24:].any()):
                hourly[row, :, 24:] = np.nan
        return hourly

    def _usual_exits(self) -> Floats | None:
        """Returns the like days' mean exits by station and hour, or None if no exits were counted.

        Where no like day knows the exits, the forecast's entries stand in.
        """
        exits = {number: counted for number in self.like.tolist() if (counted := self.days[number].exits) is not None}
        if not exits:
            return None
        used = list(exits)
        never_has_entries = ~self.is_open.T.any(axis=1, keepdims=True)
        counted_exits = self._hide_unknown_nights(np.array(list(exits.values())), used)
        known = np.where(self.is_open[used, :, None] | never_has_entries, counted_exits, np.nan)
        usual = trimmed_mean(known, self.weights[used])
        return np.where(np.isnan(usual), self.forecast.expected, usual)

    def _days_to_average(self, has_data: Flags) -> Ints:
        """Returns the numbers of the like days with the most weight, among the days that have the data.

        If other days with the data know stations that those like days do not, the latest of them is added.
        """
        by_weight = np.argsort(-self.weights, kind="stable")
        like = [number for number in by_weight if has_data[number] and self.weights[number]][:MOST_JOURNEY_DAYS]
        is_known = self.is_open[like].any(axis=0)
        others = [
            number
            for number in np.flatnonzero(has_data & self.past.is_whole)
            if (self.is_open[number] & ~is_known).any()
        ]
        return np.array(sorted({*like, *others[-1:]}), dtype=np.int64)

    def _pair_weights(self, used: Ints, pairs: Ints) -> Floats:
        """Returns the weight of each used day in each pair's mean journeys, by day and pair.

        A pair's mean is over the days on which both its stations were open. A day that is no like day is also scaled
        to the level of the latest like day.
        """
        stations, latest = self.history.stations, self.like[-1]
        is_like = self.weights[used] > 0
        is_open = self.is_open[used]
        for row, number in enumerate(used):
            if (matrix := self.days[number].matrix) is not None:
                # A station at which people only ever exit is open too.
                is_open[row] |= ~self.is_open.any(axis=0) & matrix.any(axis=0)
        both_open = is_open[:, pairs // stations] * is_open[:, pairs % stations]
        weights = both_open * np.where(is_like, self.weights[used], UNLIKE_WEIGHT)[:, None]
        latest_totals = np.nansum(self.past.entries[latest] * self.is_open[used, :, None], axis=(1, 2))
        day_totals = np.nansum(self.past.entries[used] * self.is_open[latest, :, None], axis=(1, 2))
        level = np.where(is_like, 1, (latest_totals + 1e-9) / (day_totals + 1e-9)).clip(0.25, 4)
        return np.asarray(level[:, None] * weights / weights.sum(axis=0).clip(min=1e-300))

    def _counted_journeys(self) -> tuple[Ints, Floats]:
        """Returns the pairs that have counted journeys, and their mean journeys by pair and period."""
        if self._mean_journeys is None:
            used = self._days_to_average(self.has_journeys)
            pairs = np.flatnonzero(sum(np.ravel(self.days[number].matrix) for number in used))
            mean = np.zeros((len(pairs), HOURS * 3600 // self.history.settings.period_s))
            by_day = map_in_threads(self.history.journeys, [self.names[number] for number in used])
            for number, weights, (day_pairs, journeys) in zip(
                used, self._pair_weights(used, pairs), by_day, strict=True
            ):
                if self.dates[number] + timedelta(1) == self.day:
                    journeys[:, journeys.shape[1] * 24 // HOURS :] = 0  # These hours lie in the planned day.
                rows = np.searchsorted(pairs, day_pairs)
                np.add.at(mean, rows, journeys * weights[rows, None])
            self._mean_journeys = pairs, mean
        return self._mean_journeys

    def _journeys_to_closed_stations(self) -> Floats:
        """Returns the entries that each like day lacks because some destinations were closed on that day.

        The result is by past day, station and hour.
        """
        pairs, mean = self._counted_journeys()
        stations, hourly = self.history.stations, by_hour(mean)
        lacking = np.zeros((len(self.days), stations, HOURS))
        for number in self.like:
            goes_to_closed = (self.is_open.any(axis=0) & ~self.is_open[number])[pairs % stations]
            np.add.at(lacking[number], pairs[goes_to_closed] // stations, hourly[goes_to_closed])
        return lacking

    def _older_matrix(self) -> Floats | None:
        """Returns a day's journeys by origin and destination, or None if none were counted before the planned day.

        The source is the chosen past days, or else an average day, or else the latest earlier day with journeys.
        """
        stations, counts = self.history.stations, self.history.counts
        used = self._days_to_average(np.array([past.matrix is not None for past in self.days]))
        if len(used):
            weights = self._pair_weights(used, np.arange(stations**2)).reshape(-1, stations, stations)
            return np.asarray(sum(weights[row] * self.days[number].matrix for row, number in enumerate(used)))
        earlier = [str(counted) for counted in reversed(counts.dates) if counted < self.dates[0]]
        with_journeys = {day for source in counts.survey.sources if source.may_hold_journeys for day in source.days}
        names = (name for name in (self._nearest_average_day(), *earlier) if name in with_journeys)
        matrices = (self.history.day(name).matrix for name in names)
        return next((matrix for matrix in matrices if matrix is not None and matrix.sum() > 0), None)

    def _notes(self) -> list[str]:
        calendar = self.history.calendar
        names = [self.names[number] for number in self.like]
        if names[0] in DAY_TYPES:
            source = f"an average day ({names[0]})"
        elif len(names) == 1:
            source = names[0]
        else:
            source = f"{len(names)} days from {names[0]} to {names[-1]}"
        notes = [f"Demand is forecast from the counts of {source}."]
        if holiday := calendar.holiday(self.day):
            notes.append(
                f"{self.day} is a holiday in {calendar.country} ({holiday}). If it is not, add it to fit.ordinary_days."
            )
        if calendar.makes_up_for_holiday(self.day):
            notes.append(f"{self.day:%A} {self.day} is worked in place of a day off, and is forecast as a working day.")
        if calendar.kind(self.day) not in self.past.kinds[self.like]:
            notes.append(f"The counts hold no day like {self.day:%A} {self.day}, so other days stand in.")
        if unserved := math.ceil(self.days[self.like[-1]].unserved):
            notes.append(f"{unserved:,} journeys a day cannot be made on the planned lines, and are left out.")
        return notes


def _has_journeys(day: DayArrays) -> bool:
    """Returns whether the day has journeys by time of day, for at least half of its entries."""
    return bool(day.has_timed_journeys and day.matrix is not None and day.matrix.sum() >= day.entries.sum() / 2)
