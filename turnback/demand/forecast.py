"""A day's journeys, as a weighted mean of the like days before it."""

from datetime import date

import numpy as np
import pandas as pd

from turnback.errors import InputError
from turnback.files.values import DAY_S
from turnback.model.demand import PAIR
from turnback.settings import FitSettings

CLOSED_BELOW = 0.02
"""A station counts as closed on a day with less than this share of its busiest day: staff try its gates."""
ODD_BEYOND = 0.15
"""A day whose total is further than this from the median of its kind is a festival or a broken export."""
UNLIKE_WEIGHT = 1e-6
"""Other days matter only to pairs of stations that no like day knows."""


def forecast_journeys(journeys: pd.DataFrame, day: date, settings: FitSettings) -> tuple[pd.DataFrame, list[str]]:
    """The expected journeys by the time of the counts, and notes. Nothing counted after the day's midnight is used."""
    history = _history(journeys, day, settings.history_days)
    by_station = _by_station(history)
    is_open = by_station >= CLOSED_BELOW * by_station.max()
    # Days are compared on the stations that they all have, so that a new line does not make its first day odd.
    usual_days = is_open.mean(axis=1) >= is_open.mean(axis=1).max() / 2
    common = is_open.columns[is_open[usual_days].all()]
    is_common = history[PAIR].isin(list(common)).all(axis=1)
    totals = (history["passengers"] * (is_common if is_common.any() else 1)).groupby(history["day"]).sum() + 1e-9
    like = _like_days(totals, day)
    age = (totals.index[like].max() - totals.index).days.to_numpy().clip(min=0)
    weight = pd.Series(np.where(like, 1, UNLIKE_WEIGHT) * (0.5 ** (age / settings.half_life_days) + 1e-3), totals.index)
    level = (totals[like].median() / totals).clip(0.25, 4).where(~like, 1.0)

    is_late = history["start_s"] >= DAY_S
    # The last day's hours after midnight lie on the planned date, and so are not known yet.
    knows_late = (pd.DatetimeIndex(totals.index) + pd.Timedelta(days=1)).isin(totals.index) | totals.index.isin(
        history["day"][is_late]
    )
    parts = [
        _weighted_mean(history[~is_late], is_open, weight, level),
        _weighted_mean(history[is_late], is_open, weight * knows_late, level),
    ]
    return pd.concat(parts), _notes(like, is_open, day)


def _history(journeys: pd.DataFrame, day: date, most_days: int) -> pd.DataFrame:
    journeys = journeys.assign(day=pd.to_datetime(journeys["day"]))
    counted_on = journeys["day"] + pd.to_timedelta(journeys["start_s"] // DAY_S, unit="D")
    history = journeys[counted_on < pd.Timestamp(day)]
    if history.empty:
        raise no_counts_before(day, counted_on.min().date())
    return history[history["day"].isin(history["day"].drop_duplicates().nlargest(most_days))]


def no_counts_before(day: date, first: date) -> InputError:
    return InputError(
        f"There are no counts before {day}: the first are of {first}. Give a later --date, or older counts."
    )


def _by_station(history: pd.DataFrame) -> pd.DataFrame:
    """Entries and exits together, with a row for each day and a column for each station."""
    entries, exits = (history.groupby(["day", end])["passengers"].sum().unstack() for end in PAIR)
    return pd.DataFrame(entries).add(pd.DataFrame(exits), fill_value=0).fillna(0)


def _like_days(totals: "pd.Series[float]", day: date) -> "pd.Series[bool]":
    """The ordinary days of the same kind: weekday, Saturday or Sunday. Failing those, the nearest kind."""
    kinds, kind = np.maximum(pd.DatetimeIndex(totals.index).day_of_week.to_numpy(), 4), max(day.weekday(), 4)
    is_whole = (totals >= 0.1 * totals.max()).to_numpy()
    choices = (kinds == kind, (kinds > 4) == (kind > 4), True)
    like = pd.Series(next(is_whole & choice for choice in choices if (is_whole & choice).any()), totals.index)
    return like & ((totals / totals[like].quantile(0.5, interpolation="higher") - 1).abs() <= ODD_BEYOND)


def _weighted_mean(
    history: pd.DataFrame, is_open: pd.DataFrame, weight: "pd.Series[float]", level: "pd.Series[float]"
) -> pd.DataFrame:
    """Each pair's mean is over the days on which both of its stations were open."""
    opened = is_open.to_numpy()
    on = is_open.index.get_indexer(pd.Index(history["day"]))
    origin, destination = (is_open.columns.get_indexer(pd.Index(history[end])) for end in PAIR)
    pair_weight = ((opened.T * weight.to_numpy()) @ opened)[origin, destination]
    share = weight.to_numpy()[on] * opened[on, origin] * opened[on, destination] / np.maximum(pair_weight, 1e-300)
    weighted = history.assign(passengers=history["passengers"] * share * level.to_numpy()[on])[share > 1e-4]
    return pd.DataFrame(weighted.groupby([*PAIR, "start_s", "end_s"], as_index=False)[["passengers"]].sum())


def _notes(like: "pd.Series[bool]", is_open: pd.DataFrame, day: date) -> list[str]:
    days = pd.DatetimeIndex(like.index[like])
    span = (
        f"{days[0]:%Y-%m-%d}" if len(days) == 1 else f"{len(days)} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
    )
    notes = [f"Demand is forecast from the counts of {span}."]
    if max(day.weekday(), 4) not in np.maximum(days.day_of_week, 4):
        notes.append(f"The counts hold no day like a {day:%A}, so other days stand in.")
    if partly := int((~is_open[like].all()).sum()):
        notes.append(f"{partly} stations were not open on all of those days. Each is forecast from its own open days.")
    return notes
