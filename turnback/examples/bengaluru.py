"""Namma Metro in August 2025: the settings that go with its files."""

import json
from pathlib import Path
from typing import Any

from turnback.errors import InputError
from turnback.support.files.text import decode, read_bytes

FEED = "gtfs"
COUNTS = "stationpair-hourly.parquet"
TITLE = "Namma Metro, Bengaluru. Counts: BMRCL, by way of Vonter/bmrcl-ridership-hourly (ODbL). Feed: reconstructed."


def settings(folder: Path) -> dict[str, dict[str, Any]]:
    """The case's rules.json, as settings."""
    path = folder / "rules.json"
    try:
        rules = json.loads(decode(read_bytes(path), path.name))
        shared = ("places", "comfortable_places", "min_headway_s", "max_headway_early_and_late_s", "min_turn_s")
        lines = {
            line: {key: own[key] for key in ("trains", "max_headway_s", "depots")}
            | {"turnbacks": own["turnback_tracks"]}
            for line, own in rules["lines"].items()
        }
        return {
            "network": {"change_walk_s": rules["change_walk_s"]},
            "rules": {key: rules[key] for key in shared} | {"core_hours": rules["scored"], "lines": lines},
            "ingest": {"time_is": "exit", "bin_s": 3600},
            "nightly": {"day": "after-counts"},
        }
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: these are not the case's rules ({error}). Give --data the case's folder.") from error
