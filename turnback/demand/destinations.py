"""Estimates where passengers go, if only entries and exits at the fare gates are counted.

The method is iterative proportional fitting: a first guess at the journeys is scaled, over and over, to match each set
of known totals in turn. A matrix is indexed by origin and destination.
"""

import numpy as np

from turnback.demand.quality import HOURS
from turnback.support.arrays import Floats, Ints

HALF_AS_LIKELY_S = 1800
"""In the first guess, a journey that is this much longer is half as likely. So is one with one more transfer."""
PRIOR_JOURNEYS = 3
"""The small cells of an older matrix are mostly chance, so each is drawn towards the guess by this many journeys."""
RETURN_SHARE = 0.2
"""The weight of the journeys from B to A in an older matrix, as evidence for the journeys from A to B."""
ROUNDS = 25
TINY = 1e-12


def estimate_journeys(
    entries: Floats, exits: Floats | None, journey_s: Floats, legs: Ints, older: Floats | None
) -> Floats:
    """Returns the journeys by origin, destination and hour of entry.

    `entries` and `exits` are by station and hour. `journey_s`, `legs` and `older` are matrices. The result matches the
    entries exactly, and the exits as nearly as it can, with each passenger leaving `journey_s` after entering. If
    there is an older matrix of counted journeys, the day's total for each pair of stations follows that matrix.
    """
    guess = np.where(legs > 0, 0.5 ** (journey_s / HALF_AS_LIKELY_S + legs), 0)
    exits = _exits_from_entries(entries, older) if exits is None else exits
    pair_totals = older
    if older is not None and not np.allclose(older.sum(axis=1), entries.sum(axis=1)):
        seed = _updated_matrix(older, guess, entries, exits)
        pair_totals = _fit_to_margins(seed, entries.sum(axis=1), exits.sum(axis=1))
    journeys = _fit_to_gates(guess, entries, exits, journey_s, pair_totals)
    if pair_totals is not None:
        # The exits give way to the other two sets of totals.
        for _ in range(ROUNDS):
            journeys *= ((pair_totals + TINY) / (journeys.sum(axis=2) + TINY))[:, :, None]
            journeys *= (entries / (journeys.sum(axis=1) + 1e-300))[:, None]
    return journeys


def _fit_to_gates(
    guess: Floats, entries: Floats, exits: Floats, journey_s: Floats, pair_totals: Floats | None
) -> Floats:
    """Returns the guess by origin, destination and hour, scaled in turn to exits, pairs' totals and entries.

    Passengers who enter in one hour exit in two successive hours, so the journeys are held in two parts: `sooner` and
    `later`.
    """
    hours_later, later_share = np.divmod(journey_s[:, :, None] / 3600, 1)
    exit_hour = np.minimum(np.arange(HOURS) + hours_later.astype(int), HOURS - 2)
    exit_cell = exit_hour + HOURS * np.arange(len(guess))[:, None]  # The index of `sooner` in `exits.ravel()`.
    sooner, later = (guess[:, :, None] * share * np.ones(HOURS) for share in (1 - later_share, later_share))
    for _ in range(ROUNDS):
        exiting_sooner = np.bincount(exit_cell.ravel(), sooner.ravel(), exits.size)
        exiting_later = np.bincount(exit_cell.ravel() + 1, later.ravel(), exits.size)
        factor = (exits.ravel() + 0.1) / (exiting_sooner + exiting_later + 0.1)
        sooner, later = sooner * factor[exit_cell], later * factor[exit_cell + 1]
        if pair_totals is not None:
            factor = ((pair_totals + TINY) / ((sooner + later).sum(axis=2) + TINY))[:, :, None]
            sooner, later = sooner * factor, later * factor
        factor = (entries / ((sooner + later).sum(axis=1) + 1e-300))[:, None]
        sooner, later = sooner * factor, later * factor
    journeys: Floats = sooner + later
    return journeys


def _exits_from_entries(entries: Floats, older: Floats | None) -> Floats:
    """Returns a guess at the exits by station and hour, where only entries are counted.

    Most passengers make a return journey, so they exit in one half of the day where they enter in the other half. An
    older matrix gives each station's ratio of exits to entries.
    """
    by_hour = entries.sum(axis=0)
    is_early = by_hour.cumsum() <= by_hour.sum() / 2
    other_half = np.where(
        is_early, entries[:, ~is_early].sum(axis=1)[:, None], entries[:, is_early].sum(axis=1)[:, None]
    )
    seed = other_half + 0.05 * entries.sum(axis=1, keepdims=True) + TINY
    totals = entries.sum(axis=1)
    if older is not None:
        totals = np.where(older.any(axis=0), older.sum(axis=0) * (totals + 1) / (older.sum(axis=1) + 1), totals)
    return _fit_to_margins(seed, totals, (by_hour + np.roll(by_hour, 1)) / 2)


def _updated_matrix(older: Floats, guess: Floats, entries: Floats, exits: Floats) -> Floats:
    """Returns the older matrix, smoothed and scaled to today's totals. Stations that it lacks get the guess."""
    older_entries, older_exits = older.sum(axis=1), older.sum(axis=0)
    older = (1 - RETURN_SHARE) * older + RETURN_SHARE * _fit_to_margins(
        older.T + TINY * guess, older_entries, older_exits
    )
    guess_then, guess_now = (
        _fit_to_margins(guess, older_entries, older_exits),
        _fit_to_margins(guess, entries.sum(axis=1), exits.sum(axis=1)),
    )
    return np.asarray(guess_now * (older + PRIOR_JOURNEYS) / (guess_then + PRIOR_JOURNEYS))


def _fit_to_margins(seed: Floats, row_sums: Floats, column_sums: Floats) -> Floats:
    """Returns the table `seed`, scaled so that its rows and its columns have the given sums. The rows match exactly."""
    for _ in range(2 * ROUNDS):
        seed = seed * (column_sums + 1e-6) / (seed.sum(axis=0) + 1e-300).clip(min=TINY)
        seed = seed * (row_sums / seed.sum(axis=1).clip(min=TINY))[:, None]
    return seed
