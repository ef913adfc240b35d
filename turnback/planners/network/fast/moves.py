"""The random changes that the search tries on one line. They may break its rules, which are checked afterwards.

A good service has trains that leave just full. So a move that changes a train's places changes the gap before it in
proportion, and other gaps make up for that.
"""

import numpy as np

from turnback.planners.network.fast.tables import KIND, SIZE, SLOT, Lines, Links, State
from turnback.planners.network.problem import SHORT, WHOLE
from turnback.support.arrays import Ints2D
from turnback.support.compiled import chance, kernel_helper, pick


@kernel_helper
def try_move(lines: Lines, links: Links, state: State, line: int) -> bool:
    """Changes the state in place. If it returns False, the line is spoilt and must be restored."""
    trips, count = state.trips[line], state.length[line]
    at, draw = pick(count), np.random.random()
    if chance(0.3):
        if draw < 0.85:
            return _retime(trips, count, at, _some_seconds(lines, count, line))
        return _meet_a_train(links, state, line, at)
    if draw < 0.15:
        return _resize(lines, state, line, at)
    if draw < 0.35:
        return _trade_places(lines, state, line, at)
    if draw < 0.55:
        return _reorder(trips, count, at)
    if draw < 0.70:
        return _add(lines, state, line, at)
    if draw < 0.85:
        return _drop(lines, state, line, at)
    return _change_kind(lines, state, line, at)


@kernel_helper
def _some_seconds(lines: Lines, count: int, line: int) -> int:
    seconds = int((0.7 * lines.end[line] / count + 2) ** np.random.random())
    return seconds if chance(0.5) else -seconds


@kernel_helper
def _near(count: int, at: int) -> int:
    """Another trip: mostly a close one."""
    away = 1 + int(count * np.random.random() ** 3)
    return min(max(at + away if chance(0.5) else at - away, 0), count - 1)


@kernel_helper
def _first_whole(trips: Ints2D) -> int:
    at = 0
    while trips[at, KIND] == SHORT and at < len(trips) - 1:
        at += 1
    return at


@kernel_helper
def _retime(trips: Ints2D, count: int, at: int, seconds: int) -> bool:
    """Shifts a trip or a run of them, or changes one gap at the cost of many."""
    draw = np.random.random()
    if draw < 0.25:
        return _regap(trips, count, at, seconds)
    other = at if draw < 0.65 else min(max(_near(count, at), _first_whole(trips) + 1), count - 2)
    _shift(trips, min(at, other), max(at, other) + 1, seconds)
    return True


@kernel_helper
def _shift(trips: Ints2D, start: int, stop: int, seconds: int) -> None:
    for at in range(start, stop):
        trips[at, SLOT] += seconds


@kernel_helper
def _regap(trips: Ints2D, count: int, at: int, seconds: float) -> bool:
    """Lengthens the gap before a trip, and squeezes all gaps, or those near it, back into the time that they had."""
    first, last = _first_whole(trips), count - 1
    if at <= first or at > last:
        return True
    if chance(0.5):
        first, last = max(first, at - 1 - pick(6)), min(last, at + pick(6))
    start, length = trips[first, SLOT], trips[last, SLOT] - trips[first, SLOT]
    if length + seconds <= 0:
        return False
    for other in range(first + 1, last):
        trips[other, SLOT] = start + round(
            (trips[other, SLOT] - start + seconds * (other >= at)) * length / (length + seconds)
        )
    return True


@kernel_helper
def _meet_a_train(links: Links, state: State, line: int, at: int) -> bool:
    """Times a trip so that a connection from or to another line is just made, or just missed."""
    is_inward = chance(0.5)
    link = (links.into if is_inward else links.out_of)[
        line, pick(links.into.shape[1] if is_inward else links.out_of.shape[1])
    ]
    if link < 0:
        return False
    other, later_s = (
        (links.source[link], links.later_s[link]) if is_inward else (links.target[link], -links.later_s[link])
    )
    trips, nearest_s = state.trips[line], 10**9
    for partner in range(state.length[other]):
        away_s = state.trips[other, partner, SLOT] + later_s - trips[at, SLOT]
        nearest_s = away_s if abs(away_s) < abs(nearest_s) else nearest_s
    trips[at, SLOT] += nearest_s + pick(2) * (-1 if is_inward else 1)
    return True


@kernel_helper
def _seconds_per_place(lines: Lines, state: State, line: int) -> float:
    places = 0.0
    for at in range(1, state.length[line]):
        places += lines.sizes[state.trips[line, at, SIZE]]
    return float(lines.end[line] / places)


@kernel_helper
def _set_size(lines: Lines, trips: Ints2D, at: int, size: int) -> float:
    """The places that are gained."""
    gained, trips[at, SIZE] = lines.sizes[size] - lines.sizes[trips[at, SIZE]], size
    return float(gained)


@kernel_helper
def _resize(lines: Lines, state: State, line: int, at: int) -> bool:
    trips, rate = state.trips[line], _seconds_per_place(lines, state, line)
    gained = _set_size(lines, trips, at, pick(len(lines.sizes)))
    return gained != 0 and (chance(0.3) or _regap(trips, state.length[line], at, gained * rate))


@kernel_helper
def _trade_places(lines: Lines, state: State, line: int, at: int) -> bool:
    """Two trips change their sizes, and those between them move."""
    trips, count, rate = state.trips[line], state.length[line], _seconds_per_place(lines, state, line)
    other = _near(count, at)
    first, second = min(at, other), max(at, other)
    own, others = (
        (trips[second, SIZE], trips[first, SIZE]) if chance(0.5) else (pick(len(lines.sizes)), pick(len(lines.sizes)))
    )
    gained, other_gained = _set_size(lines, trips, first, own), _set_size(lines, trips, second, others)
    if first > _first_whole(trips):
        _shift(trips, first, second, round(gained * rate))
        other_gained += gained
    return gained != 0 and (other_gained == 0 or _regap(trips, count, second, other_gained * rate))


@kernel_helper
def _reorder(trips: Ints2D, count: int, at: int) -> bool:
    """Moves a trip, with the gap before it, to another place in the order."""
    other = _near(count, at)
    if min(at, other) == 0 or at == other:
        return False
    step, keeps_kinds = 1 if other > at else -1, chance(0.3)
    for moving in range(at, other, step):
        first = min(moving, moving + step)
        trips[first, SLOT] = trips[first - 1, SLOT] + trips[first + 1, SLOT] - trips[first, SLOT]
        for field in range(SIZE if keeps_kinds else KIND, SIZE + 1):
            trips[first, field], trips[first + 1, field] = trips[first + 1, field], trips[first, field]
    return True


@kernel_helper
def _add(lines: Lines, state: State, line: int, at: int) -> bool:
    """A new trip runs before this one, with new places or with some of another trip's."""
    trips, count, rate = state.trips[line], state.length[line], _seconds_per_place(lines, state, line)
    if count >= lines.max_trips[line]:
        return False
    for later in range(count, at, -1):
        for field in range(3):
            trips[later, field] = trips[later - 1, field]
    state.length[line] += 1
    is_short = lines.zone[line, 1] > 0 and (at == 0 or chance(0.5))
    trips[at, KIND], trips[at, SIZE] = SHORT if is_short else WHOLE, pick(len(lines.sizes))
    since, places = trips[at - 1, SLOT] if at else 0, lines.sizes[trips[at, SIZE]]
    if at <= _first_whole(trips) or chance(0.2):
        trips[at, SLOT] = since + pick(max(trips[at + 1, SLOT] - since - lines.safety_s[line] + 1, 1))
        return True
    gained = places + (_set_size(lines, trips, at + 1, pick(trips[at + 1, SIZE] + 1)) if chance(0.7) else 0.0)
    share = places / (places + lines.sizes[trips[at + 1, SIZE]])
    trips[at, SLOT] = since + round(share * (trips[at + 1, SLOT] - since))
    return gained == 0 or (
        _regap(trips, count + 1, at, gained * rate * share)
        and _regap(trips, count + 1, at + 1, gained * rate * (1 - share))
    )


@kernel_helper
def _drop(lines: Lines, state: State, line: int, at: int) -> bool:
    """A trip goes, and the next may grow and become whole in its stead."""
    trips, count, rate = state.trips[line], state.length[line], _seconds_per_place(lines, state, line)
    if at == count - 1 or count <= 2:
        return False
    gained = -lines.sizes[trips[at, SIZE]]
    if chance(0.7):
        gained += _set_size(lines, trips, at + 1, trips[at + 1, SIZE] + pick(len(lines.sizes) - trips[at + 1, SIZE]))
        trips[at + 1, KIND] = min(trips[at, KIND], trips[at + 1, KIND])
    for later in range(at, count - 1):
        for field in range(3):
            trips[later, field] = trips[later + 1, field]
    state.length[line] -= 1
    return gained == 0 or _regap(trips, count - 1, at, gained * rate)


@kernel_helper
def _change_kind(lines: Lines, state: State, line: int, at: int) -> bool:
    """A trip becomes short or whole, and at times another does too."""
    trips = state.trips[line]
    trips[at, KIND] = 1 - trips[at, KIND]
    if chance(0.6):
        other = _near(state.length[line], at)
        trips[other, KIND] = 1 - trips[other, KIND]
    return bool(lines.zone[line, 1] > 0)
