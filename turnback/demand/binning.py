"""Moves counts from their own periods onto an even grid."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from turnback.demand.quality import HOURS
from turnback.support.arrays import Floats, Ints

SERIES_AT_ONCE = 20_000


def on_grid(counts: pd.DataFrame, series: Ints, size: int, step_s: int, earlier_s: Floats | None = None) -> Floats:
    """By series and step. Each row of `counts` belongs to a series, and each series may be moved earlier.

    Totals are kept. Within a longer period, passengers follow a smooth curve through the neighbouring ones.
    """
    grid_s = np.arange(0, HOURS * 3600 + 1, step_s)
    result = np.zeros((size, len(grid_s) - 1))
    if counts.empty:
        return result
    start_s, end_s, passengers = (counts[column].to_numpy() for column in ("start_s", "end_s", "passengers"))
    if earlier_s is None and (start_s // step_s == (end_s - 1) // step_s).all():
        cell = series * result.shape[1] + np.minimum(start_s // step_s, result.shape[1] - 1)
        return np.bincount(cell, passengers, result.size).astype(float).reshape(result.shape)
    span_s = int((end_s - start_s).max())
    edges_s = np.unique(np.r_[pd.unique(start_s), pd.unique(end_s), start_s.min() - span_s, end_s.max() + span_s])
    first, last = np.searchsorted(edges_s, start_s), np.searchsorted(edges_s, end_s)
    for low in range(0, size, SERIES_AT_ONCE):
        own, count = (series >= low) & (series < low + SERIES_AT_ONCE), min(SERIES_AT_ONCE, size - low)
        rate, row = (passengers / (end_s - start_s))[own], (series[own] - low) * len(edges_s)
        changes = np.bincount(np.r_[row + first[own], row + last[own]], np.r_[rate, -rate], count * len(edges_s))
        rates = changes.reshape(count, -1).cumsum(axis=1)[:, :-1]
        totals = np.pad((np.where(rates > 1e-12, rates, 0) * np.diff(edges_s)).cumsum(axis=1), ((0, 0), (1, 0)))
        times_s = grid_s + (np.zeros(count) if earlier_s is None else earlier_s[low : low + count])[:, None]
        so_far = _curve_at(edges_s, totals, times_s)
        so_far[:, 0], so_far[:, -1] = 0, totals[:, -1]
        result[low : low + count] = np.diff(so_far, axis=1)
    return np.where(result > 1e-9, result, 0)


def _curve_at(edges_s: Ints, totals: Floats, times_s: Floats) -> Floats:
    """Each row's monotone cubic, at that row's own times."""
    times_s = times_s.clip(edges_s[0], edges_s[-1])
    piece = np.searchsorted(edges_s[1:-1], times_s, "right")
    into_s, cell = times_s - edges_s[piece], piece * len(totals) + np.arange(len(totals))[:, None]
    value = np.zeros(times_s.shape)
    for coefficients in PchipInterpolator(edges_s, totals, axis=1).c:
        value = value * into_s + coefficients.ravel()[cell]
    return value


def by_hour(values: Floats) -> Floats:
    """The last axis, from steps to hours."""
    return np.asarray(values.reshape(*values.shape[:-1], HOURS, -1).sum(axis=-1))
