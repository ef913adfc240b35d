"""The report's summary in words. Every figure in the summary comes from metrics.json."""

from typing import Any

from turnback.model import Network


def summary_paragraphs(metrics: dict[str, Any], network: Network) -> dict[str, str]:
    """Returns the paragraphs that compare the plan with the feed's timetable, by heading."""
    plan, feed = metrics["plan"], metrics["feed"]
    return {
        "What changes": (
            f"The plan runs {plan['trips']:,} trips, of which {plan['short_trips']:,} are short turns. "
            f"Today's timetable runs {feed['trips']:,}, of which {feed['short_trips']:,} are short turns."
        ),
        "What passengers get": (
            f"{metrics['better_off']['journeys']:,} of the day's journeys wait at least two minutes less. "
            f"Full trains leave {plan['left_behind']:,} passengers behind, against {feed['left_behind']:,} today."
        ),
        "What it costs": f"The plan needs {_resources(plan)}. Today's timetable needs {_resources(feed)}.",
        "Who is worse off": _worse_off(metrics["worse_off"], network),
    }


def _resources(figures: dict[str, Any]) -> str:
    train_km = f"{figures['train_km']:,.1f} train-km"
    return train_km if figures["trains"] is None else f"{train_km} and {figures['trains']:,} trains"


def _worse_off(worse: dict[str, Any], network: Network) -> str:
    if not worse["journeys"]:
        return "No journey waits two minutes longer."
    names = network.station_names()
    stations = ", ".join(f"{names[loss['station_id']]} ({loss['longer_min']:.2f} min)" for loss in worse["stations"])
    hours = ", ".join(f"{loss['hour']:02}:00 ({loss['longer_min']:.2f} min)" for loss in worse["hours"])
    return (
        f"{worse['journeys']:,} journeys wait at least two minutes longer, because trains leave at other times. "
        + (f"The mean wait grows most at {stations}. " if stations else "No station's mean wait grows. ")
        + (f"Waits grow most in the hours from {hours}." if hours else "No hour's mean wait grows.")
    )
