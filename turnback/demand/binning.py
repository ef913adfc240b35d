"""Moves counts from the periods in which they were counted onto an even grid of time steps."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from turnback.demand.quality import HOURS
from turnback.support.arrays import Floats, Ints

SERIES_AT_ONCE = 20_000
"""Series are worked on in batches of this size, to limit the memory that is used."""


def on_grid(counts: pd.DataFrame, series: Ints, size: int, step_s: int, earlier_s: Floats | None = None) -> Floats:
    """Returns the passengers by series and time step, and keeps each series' total.

    A series is what is counted, such as a station or a pair of stations. `series` gives each row of `counts` its
    series, as a number below `size`. `earlier_s` moves each series earlier by so many seconds. A count that covers
    several steps is spread along a smooth curve through the neighbouring counts.
    """
    grid_s = np.arange(0, HOURS * 3600 + 1, step_s)
    steps = len(grid_s) - 1
    result = np.zeros((size, steps))
    if counts.empty:
        return result
    start_s, end_s, passengers = (counts[column].to_numpy() for column in ("start_s", "end_s", "passengers"))
    if earlier_s is None and (start_s // step_s == (end_s - 1) // step_s).all():
        # Every count lies within one step, so nothing needs to be spread.
        cell = series * steps + np.minimum(start_s // step_s, steps - 1)
        return np.bincount(cell, passengers, result.size).astype(float).reshape(result.shape)
    span_s = int((end_s - start_s).max())
    edges_s = np.unique(np.r_[pd.unique(start_s), pd.unique(end_s), start_s.min() - span_s, end_s.max() + span_s])
    start_edge, end_edge = np.searchsorted(edges_s, start_s), np.searchsorted(edges_s, end_s)
    for first in range(0, size, SERIES_AT_ONCE):
        batch_size = min(SERIES_AT_ONCE, size - first)
        batch = slice(first, first + batch_size)
        in_batch = (series >= first) & (series < first + SERIES_AT_ONCE)
        # Each count raises its series' rate at its start, and lowers the rate again at its end.
        rate = (passengers / (end_s - start_s))[in_batch]
        row = (series[in_batch] - first) * len(edges_s)
        cells = np.r_[row + start_edge[in_batch], row + end_edge[in_batch]]
        changes = np.bincount(cells, np.r_[rate, -rate], batch_size * len(edges_s))
        rates = changes.reshape(batch_size, -1).cumsum(axis=1)[:, :-1]
        # The running totals at the edges are interpolated, and read off at the times of the grid.
        totals = np.pad((np.where(rates > 1e-12, rates, 0) * np.diff(edges_s)).cumsum(axis=1), ((0, 0), (1, 0)))
        times_s = grid_s + (np.zeros(batch_size) if earlier_s is None else earlier_s[batch])[:, None]
        so_far = _interpolate_rows(edges_s, totals, times_s)
        so_far[:, 0], so_far[:, -1] = 0, totals[:, -1]
        result[batch] = np.diff(so_far, axis=1)
    return np.where(result > 1e-9, result, 0)


def _interpolate_rows(edges_s: Ints, totals: Floats, times_s: Floats) -> Floats:
    """Returns the monotone cubic through each row of `totals`, at the times in the same row of `times_s`.

    SciPy evaluates all rows at the same times only, so the polynomials are evaluated here, by Horner's rule.
    """
    times_s = times_s.clip(edges_s[0], edges_s[-1])
    piece = np.searchsorted(edges_s[1:-1], times_s, "right")
    into_s, cell = times_s - edges_s[piece], piece * len(totals) + np.arange(len(totals))[:, None]
    value = np.zeros(times_s.shape)
    for coefficients in PchipInterpolator(edges_s, totals, axis=1).c:
        value = value * into_s + coefficients.ravel()[cell]
    return value


def by_hour(values: Floats) -> Floats:
    """Returns the values with their last axis summed from time steps into hours."""
    return np.asarray(values.reshape(*values.shape[:-1], HOURS, -1).sum(axis=-1))
