"""The BART example for a folder that has only the workbook of June 2013, as release 0.1.0 asked for."""

from pathlib import Path
from typing import Any

from turnback.settings.file import read_aliases

COUNTS = "ridership-june-2013.xlsx"
TITLE = "BART. Feed and ridership: San Francisco Bay Area Rapid Transit District. The time of day is assumed."
STOP_IDS = {"12": "12TH", "16": "16TH", "19": "19TH", "24": "24TH", "BK": "DBRK", "CC": "CIVC", "CL": "COLS"}
STOP_IDS |= {"MT": "MONT", "PH": "PHIL", "PL": "POWL", "WD": "WDUB"}
"""The stations whose names in station-key.csv differ from the feed's, by their codes in the workbook."""
PERCENT_BY_HOUR = (0.5, 2, 5, 10, 12, 7, 3.5, 3, 3, 3, 3.5, 5, 8.5, 12.5, 9, 4.5, 2.8, 2.4, 1.8, 1)
"""An assumed share of the journeys in each hour from 04:00. The workbook has no times."""


def settings(folder: Path) -> dict[str, dict[str, Any]]:
    """Returns the example's settings, with the stations' codes from the key in the folder."""
    return {"ingest": {"aliases": read_aliases(folder / "station-key.csv") | STOP_IDS}}


def write_profile(counts_folder: Path) -> Path:
    """Writes PERCENT_BY_HOUR as a file of counts, and returns its path."""
    rows = [f"{hour},{percent}\n" for hour, percent in enumerate(PERCENT_BY_HOUR, 4)]
    path = counts_folder / "assumed-profile.csv"
    path.write_bytes("".join(["hour,share\n", *rows]).encode())
    return path
