"""The settings under `rough_day`: how late trains run, and how widely walks vary."""

from typing import Annotated

from pydantic import Field

from turnback.settings.base import Real, SecondsUpToAnHour, SettingsGroup, Share, Whole, setting

SecondsAtAStop = Annotated[Real, Field(ge=0, le=600)]
FITTED_SETTINGS = ("shortest_stop_s", "stop_s_per_passenger", "stop_noise_s", "hold_ups", "hold_up_s", "run_reserve")
"""The settings that are fitted to recorded movements, unless the user gives them a value."""


class RoughDaySettings(SettingsGroup):
    """The settings under `rough_day`. The defaults are assumptions, and mild: about 99% of trains are within 2 min."""

    days: Annotated[Whole, Field(ge=1, le=100)] = setting(
        5, "The number of rough days that are simulated. The results give their mean and their range."
    )
    walk_spread: Share = setting(
        0.3,
        "How much the walk between two trains varies from person to person: its standard deviation, as a share of its "
        "mean. At 0 everyone takes the same time.",
    )
    shortest_stop_s: SecondsAtAStop = setting(15, "The dwell that a train needs if nobody gets on or off, in seconds.")
    stop_s_per_passenger: Annotated[Real, Field(ge=0, le=5)] = setting(
        0.025, "The dwell that each passenger who gets on or off adds, in seconds."
    )
    stop_noise_s: SecondsAtAStop = setting(4, "The mean of a further, random part of each dwell, in seconds.")
    unlisted_stop_s: SecondsAtAStop = setting(
        30,
        "The dwell that a running time is taken to include, in seconds, where the feed lists a dwell below "
        "rough_day.shortest_stop_s. Feeds in whole minutes often list none.",
    )
    hold_ups: Annotated[Whole, Field(ge=0, le=100_000)] | None = setting(
        None,
        "How many times a segment is blocked for a while, on the whole network in the core hours of one day. Left "
        "out: each segment is blocked once in 60 hours.",
    )
    hold_up_s: SecondsUpToAnHour = setting(180, "The mean time for which a hold-up blocks its segment, in seconds.")
    run_reserve: Annotated[Real, Field(ge=0, le=0.5)] = setting(
        0.05, "The share of the usual running time that a late train can save by running faster."
    )
    closest_s: SecondsUpToAnHour = setting(
        120,
        "How closely a train can follow a late train onto a segment, in seconds. Trains that the timetable puts "
        "closer than this can keep their timetabled gap.",
    )
    quickest_turn_s: SecondsUpToAnHour = setting(
        120,
        "The least time from a late train's arrival until passengers can board it for its next trip, in seconds. A "
        "train whose timetable gives it less time can turn in that time.",
    )
