"""The answer in plain words. Every figure in it is one of the metrics."""

from typing import Any

from turnback.model import Network


def answer(metrics: dict[str, Any], network: Network) -> dict[str, str]:
    plan, feed = metrics["plan"], metrics["feed"]
    trains = "" if plan["trains"] is None else f" with {plan['trains']:,} trains"
    feed_trains = "" if feed["trains"] is None else f" with {feed['trains']:,}"
    return {
        "What changes": f"The plan runs {plan['trips']:,} trips, and {plan['short_trips']:,} of them start or end "
        f"short of a terminal. Today's timetable runs {feed['trips']:,}, with {feed['short_trips']:,} short.",
        "What passengers get": f"{metrics['better_off']['journeys']:,} of the day's journeys wait at least two minutes "
        f"less. Full trains leave {plan['left_behind']:,} passengers behind, against {feed['left_behind']:,}.",
        "What it costs": f"{plan['train_km']:,.1f} train-km{trains}, against {feed['train_km']:,.1f}{feed_trains}.",
        "Who is worse off": _worse_off(metrics["worse_off"], network),
    }


def _worse_off(worse: dict[str, Any], network: Network) -> str:
    if not worse["journeys"]:
        return "No journey waits two minutes longer."
    names = network.station_names()
    stations = ", ".join(f"{names[own['station_id']]} ({own['longer_min']:.2f} min)" for own in worse["stations"])
    hours = ", ".join(f"{own['hour']:02}:00 ({own['longer_min']:.2f} min)" for own in worse["hours"])
    return (
        f"{worse['journeys']:,} journeys wait at least two minutes longer, as trains leave at other times. "
        + (f"The mean wait grows most at {stations}. " if stations else "No station's mean wait grows. ")
        + (f"By hour, it grows most from {hours}." if hours else "No hour's mean wait grows.")
    )
