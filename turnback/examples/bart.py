"""The file names and settings for BART in San Francisco: its feed of 2018, and its average days of June 2013."""

from pathlib import Path
from typing import Any

from turnback.settings.file import read_aliases

FEED = "gtfs-2018.zip"
COUNTS = "ridership-june-2013.xlsx"
TITLE = "BART. Feed and ridership: San Francisco Bay Area Rapid Transit District. The time of day is assumed."
STOP_IDS_BY_CODE = {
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
"""The stations whose names in station-key.csv differ from the feed's, by their codes in the ridership workbook."""
PERCENT_BY_HOUR = (0.5, 2, 5, 10, 12, 7, 3.5, 3, 3, 3, 3.5, 5, 8.5, 12.5, 9, 4.5, 2.8, 2.4, 1.8, 1)
"""The assumed share of journeys in each hour from 04:00, for every pair of stations. The workbook has no times."""


def aliases(folder: Path) -> dict[str, str]:
    """Returns the feed's station, as a name or an id, for each station code in the ridership workbook."""
    return read_aliases(folder / "station-key.csv") | STOP_IDS_BY_CODE


def settings(folder: Path) -> dict[str, dict[str, Any]]:
    """Returns the settings that go with BART's files in this folder."""
    return {"ingest": {"aliases": aliases(folder)}}


def write_profile(counts_folder: Path) -> None:
    """Writes PERCENT_BY_HOUR beside the counts, as the profile that spreads their daily totals over the day."""
    rows = [f"{hour},{percent}\n" for hour, percent in enumerate(PERCENT_BY_HOUR, 4)]
    (counts_folder / "assumed-profile.csv").write_bytes("".join(["hour,share\n", *rows]).encode())
