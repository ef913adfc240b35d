"""The user's orders for a day, in the network's terms: trips that must run, and track that is closed."""

from turnback.errors import InputError, did_you_mean
from turnback.model import Closure, LineRules, Network, Pin, Plan
from turnback.model.schemas import LINE_SEGMENT, SEGMENT
from turnback.settings.schema import ClosureSettings, PinSettings
from turnback.support.files.values import parse_clock


def read_pin(settings: PinSettings, network: Network, timetable: Plan, lines: dict[str, LineRules]) -> Pin:
    if settings.between and settings.time:
        network.require_lines(filter(None, [settings.line]), "rules.pins")
        start, end = (network.station_on(settings.line, word, "rules.pins") for word in settings.between)
        there = {stretch["line_id"].iloc[0] for stretch in network.stretches(start, end)}
        if len(found := sorted(there & {settings.line} if settings.line else there)) != 1:
            advice = f"Give it a line: {' or '.join(found)}." if found else "Choose two stations of one trip."
            raise InputError(f"rules.pins: {len(found)} lines run from {' to '.join(settings.between)}. {advice}")
        pin = Pin(found[0], start, end, parse_clock(settings.time))
    else:
        ends = timetable.ends().set_index("trip_id")
        if settings.trip not in ends.index:
            hint = did_you_mean(str(settings.trip), ends.index) or " Give its stations and its time instead."
            raise InputError(f'rules.pins: the feed has no trip "{settings.trip}" on this day.{hint}')
        line, start, end, leave_s = ends.loc[[settings.trip], [*LINE_SEGMENT, "leave_s"]].to_numpy()[0]
        pin = Pin(line, start, end, int(leave_s))
    for station in (start, end):
        if station not in (*lines[pin.line_id].depots, *lines[pin.line_id].turnbacks):
            raise InputError(
                f"rules.pins: trains cannot turn at {station}. Add it to rules.lines.{pin.line_id}.turnbacks."
            )
    return pin


def read_closure(settings: ClosureSettings, network: Network) -> Closure:
    """A line is excused for as long as it takes a train to reach the stretch, or the gap to pass down the line."""
    one, other = (network.station_on(None, word, "rules.closures") for word in settings.between)
    stretches = network.stretches(one, other) + network.stretches(other, one)
    if one == other or not stretches:
        raise InputError(
            f"rules.closures: no line runs between {' and '.join(settings.between)}. Name two of one line."
        )
    segments = sorted({segment for stretch in stretches for segment in stretch[SEGMENT].itertuples(False, None)})
    start_s, end_s = map(parse_clock, settings.hours)
    excused_s = {}
    for line in sorted({line for line, *ends in network.segments[LINE_SEGMENT].to_numpy() if tuple(ends) in segments}):
        ride_s = max(int(path["arrive_s"].iloc[-1]) for path in network.path_segments(line))
        excused_s[line] = (start_s - ride_s, end_s + ride_s)
    return Closure(tuple(segments), start_s, end_s, excused_s)
