"""The stages of planning a day: a module each, with one function that takes objects and returns objects.

    ingest -> network -> fit -> instance -> solve -> export ------------+-> publish
                                              +----> simulate -> report -+

DVC's stages, the Python API, `evaluate`, `sweep`, `backtest` and `audit` all call these functions, so a setting means
the same everywhere. `chain` runs the stages in memory, for callers that keep no files between them.
"""
