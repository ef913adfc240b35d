"""The settings of params.yaml. They are validated once, when the file is read.

`schema.py`, `counts.py`, `demand.py`, `movements.py`, `solve.py` and `nightly.py` declare the settings.
`file.py` reads them from the file.
"""

from turnback.settings.counts import IngestSettings, TableSettings
from turnback.settings.demand import Event, FitSettings
from turnback.settings.movements import MovementSettings
from turnback.settings.nightly import NightlySettings
from turnback.settings.schema import LineSettings, NetworkSettings, RuleSettings, Settings
from turnback.settings.solve import NetworkPlannerSettings, RegularSettings, SolveSettings, StockSettings, SurgeSettings

__all__ = [
    "Event",
    "FitSettings",
    "IngestSettings",
    "LineSettings",
    "MovementSettings",
    "NetworkPlannerSettings",
    "NetworkSettings",
    "NightlySettings",
    "RegularSettings",
    "RuleSettings",
    "Settings",
    "SolveSettings",
    "StockSettings",
    "SurgeSettings",
    "TableSettings",
]
