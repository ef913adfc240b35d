"""Many plans at once, as Prefect tasks: over settings, or over past days."""
