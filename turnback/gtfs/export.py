"""Writes a plan as a GTFS feed of one service day."""

import io
import zipfile
from datetime import date

import pandas as pd

from turnback.gtfs.calls import SIZE_HEADING
from turnback.model import Network, Plan
from turnback.model.schemas import CALL_TYPES, LINE_SEGMENT, SEGMENT_TYPES
from turnback.support.files.values import format_clock

SERVICE_ID = "day"


def export_gtfs(plan: Plan, network: Network, day: date) -> bytes:
    """Returns the zipped feed, with the stop and route ids of the user's feed. The same plan gives the same bytes."""
    stop_times = _stop_times(plan, network)
    return zip_tables(
        {
            "agency": _agency(network),
            "stops": _stops(network, set(stop_times["stop_id"])),
            "routes": _routes(network),
            "trips": _trips(plan, network),
            "stop_times": stop_times,
            "calendar_dates": pd.DataFrame({"service_id": [SERVICE_ID], "date": f"{day:%Y%m%d}", "exception_type": 1}),
        }
        | _extra_tables(plan)
    )


def zip_tables(tables: dict[str, pd.DataFrame]) -> bytes:
    """Returns a zip with each table as NAME.txt. Its bytes depend on neither the clock nor the operating system."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, table in tables.items():
            text = table.to_csv(index=False, lineterminator="\n")
            archive.writestr(plain_member(f"{name}.txt"), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def plain_member(name: str) -> zipfile.ZipInfo:
    """Returns the entry for a file in a zip, with nothing that depends on the clock or the operating system."""
    member = zipfile.ZipInfo(name)
    member.create_system, member.external_attr = 3, 0o644 << 16
    return member


def _extra_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Returns two files of Turnback's own if the plan has coupled units or empty runs, which GTFS cannot describe."""
    if plan.empty_runs.empty and plan.duties["material"].isna().all():
        return {}
    return {"turnback_duties": plan.duties, "turnback_empty_runs": plan.empty_runs}


def _agency(network: Network) -> pd.DataFrame:
    return network.agencies.set_axis(["agency_id", "agency_name", "agency_url", "agency_timezone"], axis=1)


def _routes(network: Network) -> pd.DataFrame:
    lines = network.lines
    is_named = (lines["short_name"] != "") | (lines["long_name"] != "")
    return lines.assign(short_name=lines["short_name"].where(is_named, lines["line_id"])).set_axis(
        ["route_id", "agency_id", "route_short_name", "route_long_name", "route_type", "route_color"], axis=1
    )


def _stops(network: Network, used: set[str]) -> pd.DataFrame:
    """Returns stops.txt: the stops that are used, and their parent stations."""
    stops = network.stops[network.stops["stop_id"].isin(used)]
    parents = network.stations[~network.stations["station_id"].isin(network.stops["stop_id"])]
    parents = parents[parents["station_id"].isin(stops["station_id"])]
    parent = stops["station_id"].where(stops["station_id"].isin(parents["station_id"]), "")
    table = pd.concat(
        [
            parents.assign(stop_id=parents["station_id"], location_type=1, parent_station=""),
            stops.assign(location_type=0, parent_station=parent),
        ]
    ).rename(columns={"name": "stop_name", "lat": "stop_lat", "lon": "stop_lon"})
    return table[["stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station"]]


def _trips(plan: Plan, network: Network) -> pd.DataFrame:
    trips = plan.ends().merge(plan.duties.drop_duplicates("trip_id"), how="left")
    sizes = {SIZE_HEADING: trips["places"].astype("Int64")} if trips["places"].notna().any() else {}
    return pd.DataFrame(
        {
            "route_id": trips["line_id"],
            "service_id": SERVICE_ID,
            "trip_id": trips["trip_id"],
            "trip_headsign": trips["to_station"].map(network.station_names()),
            "block_id": trips["train_id"],
        }
        | sizes
    )


def _stop_times(plan: Plan, network: Network) -> pd.DataFrame:
    calls = plan.stop_times.merge(plan.trips).rename(columns={"station_id": "from_station"})
    calls["to_station"] = calls.groupby("trip_id")["from_station"].shift(-1)
    calls = calls.merge(network.segments, on=LINE_SEGMENT, how="left")
    by_trip = calls.groupby("trip_id")
    given = calls.reindex(columns=[*CALL_TYPES, *SEGMENT_TYPES])
    service_types = {
        "pickup_type": given["pickup_type"].fillna(given["from_pickup_type"]),
        "drop_off_type": given["drop_off_type"].fillna(given["to_drop_off_type"].groupby(calls["trip_id"]).shift()),
    }
    has_any = any(types.notna().any() for types in service_types.values())
    return pd.DataFrame(
        {
            "trip_id": calls["trip_id"],
            "arrival_time": calls["arrive_s"].map(format_clock),
            "departure_time": calls["leave_s"].map(format_clock),
            "stop_id": calls["from_stop"].fillna(by_trip["to_stop"].shift()),
            "stop_sequence": by_trip.cumcount() + 1,
            "shape_dist_traveled": by_trip["length_km"].shift().fillna(0).groupby(calls["trip_id"]).cumsum().round(6),
        }
        | {heading: types.fillna(0).astype(int) for heading, types in service_types.items() if has_any}
    )
