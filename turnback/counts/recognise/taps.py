"""Finds the columns of a table of single passengers: the card, and the flag that tells entries from exits."""

import numpy as np
import pandas as pd

from turnback.counts.cells import time_of_day_s
from turnback.counts.recognise.draft import Draft
from turnback.counts.recognise.sample import SampleColumn
from turnback.counts.recognise.times import is_timed_to_the_event
from turnback.counts.taps import LONGEST_JOURNEY_S
from turnback.counts.words import gate_of, preference
from turnback.support.arrays import Ints
from turnback.support.files.text import fold

FEWEST_CARDS = 20
"""So many cards with two taps are needed to conclude anything from their order."""
NEARLY_ALL = 0.9


def find_card(draft: Draft) -> None:
    """Gives the role card to the column that its heading names as the card."""
    are_events = is_timed_to_the_event(draft)
    cards = [column for column in draft.free if _is_card_by_heading(column, are_events, draft)]
    if cards and draft.wants("card"):
        draft.roles["card"] = min(cards, key=lambda column: (preference(column.heading), -len(column.values))).heading


def _is_card_by_heading(column: SampleColumn, are_events: bool, draft: Draft) -> bool:
    if column.usual_role != "card":
        is_named = "card" in column.words and not column.words & {"class", "flag", "detail", "count"}
        return is_named and are_events and len(column.values) > max(len(draft.cells) / 50, 2)
    if column.words & {"id", "number"}:
        return True
    # A bare "ticket" or "token" may also head a class of tickets, or the count of passengers who have one.
    is_class = not any(map(str.isdigit, "".join(column.tried))) and len(draft.cells) >= 4 * len(column.values)
    is_count = column.is_numeric and not are_events and max(map(len, column.tried)) < 6
    has_counts = any(other.usual_role in ("count", "entries", "exits") for other in draft.free)
    return not is_class and not is_count and (are_events or not has_counts)


def infer_from_cards(draft: Draft) -> None:
    """Finds the card from the flag, or the flag from the card, by the rule that a card enters before it exits."""
    if draft.has("action") and draft.wants("card") and is_timed_to_the_event(draft):
        chosen = {fold(word): meaning for word, meaning in draft.given.actions.items()}
        gates = draft.columns_for("action")[0].cells.map(lambda word: chosen.get(fold(word)) or gate_of(word))
        for column in draft.free:
            if len(column.values) >= FEWEST_CARDS and _first_and_second(column, gates, draft) == ("entry", "exit"):
                draft.roles["card"] = column.heading
                return
    if draft.has("card") and draft.wants("action") and not draft.given.gate:
        for column in draft.free:
            order = len(column.quotable_values) == 2 and _first_and_second(
                draft.columns_for("card")[0], column.cells, draft
            )
            if order and not draft.has("action"):
                draft.roles["action"] = column.heading
                draft.found["actions"] = dict(zip(order, ("entry", "exit"), strict=True)) | draft.given.actions
                draft.assumptions.append(
                    f'In {column.name}, "{order[0]}" is taken for an entry, as cards have it first (ingest.actions).'
                )


def seem_to_enter_and_exit(draft: Draft) -> bool:
    """Returns whether most cards tap again at another station within a journey's time, as if they exit there."""
    if not draft.has("card") or len((taps := _second_taps(draft.columns_for("card")[0], draft))[0]) < FEWEST_CARDS:
        return False
    first, second = taps
    time_s = draft.columns_for("time", "hour")[0].by_row(time_of_day_s)
    is_soon = time_s[second] - time_s[first] < LONGEST_JOURNEY_S / 3
    return bool(is_soon.sum() > 0.6 * len(draft.columns_for("card")[0].values))


def _first_and_second(cards: SampleColumn, flags: "pd.Series[str]", draft: Draft) -> tuple[str, str] | None:
    """Returns the flags that nearly all cards have at their first and second taps, if these two differ."""
    first, second = _second_taps(cards, draft)
    pairs = pd.Series(list(zip(flags.iloc[first], flags.iloc[second], strict=True))).value_counts()
    if len(first) < FEWEST_CARDS or pairs.iloc[0] < NEARLY_ALL * len(first):
        return None
    one, other = pairs.index[0]
    return (one, other) if one != other else None


def _second_taps(cards: SampleColumn, draft: Draft) -> tuple[Ints, Ints]:
    """Returns the rows of the first and the second tap of each card whose second tap of a day is at another station."""
    times, stations = draft.columns_for("time", "hour"), draft.columns_for("station")
    if not times or not stations:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    dates = draft.columns_for("date", "service_date")
    # A timestamp's date is all but its clock, in any spelling.
    day = dates[0].cells if dates else times[0].cells.str.replace(r"\d\d?:\d\d.*", "", regex=True)
    taps = pd.DataFrame({"card": cards.codes, "day": day.to_numpy(), "time_s": times[0].by_row(time_of_day_s)})
    taps = taps[cards.cells.isin(cards.values).to_numpy()].sort_values(["card", "day", "time_s"])
    positions = np.flatnonzero(taps.groupby(["card", "day"]).cumcount().to_numpy() == 1)
    first, second = taps.index.to_numpy()[positions - 1], taps.index.to_numpy()[positions]
    has_moved = stations[0].codes[first] != stations[0].codes[second]
    return first[has_moved], second[has_moved]
