"""Tries the fit to movements: on generated records, by the plans that it gives, and on half of Boston's trips."""

import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from measure import DATA, require_data, show

from turnback.counts.find import files_in
from turnback.examples import boston, city, city_movements
from turnback.model import PUNCTUAL
from turnback.movements.moves import recorded_moves
from turnback.pipeline.chain import open_chain
from turnback.pipeline.solve import make_plan
from turnback.settings import Settings
from turnback.settings.rough_day import FITTED_SETTINGS
from turnback.simulate import forecast_passengers
from turnback.simulate.rough_days import simulate_rough_days

SEEDS = range(5)
UNSEEN_SEED, UNSEEN_DAYS = 1000, 20
ROUGHNESSES = {
    "The example's": city_movements.ROUGHNESS,
    "Another": replace(
        city_movements.ROUGHNESS,
        **dict(zip(FITTED_SETTINGS, (22, 0.03, 12, 15, 240, 0.04), strict=True)),
    ),
}


def spread(values, form):
    return f"{median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def fitted_city(roughness, seed):
    """Returns the generated city's instance, fitted to generated movements, and its settings."""
    settings = Settings(**city.SETTINGS)
    with tempfile.TemporaryDirectory() as scratch:
        feed, counts, movements = (Path(scratch, name) for name in ("feed", "counts", "movements"))
        city.write_city(feed, counts, seed)
        city_movements.write_city_movements(feed, counts, movements, seed, roughness)
        with open_chain(feed, files_in(counts), movements=files_in(movements)) as chain:
            return chain.instance(settings, None), settings


def waits_over_the_feeds(instance, settings, truth):
    """Returns the mean waits of three plans on days of the true roughness, each over the feed's."""
    defaults = replace(instance.roughness, **settings.rough_day.model_dump(include=set(FITTED_SETTINGS) - {"hold_ups"}))
    made_for = (instance.roughness, replace(defaults, hold_ups=15), PUNCTUAL)
    plans = [make_plan(replace(instance, roughness=roughness), settings.solve).plan for roughness in made_for]
    passengers, days = forecast_passengers(instance, UNSEEN_SEED), replace(truth, days=UNSEEN_DAYS)
    feed_min, *plans_min = (
        simulate_rough_days(plan, instance.network, passengers, instance.rules.limits, days, UNSEEN_SEED).figures()[
            "mean_wait_min"
        ]
        for plan in (instance.timetable, *plans)
    )
    return [wait_min / feed_min for wait_min in plans_min]


def on_generated_records():
    rows, waits = [], []
    for name, truth in ROUGHNESSES.items():
        cities = [fitted_city(truth, seed) for seed in SEEDS]
        rows.append((f"{name}: true", *(getattr(truth, key) for key in FITTED_SETTINGS)))
        rows.append(
            ("Fitted", *(spread([getattr(one.roughness, key) for one, _ in cities], ".3g") for key in FITTED_SETTINGS))
        )
        if truth is city_movements.ROUGHNESS:
            waits = [waits_over_the_feeds(*one, truth) for one in cities]
    show(("", *FITTED_SETTINGS), rows)
    show(
        ("Plan for the fit", "For the defaults", "For punctual trains"),
        [[spread(each, ".3f") for each in zip(*waits, strict=True)]],
    )
    print("By city:", np.round(waits, 3).tolist(), "\n")


def boston_errors(seed):
    """Fits a random half of the trips, and returns figures on the other half's times from one call to the next."""
    folder, settings, day = DATA / "boston", Settings(), date(2014, 2, 4)
    visits = pd.read_csv(folder / boston.MOVEMENTS[0])
    trips = visits["trip_id_performed"].drop_duplicates()
    is_fitted, halves = visits["trip_id_performed"].isin(trips.sample(frac=0.5, random_state=seed)), []
    with tempfile.TemporaryDirectory() as scratch:
        for half in (visits[is_fitted], visits[~is_fitted]):
            half.to_csv(file := Path(scratch, "stop_visits.csv"), index=False)
            with open_chain(folder / boston.FEED, {"gates": folder / boston.COUNTS}, movements={"half": file}) as chain:
                network, movements = chain.service_day(settings, day).network, chain.movements(settings)
                halves.append((chain.running(settings, day), recorded_moves(movements, ["2014-02-03"], network)[0]))
    (running, _), (_, moves) = halves
    whole_day = running.whole_day().reset_index(drop=True)
    keys = ["line_id", "from_station", "to_station"]
    tried = whole_day.loc[moves["segment"]].assign(
        really_s=moves["run_s"].to_numpy(), hour=moves["leave_s"].to_numpy() // 3600
    )
    tried = tried.merge(
        running.running_times[[*keys, "hour", "run_s"]], "left", [*keys, "hour"], suffixes=("", "_in_hour")
    )
    guesses_s = (tried["run_s_in_hour"].fillna(tried["run_s"]), tried["run_s"], tried["feed_run_s"])
    by_segment = tried.groupby(keys)
    real_spread_s = (by_segment["really_s"].quantile(0.84) - by_segment["really_s"].quantile(0.16)) / 2
    ratio = (by_segment["run_spread_s"].first() / real_spread_s)[by_segment.size() >= 10]
    overall = by_segment["run_spread_s"].first().mean() / real_spread_s.mean()
    return (
        *((tried["really_s"] - guess_s).abs().mean() for guess_s in guesses_s),
        overall,
        ratio.between(0.75, 1.25).mean(),
    )


if __name__ == "__main__":
    on_generated_records()
    require_data()
    header = ("Error by hour, s", "By segment", "Of the feed", "Fitted spread over the real", "Segments within 25%")
    show(header, [[spread(each, ".2f") for each in zip(*map(boston_errors, SEEDS), strict=True)]])
