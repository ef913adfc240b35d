"""The settings of params.yaml, validated once at the edge."""

from turnback.settings.schema import (
    FitSettings,
    IngestSettings,
    LineSettings,
    NetworkSettings,
    RuleSettings,
    Settings,
    SolveSettings,
)

__all__ = [
    "FitSettings",
    "IngestSettings",
    "LineSettings",
    "NetworkSettings",
    "RuleSettings",
    "Settings",
    "SolveSettings",
]
