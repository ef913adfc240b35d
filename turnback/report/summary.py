"""The report's summary in words. Every figure in the summary comes from metrics.json."""

from turnback.model import Network
from turnback.report.figures import Figures, leading, shown, trains_of
from turnback.report.sentences import stability_sentences
from turnback.simulate.station_hours import MIN_JOURNEYS


def summary_paragraphs(metrics: Figures, network: Network) -> dict[str, str]:
    """Returns the paragraphs that compare the plan with the feed's timetable, by heading."""
    plan, feed = metrics["plan"], metrics["feed"]
    trips = (
        f"The plan runs {plan['trips']:,} trips, of which {plan['short_trips']:,} are short turns. "
        f"Today's timetable runs {feed['trips']:,}, of which {feed['short_trips']:,} are short turns."
    )
    return {
        "What changes": " ".join([trips, *stability_sentences(metrics)]),
        "What it costs": f"The plan needs {_resources(plan)}. Today's timetable needs {_resources(feed)}.",
        "Full trains": (
            f"{'On rough days' if 'rough_day' in plan else 'On a punctual day'}, full trains leave "
            f"{shown(leading(plan), 'left_behind')} passengers behind, against "
            f"{shown(leading(feed), 'left_behind')} today."
        ),
        "Who gains and who loses": (
            _by_station_and_hour(metrics["station_hours"], network)
            if "station_hours" in metrics
            else _by_station_or_hour(metrics["worse_off"], network)
        ),
    }


def _resources(figures: Figures) -> str:
    train_km, trains = f"{figures['train_km']:,.1f} train-km", trains_of(figures)
    return train_km if trains is None else f"{train_km} and {trains:,} trains"


def _by_station_and_hour(station_hours: Figures, network: Network) -> str:
    if not station_hours["compared"]:
        return f"No station has {MIN_JOURNEYS} journeys in an hour, which is too few to compare stations and hours."
    better, worse = station_hours["better"], station_hours["worse"]
    text = (
        f"Each station is compared hour by hour, where at least {MIN_JOURNEYS} journeys set out. On rough days the "
        f"mean wait is at least half a minute shorter in {better['station_hours']:,} of these "
        f"{station_hours['compared']:,} station-hours ({better['journeys']:,} journeys), and at least half a minute "
        f"longer in {worse['station_hours']:,} ({worse['journeys']:,} journeys)."
    )
    names = network.station_names()
    worst = "; ".join(
        f"{names[loss['station_id']]} from {loss['hour']:02}:00, by {loss['longer_min']:.1f} min"
        for loss in station_hours["worst"]
    )
    return f"{text} It grows most at {worst}." if worst else text


def _by_station_or_hour(worse_off: Figures, network: Network) -> str:
    """Returns the losses on a punctual day, for an instance of release 0.1.0, which has no rough days."""
    names = network.station_names()
    stations = ", ".join(f"{names[one['station_id']]} ({one['longer_min']:.2f} min)" for one in worse_off["stations"])
    hours = ", ".join(f"{one['hour']:02}:00 ({one['longer_min']:.2f} min)" for one in worse_off["hours"])
    return (f"The mean wait grows most at {stations}. " if stations else "No station's mean wait grows. ") + (
        f"Waits grow most in the hours from {hours}." if hours else "No hour's mean wait grows."
    )
