"""Where passengers go, if only the gates are counted: proportional fitting that respects travel time."""

import numpy as np

from turnback.demand.quality import HOURS
from turnback.support.arrays import Floats, Ints

HALF_AS_LIKELY_S = 1800
"""Other things being equal, a journey that is this much longer is half as likely. So is one with a change more."""
PRIOR_JOURNEYS = 3
"""An older matrix's small cells are mostly chance, so each is drawn towards the guess by about this many journeys."""
RETURN_SHARE = 0.2
"""The journeys back show a pair's traffic too."""
ROUNDS = 25
TINY = 1e-12


def estimate_journeys(
    entries: Floats, exits: Floats | None, journey_s: Floats, legs: Ints, older: Floats | None
) -> Floats:
    """By origin, destination and hour of entry. Entries and exits are by station and hour.

    Those who enter in an hour must show among the exits as much later as their journey takes. An older matrix gives
    the day's totals their pattern.
    """
    guess = np.where(legs > 0, 0.5 ** (journey_s / HALF_AS_LIKELY_S + legs), 0)
    exits = _exits_of_return_journeys(entries, older) if exits is None else exits
    hours_later, share = np.divmod(journey_s[:, :, None] / 3600, 1)
    exit_hour = np.minimum(np.arange(HOURS) + hours_later.astype(int), HOURS - 2)
    exit_cell = exit_hour + HOURS * np.arange(len(guess))[:, None]
    totals = older
    if older is not None and not np.allclose(older.sum(axis=1), entries.sum(axis=1)):
        totals = _fitted(_seed(older, guess, entries, exits), entries.sum(axis=1), exits.sum(axis=1))
    sooner, later = (guess[:, :, None] * part * np.ones(HOURS) for part in (1 - share, share))
    for _ in range(ROUNDS):
        leaving = np.bincount(exit_cell.ravel(), sooner.ravel(), exits.size) + np.bincount(
            exit_cell.ravel() + 1, later.ravel(), exits.size
        )
        factor = (exits.ravel() + 0.1) / (leaving + 0.1)
        sooner, later = sooner * factor[exit_cell], later * factor[exit_cell + 1]
        if totals is not None:
            factor = ((totals + TINY) / ((sooner + later).sum(axis=2) + TINY))[:, :, None]
            sooner, later = sooner * factor, later * factor
        factor = (entries / ((sooner + later).sum(axis=1) + 1e-300))[:, None]
        sooner, later = sooner * factor, later * factor
    journeys: Floats = sooner + later
    for _ in range(0 if totals is None else ROUNDS):
        journeys *= ((totals + TINY) / (journeys.sum(axis=2) + TINY))[:, :, None]  # type: ignore[operator]
        journeys *= (entries / (journeys.sum(axis=1) + 1e-300))[:, None]
    return journeys


def _exits_of_return_journeys(entries: Floats, older: Floats | None) -> Floats:
    """People leave in one half of the day where they enter in the other. An older matrix knows how many in all."""
    by_hour = entries.sum(axis=0)
    is_early = by_hour.cumsum() <= by_hour.sum() / 2
    other_half = np.where(
        is_early, entries[:, ~is_early].sum(axis=1)[:, None], entries[:, is_early].sum(axis=1)[:, None]
    )
    draw = other_half + 0.05 * entries.sum(axis=1, keepdims=True) + TINY
    totals = entries.sum(axis=1)
    if older is not None:
        totals = np.where(older.any(axis=0), older.sum(axis=0) * (totals + 1) / (older.sum(axis=1) + 1), totals)
    return _fitted(draw, totals, (by_hour + np.roll(by_hour, 1)) / 2)


def _seed(older: Floats, guess: Floats, entries: Floats, exits: Floats) -> Floats:
    """The older matrix, smoothed. Stations that it lacks have the guess."""
    sent, taken = older.sum(axis=1), older.sum(axis=0)
    older = (1 - RETURN_SHARE) * older + RETURN_SHARE * _fitted(older.T + TINY * guess, sent, taken)
    then, now = _fitted(guess, sent, taken), _fitted(guess, entries.sum(axis=1), exits.sum(axis=1))
    return np.asarray(now * (older + PRIOR_JOURNEYS) / (then + PRIOR_JOURNEYS))


def _fitted(seed: Floats, sent: Floats, taken: Floats) -> Floats:
    for _ in range(2 * ROUNDS):
        seed = seed * (taken + 1e-6) / (seed.sum(axis=0) + 1e-300).clip(min=TINY)
        seed = seed * (sent / seed.sum(axis=1).clip(min=TINY))[:, None]
    return seed
