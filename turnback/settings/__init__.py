"""The settings of params.yaml, validated once at the edge."""

from turnback.settings.demand import Event, FitSettings, IngestSettings, TableSettings
from turnback.settings.schema import LineSettings, NetworkSettings, RuleSettings, Settings
from turnback.settings.solve import NetworkPlannerSettings, SolveSettings

__all__ = [
    "Event",
    "FitSettings",
    "IngestSettings",
    "LineSettings",
    "NetworkPlannerSettings",
    "NetworkSettings",
    "RuleSettings",
    "Settings",
    "SolveSettings",
    "TableSettings",
]
