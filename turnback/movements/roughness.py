"""Fits the settings under `rough_day` to recorded moves, in the simulator's own terms.

In the simulator a stop needs `shortest_stop_s`, plus `stop_s_per_passenger` for each passenger, plus a random part with
the mean `stop_noise_s`. A train never leaves early, so a stop that fits the timetable shows only that the need was no
longer. A run that is slower than usual counts as a longer stop, since the simulator has no other way to lose time.
"""

import numpy as np
import pandas as pd
from scipy import optimize, special

from turnback.model import Network, Roughness
from turnback.model.schemas import SEGMENT
from turnback.support.arrays import Floats

FEWEST_LONG_STOPS, FEWEST_HOLD_UPS, FEWEST_LATE_RUNS = 50, 5, 20
BLUR_S = 1.5
"""The error of a recorded stop and of its simulated crowd, as a standard deviation."""
TYPICAL_HOLD_UP_S, LONGEST_HOLD_UP_S = 120, 1800
LEAST_HOLD_UP_S, LEAST_HOLD_UP_IN_NOISES = 60, 12
"""A stop is a hold-up if it is too long by both of these: so many seconds, and so many times `stop_noise_s`."""
LATE_BY_S = 30
FOLLOWING_MARGIN_S = 15
"""A train that leaves within `closest_s` and this margin of the train ahead has waited for that train."""


def recorded_stops(moves: pd.DataFrame, network: Network, assumed: Roughness) -> pd.DataFrame:
    """Returns the moves whose stops show roughness, with these further columns.

    allowed_s   the time that the timetable allows for the stop
    stop_s      the time that the stop took, with any time lost on the run after it

    Left out are first stops, trains that waited for the train ahead, and interchanges, where a plan may hold trains.
    """
    segments, segment = network.segments, moves["segment"].to_numpy()
    run_s, dwell_s = segments["run_s"].to_numpy(np.float32), segments["dwell_s"].to_numpy(np.float32)
    unlisted_s = (dwell_s < assumed.shortest_stop_s) * (assumed.unlisted_stop_s - dwell_s).clip(0, run_s / 2)
    slower_s = (moves["run_s"].to_numpy() - (run_s - unlisted_s)[segment]).clip(min=0)
    lines_there = segments.groupby("from_station")["line_id"].transform("nunique")
    lines_on_track = segments.groupby(SEGMENT)["line_id"].transform("nunique")
    stops = moves.assign(
        allowed_s=(dwell_s + unlisted_s)[segment],
        stop_s=moves["dwell_s"].fillna(pd.Series(dwell_s[segment])) + slower_s,
    )
    is_free = ~(moves["headway_s"] <= assumed.closest_s + FOLLOWING_MARGIN_S)
    return stops[moves["is_through"] & is_free & (lines_there == lines_on_track).to_numpy()[segment]]


def fit_stops(stops: pd.DataFrame, assumed: Roughness) -> dict[str, float]:
    """Returns the three settings of a stop that make the records likeliest, or nothing if too few stops ran over.

    `stops` has the column `passengers`: those who got on or off. A small share of the stops may be hold-ups.
    """
    stop_s, allowed_s, passengers = (stops[name].to_numpy(float) for name in ("stop_s", "allowed_s", "passengers"))
    ran_over = stop_s > allowed_s + 0.5
    if ran_over.sum() < FEWEST_LONG_STOPS:
        return {}
    seen_s = np.where(ran_over, stop_s, allowed_s + 0.5)
    hold_up_density = np.exp(-(seen_s - allowed_s) / TYPICAL_HOLD_UP_S) / TYPICAL_HOLD_UP_S

    def unlikelihood(values: Floats) -> float:
        shortest_s, s_per_hundred, noise_s, held_share = values
        random_s = seen_s - shortest_s - s_per_hundred * passengers / 100
        # The density and the distribution function of an exponential number with a normal error.
        exponent = (BLUR_S / noise_s) ** 2 / 2 - random_s / noise_s
        tail = np.exp(exponent + special.log_ndtr(random_s / BLUR_S - BLUR_S / noise_s))
        chance = np.where(ran_over, tail / noise_s, special.ndtr(random_s / BLUR_S) - tail)
        return float(-np.log((1 - held_share) * chance + held_share * hold_up_density * ran_over + 1e-9).mean())

    start = [
        assumed.shortest_stop_s,
        100 * assumed.stop_s_per_passenger,
        max(np.median((stop_s - allowed_s)[ran_over]), 1),
        0.01,
    ]
    limits = [(0, 600), (0, 100), (0.5, 600), (1e-4, 0.1)]
    shortest_s, s_per_hundred, noise_s, _ = optimize.minimize(unlikelihood, start, bounds=limits, tol=1e-9).x
    return {
        "shortest_stop_s": round(float(shortest_s), 1),
        "stop_s_per_passenger": round(float(s_per_hundred) / 100, 4),
        "stop_noise_s": round(float(noise_s), 1),
    }


def uncrowded(stops: pd.DataFrame, with_crowds: pd.DataFrame, roughness: Roughness) -> pd.DataFrame:
    """Returns the stops without the platforms and hours at which a crowd could be taken for a hold-up.

    `with_crowds` holds stops of a few days, with their `passengers`.
    """

    def platform_and_hour(table: pd.DataFrame) -> "pd.Series[int]":
        return table["segment"] * 100 + table["leave_s"].astype(np.int32) // 3600

    needed_s = roughness.shortest_stop_s + roughness.stop_s_per_passenger * with_crowds["passengers"]
    crowded = with_crowds[needed_s > with_crowds["allowed_s"] + LEAST_HOLD_UP_S / 4]
    return stops[~platform_and_hour(stops).isin(platform_and_hour(crowded))]


def fit_hold_ups(stops: pd.DataFrame, network: Network, roughness: Roughness) -> dict[str, float]:
    """Returns `hold_up_s` if a few hold-ups were seen, and `hold_ups` if a few were seen or were to be expected.

    Only a hold-up that catches a train and keeps it for a least time t is seen. With a rate r for each segment and a
    mean length m, that happens to a train with headway h with the chance r * m * (1 - exp(-h / m)) * exp(-t / m).
    """
    start_s, end_s = roughness.hold_up_hours_s
    stops = stops.loc[stops["leave_s"].between(start_s, end_s) & stops["headway_s"].notna()]
    least_s = max(LEAST_HOLD_UP_S, LEAST_HOLD_UP_IN_NOISES * roughness.stop_noise_s)
    over_s = (stops["stop_s"] - stops["allowed_s"]).to_numpy()
    beyond_least_s = over_s[(least_s < over_s) & (over_s <= LONGEST_HOLD_UP_S)] - least_s
    fitted = {"hold_up_s": round(float(beyond_least_s.mean()))} if len(beyond_least_s) >= FEWEST_HOLD_UPS else {}
    # A very short mean would explain a few long hold-ups by countless unseen ones.
    mean_s = max(fitted.get("hold_up_s", roughness.hold_up_s), least_s / 2)
    watched_s = mean_s * -np.expm1(-stops["headway_s"].to_numpy(float) / mean_s).sum() * np.exp(-least_s / mean_s)
    watched_days = watched_s / max(len(network.segments.drop_duplicates(SEGMENT)) * (end_s - start_s), 1)
    if not fitted and watched_days * max(roughness.hold_ups, 1) < FEWEST_HOLD_UPS:
        return {}
    return {"hold_ups": round(len(beyond_least_s) / watched_days), **dict.fromkeys(fitted, round(mean_s))}


def fit_reserve(stops: pd.DataFrame, network: Network) -> dict[str, float]:
    """Returns `run_reserve`: the usual share of the running time that a train saves just after it has lost time."""
    # Where the feed's running time includes the stop, a recorded run is shorter without any hurry.
    is_listed = stops["allowed_s"] == network.segments["dwell_s"].to_numpy()[stops["segment"]]
    late = stops[is_listed & stops["has_ends"] & (stops["dwell_s"] > stops["allowed_s"] + LATE_BY_S)]
    if len(late) < FEWEST_LATE_RUNS:
        return {}
    saved = 1 - late["run_s"] / network.segments["run_s"].to_numpy()[late["segment"]].clip(min=1)
    return {"run_reserve": round(min(max(float(saved.median()), 0.0), 0.5), 3)}
