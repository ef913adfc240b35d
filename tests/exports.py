"""One generated set of counts, and writers that save it in the shapes of operators' exports."""

import csv
import io
import json
import random
from datetime import datetime, timedelta

import openpyxl
import pandas as pd

NAMES = {"ALD": "Alder Park", "BIR": "Birch Hill", "CRO": "Plaça de la Creu", "DOC": "Dock Road"}
STATIONS = pd.DataFrame({"station_id": list(NAMES), "name": list(NAMES.values()), "code": ["11", "12", "13", "14"]})
DAY = "2030-03-13"
"""A Wednesday."""
HOURS = range(5, 25)
GATES = ("entry", "exit")


def generated_counts(seed=0):
    """Returns the passengers by station id, gate and hour of the service day. Each is a multiple of 100."""
    draw = random.Random(seed)
    return {
        (station, gate, hour): 100 * draw.randint(1, 9) * (4 if hour in (8, 17) else 1)
        for station in NAMES
        for gate in GATES
        for hour in HOURS
    }


TRUTH = generated_counts()


def by_hour(day):
    """Returns a stored day's gates in the form of `generated_counts`. No period may span several hours."""
    assert ((day.gates["end_s"] - 1) // 3600 == day.gates["start_s"] // 3600).all()
    keys = [day.gates["station_id"], day.gates["gate"], day.gates["start_s"] // 3600]
    return day.gates["passengers"].groupby(keys).sum().round(6).to_dict()


def at(hour, style="%Y-%m-%d %H:%M:%S"):
    """Returns the calendar time of an hour of the service day."""
    return (datetime.fromisoformat(DAY) + timedelta(hours=hour)).strftime(style)


def as_csv(rows, separator=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def as_records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


FILE_KINDS = {
    "csv": as_csv,
    "semicolons in a code page": lambda rows: as_csv(rows, ";", "cp1252"),
    "tabs in UTF-16": lambda rows: as_csv(rows, "\t", "utf-16"),
    "whole lines in quotes": lambda rows: "\n".join('"' + ";".join(map(str, row)) + '"' for row in rows).encode(),
    "workbook": lambda rows: as_workbook(Sheet=[["Gate counts"], [], *rows]),
    "parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).astype(str).to_parquet(),
    "json": lambda rows: json.dumps(as_records(rows), indent=1).encode(),
    "json lines": lambda rows: "\n".join(map(json.dumps, as_records(rows))).encode(),
    "json pages": lambda rows: "\n".join(
        json.dumps({"total": len(rows), "result": {"records": [{"fields": one} for one in as_records(rows)[page::2]]}})
        for page in (0, 1)
    ).encode(),
    "json lists": lambda rows: json.dumps({"columns": rows[0], "data": rows[1:]}).encode(),
}


def station_hours(counts):
    """Yields each station's id and name, an hour, and that hour's entries and exits."""
    for station, name in NAMES.items():
        for hour in HOURS:
            yield station, name, hour, counts[station, "entry", hour], counts[station, "exit", hour]


def both_gates(counts):
    rows = [[at(hour, "%Y-%m-%d"), hour % 24, name, *both] for _, name, hour, *both in station_hours(counts)]
    return [["date", "hour", "station", "entries", "exits"], *rows]


def in_spanish(counts):
    rows = [
        [
            at(hour, "%d/%m/%Y"),
            f"{hour % 24:02}:{half:02} - {hour % 24:02}:{half + 29}",
            name.upper(),
            ins // 2,
            outs // 2,
        ]
        for _, name, hour, ins, outs in station_hours(counts)
        for half in (0, 30)
    ]
    return [["FECHA", "TRAMO_HORARIO", "NOMBRE_ESTACION", "VIAJEROS_SUBIDOS", "VIAJEROS_BAJADOS"], *rows]


def gate_column(counts):
    rows = [[at(hour), station, gate.title(), count] for (station, gate, hour), count in counts.items()]
    return [["timestamp", "stop_id", "direction", "passengers"], *rows]


def hour_columns(counts):
    rows = [
        [DAY, name, word, *(figures := [counts[station, gate, hour] for hour in HOURS]), sum(figures)]
        for station, name in NAMES.items()
        for gate, word in zip(GATES, ("IN", "OUT"), strict=True)
    ]
    return [["Date", "Station", "Type", *(f"{hour % 24:02}h-{(hour + 1) % 24:02}h" for hour in HOURS), "Total"], *rows]


def station_columns(counts):
    rows = [[at(hour), gate, *(counts[station, gate, hour] for station in NAMES)] for hour in HOURS for gate in GATES]
    return [["time", "gate", *NAMES.values()], *rows]


def fare_classes(counts):
    rows = [
        [at(hour), name, fare, ins * tenths // 10, outs * tenths // 10]
        for _, name, hour, ins, outs in station_hours(counts)
        for fare, tenths in (("Adult", 5), ("Student", 5), ("All", 10))
    ]
    return [["time", "station", "fare_class", "boardings", "alightings"], *rows]


def in_thousands(counts):
    rows = [[at(hour), name, *(f"{count / 1000}K" for count in both)] for _, name, hour, *both in station_hours(counts)]
    return [["time", "station", "entries", "exits"], *rows]


def counters(counts):
    """Two turnstiles a station, read at the start of each hour."""
    rows = [["STATION", "SCP", "DATE", "TIME", "ENTRIES", "EXITS"]]
    for number, (station, name) in enumerate(NAMES.items()):
        for turnstile in (0, 1):
            for hour in (*HOURS, HOURS[-1] + 1):
                so_far = (sum(counts[station, gate, past] for past in range(HOURS[0], hour)) // 2 for gate in GATES)
                readings = (f"{10**6 * (3 + number + turnstile) + count:010}" for count in so_far)
                rows.append([name, f"00-00-0{turnstile}", at(hour, "%m/%d/%Y"), at(hour, "%H:%M:%S"), *readings])
    return rows


def tides(counts):
    style = "%Y-%m-%dT%H:%M:%S+01:00"
    rows = [
        [DAY, station, at(hour, style), at(hour + 1, style), *both] for station, _, hour, *both in station_hours(counts)
    ]
    whole_days = [
        [
            DAY,
            station,
            at(5, style),
            at(25, style),
            *(sum(counts[station, gate, hour] for hour in HOURS) for gate in GATES),
        ]
        for station in NAMES
    ]
    header = ["service_date", "stop_id", "time_period_start", "time_period_end", "total_entries", "total_exits"]
    return [header, *whole_days, *rows]


SHAPES = (
    both_gates,
    in_spanish,
    gate_column,
    hour_columns,
    station_columns,
    fare_classes,
    in_thousands,
    counters,
    tides,
)
