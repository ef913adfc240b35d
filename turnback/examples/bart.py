"""San Francisco Bay Area Rapid Transit: its feed of 2018, and its average days of June 2013."""

from pathlib import Path
from typing import Any

from turnback.settings.file import read_aliases

FEED = "gtfs-2018.zip"
COUNTS = "ridership-june-2013.xlsx"
TITLE = "BART. Feed and ridership: San Francisco Bay Area Rapid Transit District. The time of day is assumed."
RENAMED = {
    "12": "12TH",
    "16": "16TH",
    "19": "19TH",
    "24": "24TH",
    "BK": "DBRK",
    "CC": "CIVC",
    "CL": "COLS",
    "MT": "MONT",
    "PH": "PHIL",
    "PL": "POWL",
    "WD": "WDUB",
}
"""The codes whose names in the key are not those in the feed."""
PERCENT_BY_HOUR = (0.5, 2, 5, 10, 12, 7, 3.5, 3, 3, 3, 3.5, 5, 8.5, 12.5, 9, 4.5, 2.8, 2.4, 1.8, 1)
"""From 04:00. The workbook has no time of day, so this commuters' day is assumed, for every pair of stations."""


def aliases(folder: Path) -> dict[str, str]:
    return read_aliases(folder / "station-key.csv") | RENAMED


def settings(folder: Path) -> dict[str, dict[str, Any]]:
    return {"ingest": {"aliases": aliases(folder)}}


def write_profile(counts_folder: Path) -> None:
    rows = [f"{hour},{percent}\n" for hour, percent in enumerate(PERCENT_BY_HOUR, 4)]
    (counts_folder / "assumed-profile.csv").write_bytes("".join(["hour,share\n", *rows]).encode())
