"""The one declared schema of each stored table. docs/tables.md is written from these."""

import pyarrow as pa

SEGMENT = ["from_station", "to_station"]
LINE_SEGMENT = ["line_id", *SEGMENT]
"""The columns that name a segment of track, and a segment of one line."""

TEXT, WHOLE, REAL, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
NOT_AVAILABLE = 1
"""The value of pickup_type and drop_off_type at which nobody can board or alight. At 2 and 3, they can on request."""


def _table(about: str, **columns: tuple[pa.DataType, str]) -> pa.Schema:
    fields = [pa.field(name, kind, metadata={"about": meaning}) for name, (kind, meaning) in columns.items()]
    return pa.schema(fields, metadata={"about": about})


_STATION = (TEXT, "a station's id")
_LINE = (TEXT, "the feed's route_id")
_HOUR = (WHOLE, "of the service day")
_TRIP = (TEXT, "a trip's id")
_SEGMENT = {"from_station": (TEXT, "where the segment starts"), "to_station": (TEXT, "where it ends")}
_PLACE = {
    "name": (TEXT, "as in the feed"),
    "code": (TEXT, "the feed's stop_code, or empty"),
    "lat": (REAL, "degrees north"),
    "lon": (REAL, "degrees east"),
}
_PERIOD = {"start_s": (WHOLE, "start of the period"), "end_s": (WHOLE, "its end, which is not part of it")}
_PAIR = {"origin": (TEXT, "the station of entry"), "destination": (TEXT, "the station of exit")}

HEADWAYS = ("min_headway_s", "max_headway_s", "max_headway_early_and_late_s")
OPTIONAL = {("trips", "places"), ("duties", "material"), *(("service_hours", name) for name in HEADWAYS)}
"""Columns that are empty unless they are given."""
CALL_TYPES, SEGMENT_TYPES = ["pickup_type", "drop_off_type"], ["from_pickup_type", "to_drop_off_type"]
ONLY_IF_USED = {"stop_times": CALL_TYPES, "segments": SEGMENT_TYPES}
"""Columns that a table has only if one of them has a value, so that most feeds' tables keep their released columns.

Read them with `table.reindex(columns=...)`.
"""

SCHEMAS: dict[str, pa.Schema] = {
    "agencies": _table(
        "The operators of the lines.",
        agency_id=(TEXT, "as in the feed, and empty if it has none"),
        name=(TEXT, "as in the feed"),
        url=(TEXT, "as in the feed"),
        timezone=(TEXT, "an IANA time zone"),
    ),
    "stations": _table(
        "Places where passengers enter, leave and change.",
        station_id=(TEXT, "the stop_id of the parent station, or of its first stop"),
        **_PLACE,
    ),
    "stops": _table(
        "The feed's stops or platforms.", stop_id=(TEXT, "the feed's stop_id"), station_id=_STATION, **_PLACE
    ),
    "lines": _table(
        "The feed's routes that are planned.",
        line_id=_LINE,
        agency_id=(TEXT, "its operator"),
        short_name=(TEXT, "as in the feed"),
        long_name=(TEXT, "as in the feed"),
        route_type=(WHOLE, "as in the feed"),
        colour=(TEXT, "six hexadecimal digits, or empty"),
    ),
    "segments": _table(
        "The track, as a directed graph. Lines that share a segment have a row each.",
        line_id=_LINE,
        **_SEGMENT,
        from_stop=(TEXT, "the stop that the line usually leaves from"),
        to_stop=(TEXT, "the stop that it usually arrives at"),
        length_km=(REAL, "along the track, or straight where the feed gives no distance"),
        run_s=(WHOLE, "the feed's median running time"),
        min_run_s=(WHOLE, "its shortest"),
        dwell_s=(WHOLE, "the feed's median stop at from_station, on trips that pass through it"),
        min_dwell_s=(WHOLE, "its shortest"),
        trips=(WHOLE, "how many the feed's line runs over it in the day"),
        from_pickup_type=(WHOLE, "the pickup_type at from_station, if all those trips share it; only in some feeds"),
        to_drop_off_type=(WHOLE, "likewise, at to_station"),
    ),
    "paths": _table(
        "The feed's stopping patterns, without those that are part of a longer one.",
        path_id=(WHOLE, "a path's number"),
        line_id=_LINE,
        station_id=(TEXT, "the stations, in running order"),
    ),
    "walks": _table(
        "The feed's times to change trains, within a station or between two.",
        from_station=_STATION,
        to_station=_STATION,
        walk_s=(WHOLE, "from leaving one train to being ready for the next"),
    ),
    "changes": _table(
        "Changes of train that differ from the table walks: quicker, slower, forbidden, or made by staying aboard.",
        arriving=(WHOLE, "the row of segments, counted from 0, on which the passenger arrives"),
        leaving=(WHOLE, "the row on which the passenger goes on"),
        walk_s=(WHOLE, "the time to change, and empty if the feed forbids it"),
        stays_aboard=(FLAG, "whether passengers may stay on a train that goes on there as another trip"),
    ),
    "service_hours": _table(
        "The first and last trains that a plan must keep, and headways where the feed's own break the inferred ones.",
        line_id=_LINE,
        **_SEGMENT,
        first_s=(WHOLE, "a train must leave by this time"),
        last_s=(WHOLE, "a train must leave at this time or later"),
        min_headway_s=(WHOLE, "the segment's own shortest gap, and 0 for none; empty for the usual one"),
        max_headway_s=(WHOLE, "its own longest gap in the core hours, or empty"),
        max_headway_early_and_late_s=(WHOLE, "its own longest gap outside them, or empty"),
    ),
    "journeys": _table(
        "A day's counted journeys. A period from 0 to 86,400 is a whole day's count.",
        **_PERIOD,
        **_PAIR,
        time_is=(TEXT, "entry or exit: the gate that the period is of"),
        passengers=(REAL, "how many passed it in the period"),
    ),
    "gates": _table(
        "A day's counted entries and exits.",
        **_PERIOD,
        station_id=_STATION,
        gate=(TEXT, "entry or exit"),
        passengers=(REAL, "how many passed it in the period"),
    ),
    "profile": _table(
        "How a whole day's counts spread over the day.", **_PERIOD, passengers=(REAL, "the period's weight")
    ),
    "hours": _table(
        "A day's entries in brief, by which its quality is judged.",
        station_id=_STATION,
        hour=_HOUR,
        passengers=(REAL, "its entries, or else the journeys from it"),
    ),
    "rates": _table(
        "Passengers who reach a station's platforms at an even rate.",
        station_id=_STATION,
        **_PERIOD,
        passengers=(REAL, "how many in the period"),
    ),
    "shares": _table(
        "Where a station's passengers go.",
        **_PAIR,
        **_PERIOD,
        share=(REAL, "of those who set out in the period; an origin's shares sum to one"),
    ),
    "bulks": _table(
        "Passengers who reach a station's platforms in a crowd.",
        **_PAIR,
        start_s=(WHOLE, "when the first come"),
        end_s=(WHOLE, "when the last come, which may be the same time"),
        passengers=(REAL, "how many"),
    ),
    "outlook": _table(
        "The forecast entries, with their range.",
        station_id=_STATION,
        hour=_HOUR,
        expected=(REAL, "entries"),
        low=(REAL, "one day in ten had fewer, on like days"),
        high=(REAL, "one day in ten had more"),
        counted=(REAL, "on the latest like day"),
    ),
    "scenarios": _table(
        "Other ways in which the day may go.",
        scenario=(TEXT, "low, high, or like a past date"),
        station_id=_STATION,
        hour=_HOUR,
        factor=(REAL, "on the station's rates"),
    ),
    "calls": _table(
        "A day's recorded calls, by train and time.",
        train=(TEXT, "the record's trip or vehicle"),
        line_id=(TEXT, "the feed's route_id, or empty if the records give none"),
        station_id=_STATION,
        arrive_s=(WHOLE, "arrival, or the one time of the call; empty if it was not recorded"),
        leave_s=(WHOLE, "departure, or empty"),
    ),
    "running_times": _table(
        "The times that were fitted to recorded trains: for each segment's whole day, and for each hour with records.",
        line_id=_LINE,
        **_SEGMENT,
        hour=(WHOLE, "of the service day, and empty for the whole day"),
        runs=(WHOLE, "how many were recorded; with fewer than ten in the whole day, the times lean on the line's"),
        feed_run_s=(REAL, "the feed's median running time, in the same hours"),
        run_s=(REAL, "the usual running time"),
        run_spread_s=(REAL, "half the range of the middle 68% of the running times"),
        dwells=(WHOLE, "how many were recorded at from_station; a call with one time shows none"),
        feed_dwell_s=(REAL, "the feed's median dwell, in the same hours"),
        dwell_s=(REAL, "the usual dwell"),
        dwell_spread_s=(REAL, "half the range of the middle 68% of the dwells"),
    ),
    "trips": _table(
        "Runs of a train in service.",
        trip_id=_TRIP,
        line_id=_LINE,
        places=(WHOLE, "the size of its train, and empty for rules.places"),
    ),
    "stop_times": _table(
        "The calls of each trip, in running order.",
        trip_id=_TRIP,
        station_id=_STATION,
        arrive_s=(WHOLE, "arrival"),
        leave_s=(WHOLE, "departure"),
        pickup_type=(WHOLE, "as in GTFS; where empty, the segment's type holds; only in feeds that use it"),
        drop_off_type=(WHOLE, "likewise"),
    ),
    "duties": _table(
        "Which train works which trip or empty run, in working order. Coupled units are a train each.",
        train_id=(TEXT, "the block_id in GTFS"),
        trip_id=_TRIP,
        material=(TEXT, "its type in rules.materials, or empty"),
    ),
    "empty_runs": _table(
        "Planned runs without passengers. A move that neither these nor a trip covers is an empty run too. "
        "One of no length only says at which depot its train is.",
        trip_id=(TEXT, "the run's id in the duties"),
        from_station=_STATION,
        to_station=_STATION,
        leave_s=(WHOLE, "departure"),
        arrive_s=(WHOLE, "arrival"),
    ),
    "alternatives": _table(
        "Simulated loads of the plans that a planner compared.",
        plan=(TEXT, "which plan"),
        line_id=_LINE,
        **_SEGMENT,
        leave_s=(WHOLE, "departure from from_station"),
        places=(WHOLE, "the size of the train"),
        load=(WHOLE, "passengers aboard"),
    ),
    "loads": _table(
        "The simulated load of every trip on every segment.",
        trip_id=_TRIP,
        line_id=_LINE,
        **_SEGMENT,
        leave_s=(WHOLE, "departure from from_station"),
        arrive_s=(WHOLE, "arrival at to_station"),
        places=(WHOLE, "the size of the train"),
        boarded=(WHOLE, "passengers who got on at from_station"),
        refused=(WHOLE, "passengers who wanted to, and found no room"),
        load=(WHOLE, "passengers aboard"),
        alighted=(WHOLE, "passengers who got off at to_station"),
    ),
    "waits": _table(
        "Simulated journeys, by where and when they set out.",
        station_id=_STATION,
        hour=_HOUR,
        journeys=(WHOLE, "how many set out"),
        wait_s=(REAL, "their total wait, on all legs"),
        left_behind=(WHOLE, "how many met a full train at least once"),
        stranded=(WHOLE, "how many never arrived"),
    ),
    "delays": _table(
        "Every trip on every segment, on rough days. Each figure is the mean over the simulated days.",
        trip_id=_TRIP,
        line_id=_LINE,
        **_SEGMENT,
        leave_s=(WHOLE, "the timetabled departure from from_station"),
        late_s=(REAL, "how late the train left"),
        lost_s=(REAL, "the time that the train lost at from_station, counting no day on which it won time back"),
        transfers=(REAL, "passengers who changed trains at from_station and boarded this one"),
        missed=(REAL, "passengers who would have caught this train by the timetable, and came too late from another"),
    ),
    "rough_waits": _table(
        "Journeys on rough days, by where and when they set out. Each figure is the mean over the simulated days.",
        station_id=_STATION,
        hour=_HOUR,
        journeys=(WHOLE, "how many set out"),
        wait_s=(REAL, "their total wait, on all legs"),
        left_behind=(REAL, "how many met a full train at least once"),
        stranded=(REAL, "how many never arrived"),
    ),
}
