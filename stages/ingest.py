"""Reads the files of counts, and writes one clean table for each day."""

from turnback.counts.find import files_in
from turnback.gtfs import Feed
from turnback.model.storage import write_json
from turnback.pipeline.ingest import read_counts
from turnback.settings.file import read_settings
from turnback.stages import layout
from turnback.stages.screen import is_quick_to_read, show_notes, shown_progress


def run() -> None:
    settings, files = read_settings(layout.PARAMS), files_in(layout.RAW_COUNTS)
    with shown_progress(quiet=is_quick_to_read(files)) as progress:
        counts = read_counts(Feed(layout.RAW_FEED), files, settings, layout.COUNTS, layout.INGEST_CACHE, progress)
    survey = counts.survey
    # The network stage depends on this file alone, so a corrected count does not make that stage stale.
    write_json({"dates": survey.dates[:1] + survey.dates[-1:], "has_average_day": bool(survey.day_types)}, layout.SPAN)
    show_notes([*survey.notes(), *survey.findings])
