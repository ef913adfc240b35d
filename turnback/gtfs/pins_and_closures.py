"""Turns the settings `rules.pins` and `rules.closures` into the network's ids and segments."""

from turnback.errors import InputError, did_you_mean
from turnback.model import Closure, LineRules, Network, Pin, Plan
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.settings.schema import ClosureSettings, PinSettings
from turnback.support.files.values import parse_clock


def read_pin(settings: PinSettings, network: Network, timetable: Plan, lines: dict[str, LineRules]) -> Pin:
    """Returns the trip that an entry of `rules.pins` names. Raises InputError unless it joins two turning points."""
    if settings.between and settings.time:
        pin = _pin_between(settings.between, settings.time, settings.line, network)
    else:
        pin = _pin_of_trip(str(settings.trip), timetable)
    for station in (pin.from_station, pin.to_station):
        if station not in (*lines[pin.line_id].depots, *lines[pin.line_id].turnbacks):
            raise InputError(
                f"rules.pins: trains cannot turn at {station}. Add it to rules.lines.{pin.line_id}.turnbacks."
            )
    return pin


def _pin_between(stations: tuple[str, str], time: str, line: str | None, network: Network) -> Pin:
    network.require_lines([line] if line else [], "rules.pins")
    start, end = (network.station_on(line, word, "rules.pins") for word in stations)
    running = {stretch["line_id"].iloc[0] for stretch in network.stretches(start, end)}
    candidates = sorted(running & {line} if line else running)
    if len(candidates) != 1:
        advice = f"Give it a line: {' or '.join(candidates)}." if candidates else "Choose two stations of one trip."
        raise InputError(f"rules.pins: {len(candidates)} lines run from {' to '.join(stations)}. {advice}")
    return Pin(candidates[0], start, end, parse_clock(time))


def _pin_of_trip(trip_id: str, timetable: Plan) -> Pin:
    ends = timetable.ends().set_index("trip_id")
    if trip_id not in ends.index:
        hint = did_you_mean(trip_id, ends.index) or " Give its stations and its time instead."
        raise InputError(f'rules.pins: the feed has no trip "{trip_id}" on this day.{hint}')
    line, start, end, leave_s = ends.loc[[trip_id], [*LINE_SEGMENT, "leave_s"]].to_numpy()[0]
    return Pin(line, start, end, int(leave_s))


def read_closure(settings: ClosureSettings, network: Network) -> Closure:
    """Returns the closure that an entry of `rules.closures` describes.

    Each line on the closed track is excused from its longest headway, and from its first and last trains, for one
    full-length trip before and after the closure as well. The gap takes that long to pass along the line.
    """
    start, end = (network.station_on(None, word, "rules.closures") for word in settings.between)
    stretches = network.stretches(start, end) + network.stretches(end, start)
    if start == end or not stretches:
        raise InputError(
            f"rules.closures: no line runs between {' and '.join(settings.between)}. Name two stations of one line."
        )
    segments = sorted({segment for stretch in stretches for segment in stretch[SEGMENT].itertuples(False, None)})
    start_s, end_s = map(parse_clock, settings.hours)
    excused_s = {}
    for line in sorted({line for line, *ends in network.segments[LINE_SEGMENT].to_numpy() if tuple(ends) in segments}):
        ride_s = max(int(path["arrive_s"].iloc[-1]) for path in network.path_segments(line))
        excused_s[line] = (start_s - ride_s, end_s + ride_s)
    return Closure(tuple(segments), start_s, end_s, excused_s)
