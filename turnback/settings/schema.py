"""Every setting, with its default and its meaning. params.yaml's comments and docs/settings.md come from here."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from turnback.settings.base import (
    Clock,
    Headway,
    Lower,
    Names,
    OneOrMore,
    Pause,
    Places,
    Price,
    Real,
    Section,
    Seed,
    Share,
    Whole,
    setting,
)
from turnback.settings.demand import FitSettings, IngestSettings
from turnback.settings.nightly import NightlySettings
from turnback.settings.solve import SolveSettings
from turnback.support.files.values import parse_clock

FromMidnight = BeforeValidator(lambda value: value if isinstance(value, dict) else {"00:00": value})
Reportable = Literal["duties", "fleet", "train_km", "depot_balance", "max_headway", "first_train", "last_train"]


class NetworkSettings(Section):
    routes: Names | None = setting(None, "The route_ids to plan. Left out: every rail route.")
    change_walk_s: Pause = setting(120, "The walk between two trains of a journey, where transfers.txt gives none.")
    run_margin: Annotated[Real, Field(ge=0, le=0.5)] = setting(
        0, "The share of a usual running time that a train could save."
    )


class LineSettings(Section):
    trains: Annotated[Whole, Field(ge=0, le=1000)] | None = setting(None, "The line's fleet.")
    max_headway_s: Headway | None = setting(None, "The line's own longest gap in the core hours.")
    max_headway_early_and_late_s: Headway | None = setting(None, "Its own longest gap outside them.")
    depots: Annotated[Names, Field(min_length=1)] | None = setting(
        None, "Stations where its trains start and end the day, and can turn."
    )
    turnbacks: dict[str, Annotated[Whole, Field(ge=0, le=100)]] | None = setting(
        None, "Other stations where they can turn, each with its number of tracks."
    )


class MaterialSettings(Section):
    places: Places = setting(..., "The passengers that one unit can hold.")
    comfortable_places: Places = setting(..., "Those that it holds in comfort.")
    crowded_places: Places | None = setting(None, "Those that it holds before it is packed. Left out: the same.")
    units: Annotated[Whole, Field(ge=0, le=10_000)] = setting(..., "The fleet.")
    max_coupled: Annotated[Whole, Field(ge=1, le=4)] = setting(2, "The most units in a train.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.comfortable_places <= (self.crowded_places or self.comfortable_places) <= self.places:
            raise ValueError("comfortable_places, crowded_places and places must rise in that order")
        return self


class PinSettings(Section):
    trip: str | None = setting(None, "A trip_id of the feed.")
    between: tuple[str, str] | None = setting(None, "Or else: the stations at which it starts and ends.")
    time: Clock | None = setting(None, "When it leaves the first.")
    line: str | None = setting(None, "Its route_id, if several lines run there.")

    @model_validator(mode="after")
    def _one_way_of_saying_it(self) -> Self:
        if (self.trip is None) == (self.between is None) or (self.between is None) != (self.time is None):
            raise ValueError("give either trip, or between and time")
        return self


class ClosureSettings(Section):
    between: tuple[str, str] = setting(..., "The stations at the ends of the stretch. It closes both ways.")
    hours: tuple[Clock, Clock] = setting(..., 'As ["10:00", "14:00"].')

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _require_order(self.hours, "hours")
        return self


def _require_order(hours: tuple[str, str] | None, name: str) -> None:
    if hours and parse_clock(hours[0]) >= parse_clock(hours[1]):
        raise ValueError(f"{name} must end after they start (write one at night as 25:00)")


class RuleSettings(Section):
    places: Places | None = setting(None, "The passengers that a train can hold.")
    comfortable_places: Places | None = setting(None, "The passengers that it holds in comfort.")
    sizes: Annotated[list[Places], OneOrMore, Field(min_length=1, max_length=10)] | None = setting(
        None, "The places of each size of train, for planners that choose. Left out: places alone."
    )
    trains_of_size: dict[Places, Annotated[Whole, Field(ge=0)]] = setting(
        {}, "For a size of which there are only so many trains, on all lines together: that number."
    )
    shared_fleets: list[Annotated[list[str], Field(min_length=2)]] | None = setting(
        None, "Lines that pool their trains, as [[red, blue]]. Left out: those that the feed's blocks join."
    )
    min_headway_s: Headway | None = setting(None, "The shortest gap between two trains on a segment.")
    max_headway_s: Headway | None = setting(None, "The longest gap in the core hours.")
    max_headway_early_and_late_s: Headway | None = setting(None, "The longest gap outside them.")
    core_hours: tuple[Clock, Clock] | None = setting(
        None, 'As ["07:00", "22:00"]. Passengers who set out in these hours are scored.'
    )
    min_turn_s: Pause | None = setting(None, "The shortest time between two trips of a train.")
    first_and_last_slack_s: Pause = setting(60, "How much later the first train may be, and earlier the last.")
    train_km: Annotated[Real, Field(gt=0, le=1e7)] | None = setting(None, "The day's budget, on all lines.")
    pins: list[PinSettings] = setting([], 'Trips that must run, as [{trip: T1}, {between: [A, B], time: "08:00"}].')
    closures: list[ClosureSettings] = setting([], 'Closed track, as [{between: [A, B], hours: ["10:00", "14:00"]}].')
    materials: dict[str, MaterialSettings] = setting({}, "By name, for planners that couple units: the types of unit.")
    coupling_s: Pause = setting(600, "The time from arrival to departure, if units are coupled.")
    uncoupling_s: Pause = setting(600, "The same, if they are uncoupled.")
    depot_units: dict[str, Annotated[dict[Clock, Annotated[Whole, Field(ge=0)]], FromMidnight]] = setting(
        {}, 'By depot: the most units that may stand there, as 20, or from given times as {"00:00": 20, "07:00": 8}.'
    )
    report_only: Annotated[list[Annotated[Reportable, Lower]], OneOrMore] | None = setting(
        None, "Rules that a plan may break, with a note. Left out: those that the planner does not plan for."
    )
    lines: dict[str, LineSettings] = setting(
        {}, "By route_id: trains, depots, turnbacks, and longest headways of its own."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _require_order(self.core_hours, "core_hours")
        if self.places and self.comfortable_places and self.comfortable_places > self.places:
            raise ValueError("comfortable_places must be at most places")
        return self


class CostSettings(Section):
    crowded_minute: Price = setting(2, "Minutes of waiting that equal a minute aboard above comfortable_places.")
    left_behind: Price = setting(10, "Minutes of waiting that equal being left behind by a full train.")
    train_km: Price = setting(0, "Minutes of waiting that a train-km must save. At 0 the whole budget is spent.")
    changed_trip: Price = setting(
        0, "Minutes of waiting that a trip must save, if the plan in force has none like it within a minute. Try 200."
    )
    place_km: Price = setting(0.001, "Minutes of waiting that equal running a place for a km. It favours short trains.")


class PassengerSettings(Section):
    persistence: Share = setting(1, "The share of those left behind by a train who wait for the next (alpha).")
    take_first_train: bool = setting(False, "Whether they board a train that ends short of their stop, and change.")


class SimulateSettings(Section):
    seed: Seed = setting(0, "Seeds the passengers' arrival times.")


class Settings(Section):
    network: NetworkSettings = setting(NetworkSettings(), "What to read from the feed.")
    rules: RuleSettings = setting(RuleSettings(), "What a plan keeps to. What is left out is inferred, and shown.")
    costs: CostSettings = setting(CostSettings(), "What the planner weighs against waiting.")
    passengers: PassengerSettings = setting(PassengerSettings(), "How passengers behave.")
    ingest: IngestSettings = setting(IngestSettings(), "How to read the counts.")
    fit: FitSettings = setting(FitSettings(), "How past days become the planned day's demand.")
    solve: SolveSettings = setting(SolveSettings(), "How to plan.")
    simulate: SimulateSettings = setting(SimulateSettings(), "How plans are scored.")
    nightly: NightlySettings = setting(NightlySettings(), "How `turnback nightly` runs, and what it publishes.")
