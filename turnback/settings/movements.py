"""The settings under `movements`: how records of the trains as they ran are read and used."""

from typing import Annotated, Literal

from pydantic import Field

from turnback.settings.base import SettingsGroup, Whole, setting
from turnback.settings.counts import TimeZone

MovementRole = Literal["train", "station", "time", "arrival", "departure", "service_date", "date", "line"]


class MovementSettings(SettingsGroup):
    """The settings under `movements`."""

    columns: dict[MovementRole, str] = setting(
        {},
        "The headings of movements that Turnback does not recognise, as {train: Duty, station: Point, time: Seen}. "
        "The other keys are arrival, departure, service_date, date and line. Left out: they are recognised.",
    )
    time_zone: TimeZone | None = setting(
        None, "The time zone of recorded times that are written without an offset, such as UTC. Left out: the feed's."
    )
    days: Annotated[Whole, Field(ge=1, le=3660)] = setting(
        60,
        "The most recorded days that are fitted. They are the latest of the planned day's kind, such as working days.",
    )
    use_running_times: bool = setting(
        False, "Whether plans are timed with the fitted running times and dwells, in place of the feed's."
    )
