"""The root of all settings, and the groups `network`, `rules`, `costs`, `passengers` and `simulate`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from turnback.settings.base import (
    AnyCase,
    ClockTime,
    HeadwaySeconds,
    Names,
    OneOrMore,
    Places,
    Price,
    PriceOrAuto,
    Real,
    SecondsUpToAnHour,
    Seed,
    SettingsGroup,
    Share,
    Whole,
    setting,
)
from turnback.settings.counts import IngestSettings
from turnback.settings.demand import FitSettings
from turnback.settings.movements import MovementSettings
from turnback.settings.nightly import NightlySettings
from turnback.settings.rough_day import RoughDaySettings
from turnback.settings.solve import SolveSettings
from turnback.support.files.values import parse_clock

FromMidnight = BeforeValidator(lambda value: value if isinstance(value, dict) else {"00:00": value})
"""Lets the user write one value for the whole day in place of a value for each time."""
ReportableRule = Literal["duties", "fleet", "train_km", "depot_balance", "max_headway", "first_train", "last_train"]
_REPORTABLE_RULES = ", ".join(get_args(ReportableRule))


class NetworkSettings(SettingsGroup):
    """The settings under `network`."""

    routes: Names | None = setting(None, "The route_ids of the lines to plan. Left out: every rail route in the feed.")
    change_walk_s: SecondsUpToAnHour = setting(
        120, "The time that passengers need to transfer between two trains, in seconds, where transfers.txt gives none."
    )
    run_margin: Annotated[Real, Field(ge=0, le=0.5)] = setting(
        0,
        "The share of a segment's usual running time that a train can save by running faster. At 0 no train may run "
        "faster than the quickest train in the feed.",
    )


class LineSettings(SettingsGroup):
    """An entry of `rules.lines`."""

    trains: Annotated[Whole, Field(ge=0, le=1000)] | None = setting(
        None, "The number of trains that the line has. Left out: as many as the feed's timetable needs."
    )
    max_headway_s: HeadwaySeconds | None = setting(
        None, "The longest headway on this line in the core hours, in seconds. Left out: rules.max_headway_s."
    )
    max_headway_early_and_late_s: HeadwaySeconds | None = setting(
        None,
        "The longest headway on this line outside the core hours, in seconds. Left out: "
        "rules.max_headway_early_and_late_s.",
    )
    depots: Annotated[Names, Field(min_length=1)] | None = setting(
        None,
        "The stations at which the line's trains start and end the day. Trains can also reverse there. Left out: the "
        "ends of the line.",
    )
    turnbacks: dict[str, Annotated[Whole, Field(ge=0, le=100)]] | None = setting(
        None,
        "The stations without a depot at which the line's trains can reverse, each with the number of trains that can "
        "stand there at once, as {Central: 1}. Left out: the stations at which the feed's trips start or end.",
    )


class MaterialSettings(SettingsGroup):
    """An entry of `rules.materials`: a type of unit."""

    places: Places = setting(..., "The capacity of one unit: the most passengers that the unit can hold.")
    comfortable_places: Places = setting(..., "The number of passengers that one unit holds in comfort.")
    crowded_places: Places | None = setting(
        None, "The number of passengers above which one unit counts as packed. Left out: the unit's comfortable_places."
    )
    units: Annotated[Whole, Field(ge=0, le=10_000)] = setting(..., "The number of units of this type in the fleet.")
    max_coupled: Annotated[Whole, Field(ge=1, le=4)] = setting(
        2, "The most units of this type that can be coupled into one train."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.comfortable_places <= (self.crowded_places or self.comfortable_places) <= self.places:
            raise ValueError("comfortable_places, crowded_places and places must rise in that order")
        return self


class PinSettings(SettingsGroup):
    """An entry of `rules.pins`: a trip that must run."""

    trip: str | None = setting(
        None, "The trip_id of a trip in the feed that must run. Left out: give between and time instead."
    )
    between: tuple[str, str] | None = setting(
        None, "The first and the last station of a trip that must run, as [A, B]. Left out: give trip instead."
    )
    time: ClockTime | None = setting(
        None, 'The time at which the pinned trip leaves its first station, as "08:00". Left out: give trip instead.'
    )
    line: str | None = setting(
        None,
        "The route_id of the pinned trip, if several lines run between its stations. Left out: the only such line.",
    )

    @model_validator(mode="after")
    def _has_trip_or_stations_and_time(self) -> Self:
        if (self.trip is None) == (self.between is None) or (self.between is None) != (self.time is None):
            raise ValueError("give either trip, or between and time")
        return self


class ClosureSettings(SettingsGroup):
    """An entry of `rules.closures`."""

    between: tuple[str, str] = setting(
        ..., "The stations at the two ends of the closed track, as [A, B]. Both directions are closed."
    )
    hours: tuple[ClockTime, ClockTime] = setting(..., 'The start and the end of the closure, as ["10:00", "14:00"].')

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _require_order(self.hours, "hours")
        return self


class RepeatSettings(SettingsGroup):
    """An entry of `rules.repeats`."""

    every_min: Whole = setting(
        ..., "The minutes after which the timetable repeats: 10, 15, 20, 30, 60, or another divisor of 60."
    )
    lines: Names | None = setting(None, "The route_ids of the lines that repeat. Left out: every line.")
    hours: tuple[ClockTime, ClockTime] | None = setting(
        None, 'The period in which the repeating trips start, as ["10:00", "16:00"]. Left out: rules.core_hours.'
    )

    @model_validator(mode="after")
    def _fits_the_clock(self) -> Self:
        if self.every_min < 1 or 60 % self.every_min:
            raise ValueError("every_min must divide an hour, as 10, 15, 20, 30 and 60 do")
        _require_order(self.hours, "hours")
        if self.hours and parse_clock(self.hours[1]) - parse_clock(self.hours[0]) <= 60 * self.every_min:
            raise ValueError("hours must be longer than every_min, or nothing can repeat")
        return self


def _require_order(hours: tuple[str, str] | None, name: str) -> None:
    if hours and parse_clock(hours[0]) >= parse_clock(hours[1]):
        raise ValueError(f"{name} must end after they start (write one at night as 25:00)")


class RuleSettings(SettingsGroup):
    """The settings under `rules`, as the user gave them. `gtfs.complete_rules` infers the ones that are left out."""

    places: Places | None = setting(
        None,
        "The capacity of a train: the most passengers that it can hold. Left out: the largest of rules.sizes, or else "
        "rules.comfortable_places / 0.8, or else 1200.",
    )
    comfortable_places: Places | None = setting(
        None,
        "The number of passengers that a train holds in comfort. A heavier load counts as crowding. Left out: 80% of "
        "rules.places.",
    )
    sizes: Annotated[list[Places], OneOrMore, Field(min_length=1, max_length=10)] | None = setting(
        None,
        "The capacity of each size of train that the day and network planners may choose from, as [900, 1800]. Left "
        "out: every train has rules.places.",
    )
    trains_of_size: dict[Places, Annotated[Whole, Field(ge=0)]] = setting(
        {},
        "The number of trains of a size on all lines together, by capacity, as {1800: 6}. Left out: any train can be "
        "of any size.",
    )
    shared_fleets: list[Annotated[list[str], Field(min_length=2)]] | None = setting(
        None,
        "Groups of lines that pool their trains, as [[red, blue]]. Left out: lines pool their trains if a block in "
        "the feed runs on both, or if they bring each other's trains back.",
    )
    min_headway_s: HeadwaySeconds | None = setting(
        None,
        "The shortest headway between two trains on a segment, whatever their lines, in seconds. Left out: inferred "
        "from the closest trains in the feed, within 120 to 180.",
    )
    max_headway_s: HeadwaySeconds | None = setting(
        None,
        "The longest headway of a line on any segment in the core hours, in seconds. Left out: for each line, the "
        "longest headway in the feed on a typical segment, plus 10%.",
    )
    max_headway_early_and_late_s: HeadwaySeconds | None = setting(
        None,
        "The longest headway of a line on any segment outside the core hours, in seconds. It is raised to "
        "rules.max_headway_s if it is shorter. Left out: for each line, the longest headway of the whole day in the "
        "feed on a typical segment, plus 10%.",
    )
    core_hours: tuple[ClockTime, ClockTime] | None = setting(
        None,
        'The main hours of service, as ["07:00", "22:00"]. rules.max_headway_s holds in these hours, and a plan is '
        "scored on the passengers who set out in them. Left out: the whole hours from an hour after the first trip in "
        "the feed starts to an hour before the last one starts.",
    )
    min_turn_s: SecondsUpToAnHour | None = setting(
        None,
        "The shortest layover between two trips of one train, in seconds. Left out: 180, or the shortest layover in "
        "the feed's blocks if that is less.",
    )
    first_and_last_slack_s: SecondsUpToAnHour = setting(
        60,
        "How much later than in the feed a segment's first train may run, and how much earlier its last train, in "
        "seconds.",
    )
    train_km: Annotated[Real, Field(gt=0, le=1e7)] | None = setting(
        None,
        "The budget of train-km for the day, on all lines together, including empty runs. Left out: the train-km of "
        "the feed's trips, and empty runs are then not counted.",
    )
    pins: list[PinSettings] = setting(
        [], 'Trips that must run, as [{trip: T1}, {between: [A, B], time: "08:00"}]. Left out: none.'
    )
    closures: list[ClosureSettings] = setting(
        [], 'Track that is closed for some hours, as [{between: [A, B], hours: ["10:00", "14:00"]}]. Left out: none.'
    )
    repeats: Annotated[list[RepeatSettings], OneOrMore] = setting(
        [],
        "Periods in which lines leave at the same minutes in every cycle, as [{every_min: 30, lines: [red], hours: "
        '["10:00", "16:00"]}]. The day planner chooses how many trips a cycle has. Left out: nothing need repeat.',
    )
    materials: dict[str, MaterialSettings] = setting(
        {},
        "The types of unit that are coupled into trains, by name, as {short: {places: 600, "
        "comfortable_places: 400, units: 30}}. Left out: trains are not made of coupled units.",
    )
    coupling_s: SecondsUpToAnHour = setting(
        600, "The shortest time from arrival to departure when units are coupled at a station, in seconds."
    )
    uncoupling_s: SecondsUpToAnHour = setting(
        600, "The shortest time from arrival to departure when units are uncoupled at a station, in seconds."
    )
    depot_units: dict[str, Annotated[dict[ClockTime, Annotated[Whole, Field(ge=0)]], FromMidnight]] = setting(
        {},
        "The most units that may stand in each depot: all day, as {Quarry: 20}, or from given times on, as {Quarry: "
        '{"00:00": 20, "07:00": 8}}. Left out: no limit.',
    )
    report_only: Annotated[list[Annotated[ReportableRule, AnyCase]], OneOrMore] | None = setting(
        None,
        "The rules that a plan may break: a breach is reported, and the plan is still exported. Choose from "
        f"{_REPORTABLE_RULES}. Left out: the rules that the chosen planner does not plan for.",
    )
    lines: dict[str, LineSettings] = setting(
        {},
        "The rules of single lines, by route_id: trains, depots, turnbacks, max_headway_s and "
        "max_headway_early_and_late_s. Left out: inferred from the feed.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_order(self.core_hours, "core_hours")
        if self.places and self.comfortable_places and self.comfortable_places > self.places:
            raise ValueError("comfortable_places must be at most places")
        return self


class CostSettings(SettingsGroup):
    """The settings under `costs`."""

    crowded_minute: Price = setting(
        2, "The cost of one minute aboard for each passenger above rules.comfortable_places, in minutes of waiting."
    )
    left_behind: Price = setting(
        10, "The cost of one passenger whom a full train leaves behind, in minutes of waiting."
    )
    train_km: Price = setting(
        0,
        "The cost of one train-km, in minutes of waiting. A train-km is run only if it saves passengers more than "
        "this. At 0 the whole budget is spent.",
    )
    changed_trip: PriceOrAuto = setting(
        0.0,
        "The cost of a trip that the plan in force does not have, between the same stations and within a minute, in "
        "minutes of waiting. With auto, the cost is scaled to the day's waiting, so that the timetable stays steady "
        "from day to day in a city of any size. At 0 each day is planned afresh. It has no effect without a plan in "
        "force.",
    )
    place_km: Price = setting(
        0.001,
        "The cost of running one place of capacity for one km, in minutes of waiting. A higher cost favours the "
        "smaller of rules.sizes.",
    )


class PassengerSettings(SettingsGroup):
    """The settings under `passengers`."""

    persistence: Share = setting(
        1,
        "The share of the passengers left behind by a full train who wait for the next train. The rest give up. It is "
        "alpha in the paper of the network planner.",
    )
    take_first_train: bool = setting(
        False,
        "Whether passengers board a train that ends short of their station, and change trains where it ends. If "
        "false, they wait for a train that runs through.",
    )
    timed_share: Share = setting(
        0,
        "The share of the passengers who time their arrival to the timetable, as many do on a sparse service. Their "
        "time at home does not count as waiting, on the plan or on the feed. The planners do not plan for this.",
    )
    timed_margin_s: SecondsUpToAnHour = setting(
        300,
        "How long before their train the passengers who time their arrival reach the platform, in seconds. "
        "Where trains come more often than this, nothing changes.",
    )


class SimulateSettings(SettingsGroup):
    """The settings under `simulate`."""

    seed: Seed = setting(
        0, "The seed of the random times at which simulated passengers reach their platforms, and of the rough days."
    )


class Settings(SettingsGroup):
    """Everything in params.yaml. The file's comments and docs/settings.md are written from the descriptions."""

    network: NetworkSettings = setting(NetworkSettings(), "What to read from the GTFS feed.")
    rules: RuleSettings = setting(
        RuleSettings(),
        "The rules that a plan must keep. Most rules that are left out are inferred from the feed, and each run shows "
        "the inferred values.",
    )
    costs: CostSettings = setting(
        CostSettings(),
        "What the day planner weighs against waiting. Each cost is in minutes of one passenger's waiting.",
    )
    passengers: PassengerSettings = setting(
        PassengerSettings(), "How passengers behave when a train is full or ends short of their station."
    )
    rough_day: RoughDaySettings = setting(
        RoughDaySettings(),
        "How late trains run and how widely walks vary on a real day. Plans are made and scored for such days. "
        "If the workspace has movements, the stops, the hold-ups and the reserve that are left out are fitted to them.",
    )
    ingest: IngestSettings = setting(
        IngestSettings(), "How to read the files of counts. Most files need none of these settings."
    )
    fit: FitSettings = setting(FitSettings(), "How the planned day's demand is forecast from the counts of past days.")
    movements: MovementSettings = setting(
        MovementSettings(), "How records of the trains as they ran are read and used, if the workspace has any."
    )
    solve: SolveSettings = setting(SolveSettings(), "Which planner makes the plan, and how it searches.")
    simulate: SimulateSettings = setting(SimulateSettings(), "How plans are scored.")
    nightly: NightlySettings = setting(
        NightlySettings(), "When `turnback nightly` runs, and which plans it holds back instead of publishing them."
    )
