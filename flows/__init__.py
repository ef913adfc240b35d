"""The Prefect flows over the stages, and beside them the command line, the workspace and the history of runs."""

import os

# Both libraries report usage by default, and read these variables as they are imported or started.
os.environ.update(
    DO_NOT_TRACK="1",
    DVC_NO_ANALYTICS="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)
