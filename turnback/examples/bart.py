"""San Francisco Bay Area Rapid Transit: its feed of 2018, and its average days of June 2013."""

from pathlib import Path

from turnback.settings.file import read_aliases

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


def aliases(folder: Path) -> dict[str, str]:
    return read_aliases(folder / "station-key.csv") | RENAMED
