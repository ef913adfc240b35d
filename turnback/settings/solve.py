"""The settings under `solve`: the choice of planner, and each planner's settings."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from turnback.settings.base import (
    AnyCase,
    ClockTime,
    HeadwaySeconds,
    Names,
    Places,
    Price,
    Real,
    SecondsUpToAnHour,
    Seed,
    SettingsGroup,
    Share,
    Whole,
    setting,
)

Positive = Annotated[Real, Field(gt=0)]
TripCount = Annotated[Whole, Field(ge=2, le=1000)]
TripsByDirection = Annotated[
    tuple[TripCount, TripCount], BeforeValidator(lambda value: value if isinstance(value, list) else [value, value])
]
"""A number of trips for each direction. One number stands for both."""


class NetworkLineSettings(SettingsGroup):
    """An entry of `solve.network.lines`."""

    zone: Names | None = setting(
        None,
        "The two stations between which the line's short turns run, or [] for no short turns. Left out: the two "
        "turning points around the busiest part of the line.",
    )
    max_trips: TripsByDirection | None = setting(
        None,
        "The most trips that the line runs in each direction in one piece of the horizon: one number, or a list with "
        "one for each direction. Left out: as many as the shortest headway allows.",
    )
    safety_s: HeadwaySeconds | None = setting(
        None,
        "The shortest headway of the line, in seconds. It counts only if it is longer than rules.min_headway_s. Left "
        "out: rules.min_headway_s.",
    )


class NetworkPlannerSettings(SettingsGroup):
    """The settings under `solve.network`."""

    objective: Annotated[Literal["service", "paper"], AnyCase] = setting(
        "service",
        "What is planned for: service (waiting has a price, and the fleet and the longest headway hold) or paper (the "
        "model as published, which has none of the three).",
    )
    horizon: tuple[ClockTime, ClockTime] | None = setting(
        None,
        'The hours to plan, as ["08:00", "10:00"]. Outside these hours the trips of the feed stay. Left out: the '
        "whole day.",
    )
    piece_s: Annotated[Whole, Field(ge=600, le=86_400)] = setting(
        7200,
        "A long horizon is planned piece by piece, with the queues carried over. This is the rough length of a piece, "
        "in seconds.",
    )
    short_turns: bool = setting(
        True, "Whether the plan may have short turns. If false, every trip runs the full length of its line."
    )
    lines: dict[str, NetworkLineSettings] = setting(
        {}, "Settings of single lines, by route_id: zone, max_trips and safety_s. Left out: the planner works them out."
    )
    train_minute: dict[Places, Price] = setting(
        {},
        "The cost of running a train for one minute, for each capacity in rules.sizes, as {800: 11.4, 1600: 22.7}. "
        "Left out: 11.363 for 800 places, and in proportion for other capacities.",
    )
    fare: Price = setting(0, "The fixed reward for carrying one passenger on one train.")
    fare_minute: Price = setting(0.1, "The reward for carrying one passenger for one minute of running time.")
    refused: Price = setting(
        0.1875, "The cost of leaving behind one passenger who then waits for the next train (mu 1 in the paper)."
    )
    lost: Price = setting(1.875, "The cost of leaving behind one passenger who then gives up (mu 2 in the paper).")
    last_train_factor: Price = setting(
        10, "A factor on the costs `refused` and `lost` for the last train of each piece of the horizon."
    )
    waiting_minute: Price = setting(
        0,
        "The cost of one minute of one passenger's waiting. With the objective service, 0 lets the planner choose "
        "the price at which the plan just uses the budget of train-km.",
    )
    slower: Share = setting(0, "The share by which a running time may be longer than usual. 0.1 allows 10% more.")
    longer_stops_s: SecondsUpToAnHour = setting(0, "How much longer than usual a dwell may be, in seconds.")
    quicker: bool = setting(
        False,
        "Whether running times and dwells may be shorter than usual, down to the shortest that the checker allows.",
    )
    retiming_minute: Price = setting(
        1, "The cost of each minute by which a running time or a dwell differs from the usual one."
    )
    duties: bool = setting(True, "Whether the planned trips are linked into blocks, so that each trip has a train.")
    rounds: Annotated[Whole, Field(ge=1, le=1000)] = setting(
        5, "The most rounds over all lines that the method `matheuristic` makes."
    )
    tolerance: Share = setting(
        0.001,
        "The method `matheuristic` stops planning a line again once a round changes the line's cost by no more than "
        "this share.",
    )

    def has_implied_price(self) -> bool:
        """Returns whether the planner chooses the price of waiting."""
        return self.objective == "service" and not self.waiting_minute

    def line(self, name: str) -> NetworkLineSettings:
        """Returns the settings of one line, which are the defaults if the user gave none."""
        return self.lines.get(name, NetworkLineSettings())


class Frequency(SettingsGroup):
    """An entry of `solve.stock.frequencies`: bounds on the trains a day on one segment."""

    between: Names = setting(..., "The two neighbouring stations at the ends of the segment, as [A, B].")
    least: Annotated[Whole, Field(ge=0)] = setting(0, "The fewest trains on the segment in a day, in each direction.")
    most: Annotated[Whole, Field(ge=0)] | None = setting(
        None, "The most trains on the segment in a day, in each direction. Left out: no limit."
    )


class StockSettings(SettingsGroup):
    """The settings under `solve.stock`."""

    fixed_timetable: bool = setting(
        False, "Whether to keep the feed's trips, and choose only the units that work each trip."
    )
    train_lines: list[tuple[str, str]] = setting(
        [],
        "The pairs of turning points between which trips may run, in both directions, as [[A, B], [A, C]]. Left out: "
        "the pairs between which the feed's trips run.",
    )
    period_s: Annotated[Whole, Field(ge=10, le=3600)] = setting(
        60, "The length of the planner's time step, in seconds. Trips leave at whole steps."
    )
    aggregation: Annotated[Whole, Field(ge=0, le=120)] = setting(
        5, "The number of time steps that passengers will wait for a train with room (k in the paper)."
    )
    frequencies: list[Frequency] = setting(
        [],
        "Bounds on the number of trains a day on single segments, as [{between: [A, B], least: 150, most: 200}]. Left "
        "out: none.",
    )
    train_km: Price = setting(2, "The cost of running one train for one km, in service or empty, whatever its length.")
    unit_km: Price = setting(3, "The cost of running one unit for one km, on top of the cost of the train.")
    change: Price = setting(30, "The cost of one coupling or uncoupling.")
    lease: Price = setting(3000, "The cost for the day of each unit that is needed beyond the fleet.")
    maintenance: Price = setting(0, "The cost for the day of each unit that is used.")
    crowded: Price = setting(
        1,
        "The cost of carrying one passenger over one segment, for the load from comfortable_places up to "
        "crowded_places.",
    )
    packed: Price = setting(
        5, "The cost of carrying one passenger over one segment, for the load from crowded_places up to the capacity."
    )
    denied: Price = setting(6, "The cost of one passenger who finds no room on one segment.")
    rush_hours: list[tuple[ClockTime, ClockTime]] = setting(
        [("07:00", "10:00"), ("14:00", "17:00")],
        "The hours in which solve.stock.rush_factor applies, each as a start and an end.",
    )
    rush_factor: Annotated[Real, Field(ge=1, le=1e3)] = setting(
        1, "A factor on the costs of empty runs, couplings and uncouplings in solve.stock.rush_hours."
    )
    shunting_factors: dict[str, Annotated[Real, Field(ge=1, le=1e3)]] = setting(
        {},
        "For stations where shunting is difficult, as {Atocha: 3}: a factor on the costs of couplings and uncouplings "
        "there, and of empty runs from or to there. An empty run takes the larger factor of its two ends. Left out: 1 "
        "at every station.",
    )
    swap_units: Annotated[Whole, Field(ge=0)] = setting(
        0,
        "The room that each depot at the end of a line keeps free for swapping trains, in units. It is taken off "
        "rules.depot_units.",
    )
    one_material: bool = setting(True, "Whether all trips of a line must use the same type of unit.")
    gap: Share = setting(
        0.03, "The search stops once the cost of its plan is proven to be within this share of the optimum."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.crowded <= self.packed <= self.denied:
            raise ValueError("crowded, packed and denied must rise in that order")
        return self


class SurgeSettings(SettingsGroup):
    """The settings under `solve.surge`."""

    line: str | None = setting(
        None, "The route_id of the line that gets shuttles. Left out: the line that leaves the most passengers behind."
    )
    hours: tuple[ClockTime, ClockTime] | None = setting(
        None,
        'The start and the end of the surge, as ["21:00", "22:00"]. Left out: the surge starts with the largest crowd '
        "in the forecast, usually one of fit.events, and lasts until that crowd is carried.",
    )
    objective: Annotated[Literal["balance", "passengers", "passengers-per-train"], AnyCase] = setting(
        "balance",
        "What the shuttles are chosen for: balance (the most even loads), passengers (the most passengers on "
        "shuttles) or passengers-per-train (the most for each train that the shuttles need).",
    )
    shuttles: Annotated[Whole, Field(ge=1, le=20)] | None = setting(
        None,
        "The number of shuttles between two regular trains. Left out: the number that serves passengers best, of those "
        "for which there are trains.",
    )
    whole_trips: bool = setting(
        True, "Whether full-length trips run in place of the shuttles, if they serve passengers better and have trains."
    )
    reserve: Annotated[Whole, Field(ge=1, le=1000)] | None = setting(
        None,
        "The most trains that may work shuttles. Left out: all the line's trains that are not at work when the surge "
        "starts.",
    )


class RegularSettings(SettingsGroup):
    """The settings under `solve.regular`."""

    services: Annotated[Whole, Field(ge=3, le=1000)] | None = setting(
        None, "The number of round trips in the day. Left out: as many as in the feed."
    )
    max_load: Annotated[Real, Field(gt=0, le=10)] = setting(
        0.9, "The heaviest load that a train may carry, as a share of rules.places."
    )
    max_turn_s: Annotated[Whole, Field(ge=0, le=7200)] = setting(
        780, "The longest layover between two trips of one train at a terminal, in seconds."
    )
    depot_s: Annotated[Whole, Field(ge=0, le=14_400)] = setting(
        0,
        "The shortest time from the end of a trip to the same train's next trip, if the train visits the depot in "
        "between, in seconds. It is never less than rules.min_turn_s.",
    )
    platform_s: SecondsUpToAnHour = setting(
        30,
        "The part of a layover that a train spends at the arrival platform, and again at the departure platform, in "
        "seconds.",
    )
    piece_s: Annotated[Whole, Field(ge=60, le=86_400)] = setting(
        1800, "The length of the periods in which the planner takes demand to be constant, in seconds."
    )
    coarse_pieces: Annotated[Whole, Field(ge=1, le=1000)] = setting(
        11, "The number of periods of constant demand into which the method `approximate` merges the day."
    )
    neighbours: Annotated[Whole, Field(ge=1, le=20)] = setting(
        1,
        "Headway variation compares each headway with the mean of the headways around it. This is how many of them "
        "count on each side.",
    )
    weights: tuple[Price, Price, Price] = setting(
        (1, 1, 1), "The weights of the three goals in the objective: [load variation, headway variation, depot exits]."
    )
    nominal: tuple[Positive, Positive, Positive] = setting(
        (31.66, 192.49, 13),
        "The typical values by which the three goals are divided before they are weighted: [load variation, headway "
        "variation in seconds, depot exits].",
    )
    at_most: tuple[Price | None, Price | None, Price | None] = setting(
        (None, None, None),
        "Upper bounds on the three goals, with null for no bound: [load variation, headway variation in seconds, "
        "depot exits]. [null, null, 14] allows at most 14 depot exits.",
    )


PlannerName = Literal["day", "network", "stock", "surge", "regular"]
"""The folders of turnback/planners/ that hold a planner."""
MOVES_PER_TRIP = {"quick": 600, "normal": 3000, "thorough": 20_000}
MANY_TRIPS = 2000
"""Above this many trips, an effort's moves for each trip fall in proportion, so that the search takes no longer."""
_MOVES_BY_EFFORT = ", ".join(f"{moves} for {effort}" for effort, moves in MOVES_PER_TRIP.items())


class SolveSettings(SettingsGroup):
    """The settings under `solve`."""

    planner: Annotated[PlannerName, AnyCase] = setting(
        "day", f"The planner that makes the plan: one of {', '.join(get_args(PlannerName))}."
    )
    method: Annotated[str, AnyCase] = setting(
        "fast",
        "How the chosen planner solves its model. Every planner has the method `fast`. The page of each planner in "
        "the manual lists any others, such as `milp`.",
    )
    seed: Seed = setting(0, "The seed of the planner's random choices. The same seed gives the same plan.")
    effort: Annotated[Literal["quick", "normal", "thorough"], AnyCase] = setting(
        "normal", "How long the day and network planners search: quick, normal or thorough."
    )
    moves_per_trip: Annotated[Whole, Field(ge=100, le=10**7)] | None = setting(
        None,
        "How long the day and network planners search, as the number of changes tried for each trip. Left out: "
        f"{_MOVES_BY_EFFORT}, as solve.effort says. Above {MANY_TRIPS:,} trips, the day planner then tries fewer.",
    )
    goal: Annotated[Literal["time", "train-km", "trains"], AnyCase] = setting(
        "time",
        "What the day planner minimises: time (passenger time, within the budget), train-km or trains. With train-km "
        "or trains, passengers wait no longer than on the feed's timetable.",
    )
    keep: Names = setting(
        [],
        "The route_ids of lines that the day planner leaves as they are in the feed. Left out: every line is planned.",
    )
    max_hold_s: SecondsUpToAnHour = setting(
        120,
        "How much longer than usual the day planner may let a train stop at its line's busiest interchange, to make a "
        "connection, in seconds. Retiming uses a trip's two busiest. The whole dwell stays within the shortest "
        "headway.",
    )
    max_extra_wait_s: Annotated[Whole, Field(ge=0, le=86_400)] = setting(
        180,
        "How much longer than on the feed's timetable the journeys from one station in one hour should wait at most, "
        "on average, in seconds. The day planner aims for this wherever at least 100 journeys set out, and says so if "
        "it falls short. Below about 120 it usually does.",
    )
    cores: Annotated[Whole, Field(ge=1, le=1024)] | None = setting(
        None,
        "The number of processor cores that the day planner uses. It does not change the plan. Left out: all cores, "
        "or one for each plan of a sweep or a backtest.",
    )
    nodes: Annotated[Whole, Field(ge=1, lt=2**31)] = setting(
        1000,
        "The most branch-and-bound nodes that the solver HiGHS visits in one mixed-integer programme of the network, "
        "stock or regular planner.",
    )
    step_s: Annotated[Whole, Field(ge=1, le=600)] = setting(
        10, "The length of the day planner's time step, in seconds. Trips are timed in whole steps."
    )
    time_limit_s: Annotated[Real, Field(gt=0)] = setting(
        3600,
        "The longest time that a planner may search, in seconds. It is a safety net: a search that it cuts short is "
        "recorded as such, and may give another plan when it is run again.",
    )
    network: NetworkPlannerSettings = setting(
        NetworkPlannerSettings(),
        "Settings that only the network planner reads. All costs and rewards are in one currency of your choice.",
    )
    stock: StockSettings = setting(
        StockSettings(), "Settings that only the stock planner reads. All costs are in one currency of your choice."
    )
    surge: SurgeSettings = setting(SurgeSettings(), "Settings that only the surge planner reads.")
    regular: RegularSettings = setting(RegularSettings(), "Settings that only the regular planner reads.")

    def moves(self, trips: int = 0) -> int:
        """Returns the number of changes that a search tries for each of so many trips. It is never less than quick."""
        share = MANY_TRIPS / max(trips, MANY_TRIPS)
        return self.moves_per_trip or max(int(share * MOVES_PER_TRIP[self.effort]), MOVES_PER_TRIP["quick"])
