"""The file names and settings for Namma Metro in Bengaluru, with its counts of August 2025."""

import json
from pathlib import Path
from typing import Any

from turnback.errors import InputError
from turnback.support.files.text import decode, read_bytes

FEED = "gtfs"
COUNTS = "stationpair-hourly.parquet"
TITLE = "Namma Metro, Bengaluru. Counts: BMRCL, by way of Vonter/bmrcl-ridership-hourly (ODbL). Feed: reconstructed."


def settings(folder: Path) -> dict[str, dict[str, Any]]:
    """Returns the settings that the folder's rules.json gives. Raises InputError if that file is missing or wrong."""
    path = folder / "rules.json"
    try:
        rules = json.loads(decode(read_bytes(path), path.name))
        limits = ("places", "comfortable_places", "min_headway_s", "max_headway_early_and_late_s", "min_turn_s")
        lines = {
            line: {key: line_rules[key] for key in ("trains", "max_headway_s", "depots")}
            | {"turnbacks": line_rules["turnback_tracks"]}
            for line, line_rules in rules["lines"].items()
        }
        return {
            "network": {"change_walk_s": rules["change_walk_s"]},
            "rules": {key: rules[key] for key in limits} | {"core_hours": rules["scored"], "lines": lines},
            "rough_day": rules.get("rough_day", {}),
            "ingest": {"time_is": "exit", "bin_s": 3600},
            "nightly": {"day": "after-counts"},
        }
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: this file does not hold the Bengaluru example's rules ({error}). "
            "Give --data the folder with that example's files."
        ) from error
