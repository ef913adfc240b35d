"""Chooses the days that speak for the planned one, and what each of them says."""

import math
from datetime import date, timedelta

import numpy as np

from turnback.demand.binning import by_hour
from turnback.demand.destinations import estimate_journeys
from turnback.demand.forecast import Past, trimmed_mean
from turnback.demand.history import History
from turnback.demand.quality import HOURS, upper_median
from turnback.errors import InputError
from turnback.model.counts import DAY_TYPES
from turnback.support.arrays import Flags, Floats, Ints

UNLIKE_WEIGHT = 1e-6
"""Other days matter only to pairs of stations that no like day knows."""
MOST_JOURNEY_DAYS = 12


class Expected:
    """Nothing that was counted from the planned day's midnight on is used."""

    def __init__(self, history: History, day: date) -> None:
        self.history, self.day, calendar = history, day, history.calendar
        self.dates = [counted for counted in history.counts.dates if counted < day][-history.settings.history_days :]
        self.names, self.typical = list(map(str, self.dates)), self._typical()
        if not any(history.day(name).entries[:, : 86_400 // history.day(name).step_s].any() for name in self.names):
            if self.typical is None:
                raise self._nothing_to_go_by()
            self.dates, self.names = [day - timedelta(7)], [self.typical]
        self.days = [history.day(name) for name in self.names]
        counted = self._known(np.array([by_hour(own.entries) for own in self.days]))
        self.past = Past(self.dates, counted, calendar, history.settings.half_life_days)
        self.is_open, self.weights = np.asarray(self.past.is_known.any(axis=2)), self.past.weights(day)
        self.like = np.flatnonzero(self.weights)
        self.latest = np.nan_to_num(counted[self.like[-1]])
        self.has_journeys = np.array(
            [
                own.has_timed_journeys and own.matrix is not None and own.matrix.sum() >= own.entries.sum() / 2
                for own in self.days
            ]
        )
        self._mean_journeys: tuple[Ints, Floats] | None = None
        if self.has_journeys[self.like[-1]] and not (self.is_open[self.like] == self.is_open.any(axis=0)).all():
            self.past = Past(
                self.dates, counted + self._journeys_to_closed_stations(), calendar, history.settings.half_life_days
            )
        self.forecast = self.past.forecast(day).scaled(history.settings.scale)
        self.notes = self._notes()

    def shapes(self) -> tuple[int, Floats, float]:
        """The step, the like days' mean entries by station and step, and the number of days that this mean is worth.

        Days that are counted in longer periods than the latest are left out. A crowd that came on one day alone is cut.
        """
        step_s = self.days[self.like[-1]].step_s
        used = [at for at in self.like if step_s % self.days[at].step_s == 0]
        entries = np.array(
            [
                self.days[at].entries.reshape(self.history.stations, HOURS * 3600 // step_s, -1).sum(axis=2)
                for at in used
            ]
        )
        is_known = np.repeat(self.past.is_known[used], 3600 // step_s, axis=2)
        if len(used) > 2:
            usual = np.nan_to_num(upper_median(np.where(is_known, entries, np.nan)))
            entries = np.minimum(entries, 2 * usual + 5 * np.sqrt(usual + 1))
        weights = self.weights[used] / self.weights[used].sum()
        mean = np.tensordot(weights, entries * is_known, 1) / np.tensordot(weights, is_known, 1).clip(min=1e-300)
        return step_s, mean, float(1 / (weights**2).sum())

    def journeys(self) -> tuple[Ints, Floats]:
        """Pairs of stations, as origin times stations plus destination, and their journeys by period."""
        history = self.history
        if self.has_journeys[self.like[-1]]:
            return self._counted_journeys()
        exits = [(at, own) for at in self.like.tolist() if (own := self.days[at].exits) is not None]
        usual_exits = None
        if exits:
            used = [at for at, _ in exits]
            known = np.where(
                self.is_open[used, :, None] | ~self.is_open.T.any(axis=1, keepdims=True),
                self._known(np.array([own for _, own in exits]), used),
                np.nan,
            )
            usual_exits = trimmed_mean(known, self.weights[used])
            usual_exits = np.where(np.isnan(usual_exits), self.forecast.expected, usual_exits)
        older = self._older_matrix()
        self.notes.append(
            f"Destinations are estimated from {'entries and exits' if exits else 'entries alone'}, and from "
            f"{'travel times' if older is None else 'an older matrix'}."
        )
        hourly = estimate_journeys(
            self.forecast.expected, usual_exits, history.journey_s, history.routes.legs, older
        ).reshape(-1, HOURS)
        pairs = np.flatnonzero(hourly.any(axis=1))
        return pairs, hourly[pairs]

    def _known(self, hourly: Floats, which: list[int] | None = None) -> Floats:
        """A day's hours after midnight are known once the next day is counted."""
        for row, at in enumerate(range(len(hourly)) if which is None else which):
            following = self.dates[at] + timedelta(1)
            if following == self.day or (following not in self.dates and not hourly[row, :, 24:].any()):
                hourly[row, :, 24:] = np.nan
        return hourly

    def _pair_shares(self, used: Ints, pairs: Ints) -> Floats:
        """By day and pair. Each pair's mean is over the days on which both of its stations were open."""
        stations, is_like = self.history.stations, self.weights[used] > 0
        is_open = self.is_open[used]
        for row, at in enumerate(used):
            if (matrix := self.days[at].matrix) is not None:
                # A station at which people only ever leave is open too.
                is_open[row] |= ~self.is_open.any(axis=0) & matrix.any(axis=0)
        both = (
            is_open[:, pairs // stations]
            * is_open[:, pairs % stations]
            * np.where(is_like, self.weights[used], UNLIKE_WEIGHT)[:, None]
        )
        usual = np.nansum(self.past.entries[self.like[-1]] * self.is_open[used, :, None], axis=(1, 2))
        own = np.nansum(self.past.entries[used] * self.is_open[self.like[-1], :, None], axis=(1, 2))
        level = np.where(is_like, 1, (usual + 1e-9) / (own + 1e-9)).clip(0.25, 4)
        return np.asarray(level[:, None] * both / both.sum(axis=0).clip(min=1e-300))

    def _days_with(self, has: Flags) -> Ints:
        """The weightiest like days that have something, and the latest other day if it knows more stations."""
        like = [at for at in np.argsort(-self.weights, kind="stable") if has[at] and self.weights[at]][
            :MOST_JOURNEY_DAYS
        ]
        known = self.is_open[like].any(axis=0)
        others = [at for at in np.flatnonzero(has & self.past.is_whole) if (self.is_open[at] & ~known).any()]
        return np.array(sorted({*like, *others[-1:]}), dtype=np.int64)

    def _counted_journeys(self) -> tuple[Ints, Floats]:
        if self._mean_journeys is None:
            used = self._days_with(self.has_journeys)
            pairs = np.flatnonzero(sum(np.ravel(self.days[at].matrix) for at in used))
            mean = np.zeros((len(pairs), HOURS * 3600 // self.history.settings.period_s))
            for at, share in zip(used, self._pair_shares(used, pairs), strict=True):
                own, journeys = self.history.journeys(self.names[at])
                if self.dates[at] + timedelta(1) == self.day:
                    journeys[:, journeys.shape[1] * 24 // HOURS :] = 0
                rows = np.searchsorted(pairs, own)
                np.add.at(mean, rows, journeys * share[rows, None])
            self._mean_journeys = pairs, mean
        return self._mean_journeys

    def _journeys_to_closed_stations(self) -> Floats:
        """What each like day's entries lack, as it had no journeys to stations that have opened since."""
        (pairs, mean), stations = self._counted_journeys(), self.history.stations
        lacking, hourly = np.zeros((len(self.days), stations, HOURS)), by_hour(mean)
        for at in self.like:
            is_lost = (self.is_open.any(axis=0) & ~self.is_open[at])[pairs % stations]
            np.add.at(lacking[at], pairs[is_lost] // stations, hourly[is_lost])
        return lacking

    def _older_matrix(self) -> Floats | None:
        used, stations = self._days_with(np.array([own.matrix is not None for own in self.days])), self.history.stations
        if len(used):
            shares = self._pair_shares(used, np.arange(stations**2)).reshape(-1, stations, stations)
            return np.asarray(sum(share * self.days[at].matrix for at, share in zip(used, shares, strict=True)))
        counts = self.history.counts
        earlier = [str(counted) for counted in reversed(counts.dates) if counted < self.dates[0]]
        with_journeys = {day for source in counts.survey.sources if source.shape != "gates" for day in source.days}
        matrices = (self.history.day(name).matrix for name in (self.typical, *earlier) if name in with_journeys)
        return next((matrix for matrix in matrices if matrix is not None and matrix.sum() > 0), None)

    def _typical(self) -> str | None:
        """The average day that stands nearest to the planned one."""
        given, own = self.history.counts.survey.day_types, DAY_TYPES[self.history.calendar.kind(self.day)]
        nearest = (own, "any", *(DAY_TYPES[1:3] if own != DAY_TYPES[0] else ()), *DAY_TYPES)
        return next((name for name in nearest if name in given and self.history.day(name).entries.any()), None)

    def _nothing_to_go_by(self) -> InputError:
        history = self.history
        if any(history.counts.day(name).hours["hour"].lt(24).any() for name in self.names) or not history.counts.dates:
            return InputError("No counted journey can be made on the lines that are planned. Check network.routes.")
        return no_counts_before(self.day, history.counts.dates[0])

    def _notes(self) -> list[str]:
        calendar, days = self.history.calendar, [self.names[at] for at in self.like]
        span = (
            f"an average day ({days[0]})"
            if days[0] in DAY_TYPES
            else days[0]
            if len(days) == 1
            else f"{len(days)} days from {days[0]} to {days[-1]}"
        )
        notes = [f"Demand is forecast from the counts of {span}."]
        if holiday := calendar.holiday(self.day):
            notes.append(
                f"{self.day} is a holiday in {calendar.country} ({holiday}). If it is not, add it to fit.ordinary_days."
            )
        if calendar.kind(self.day) not in self.past.kinds[self.like]:
            notes.append(f"The counts hold no day like {self.day:%A} {self.day}, so other days stand in.")
        if lost := math.ceil(self.days[self.like[-1]].unserved):
            notes.append(f"{lost:,} journeys a day cannot be made on the planned lines, and are left out.")
        return notes


def no_counts_before(day: date, first: date) -> InputError:
    return InputError(
        f"There are no counts before {day}: the first are of {first}. Give a later --date, or older counts."
    )
