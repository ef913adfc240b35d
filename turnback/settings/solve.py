"""The settings of the planners."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from turnback.settings.base import (
    Clock,
    Headway,
    Lower,
    Names,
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

Positive = Annotated[Real, Field(gt=0)]
TripCount = Annotated[Whole, Field(ge=2, le=1000)]
EachWay = Annotated[
    tuple[TripCount, TripCount], BeforeValidator(lambda value: value if isinstance(value, list) else [value, value])
]


class NetworkLineSettings(Section):
    zone: Names | None = setting(None, "The two ends of its short-turns, or [] for none. Left out: its busiest part.")
    max_trips: EachWay | None = setting(
        None, "The most trips in a piece: one number, or one for each direction. Left out: all that fit."
    )
    safety_s: Headway | None = setting(None, "Its shortest gap, if that is more than rules.min_headway_s.")


class NetworkPlannerSettings(Section):
    horizon: tuple[Clock, Clock] | None = setting(
        None, 'As ["08:00", "10:00"]. Outside it the feed\'s trips stay. Left out: the whole day.'
    )
    piece_s: Annotated[Whole, Field(ge=600, le=86_400)] = setting(
        7200, "A longer horizon is planned in pieces of about this length, with queues carried over."
    )
    short_turns: bool = setting(True, "Whether trips may turn back short.")
    lines: dict[str, NetworkLineSettings] = setting({}, "By route_id: zone, max_trips and safety_s.")
    train_minute: dict[Places, Price] = setting(
        {}, "The cost of a minute's running, for each of rules.sizes. Left out: 11.363 for 800 places."
    )
    fare: Price = setting(0, "The reward for a passenger's ride.")
    fare_minute: Price = setting(0.1, "The reward for each minute of its running time.")
    refused: Price = setting(0.1875, "The cost of leaving behind a passenger who waits on (mu 1).")
    lost: Price = setting(1.875, "The cost of leaving behind one who gives up (mu 2).")
    last_train_factor: Price = setting(10, "Both cost this many times as much at a piece's last train.")
    waiting_minute: Price = setting(0, "The cost of a minute of a passenger's waiting. The paper has none.")
    slower: Share = setting(0, "The share by which a run may take longer than usual.")
    longer_stops_s: Pause = setting(0, "How much longer than usual a train may stop.")
    quicker: bool = setting(False, "Whether runs and stops may be as quick as the checker allows.")
    retiming_minute: Price = setting(1, "The cost of a minute by which a run or a stop differs from the usual.")
    duties: bool = setting(True, "Whether trips get trains.")
    rounds: Annotated[Whole, Field(ge=1, le=1000)] = setting(5, "The matheuristic's most rounds over the lines.")
    tolerance: Share = setting(0.001, "It settles a line whose objective changes by less than this share.")

    def line(self, name: str) -> NetworkLineSettings:
        return self.lines.get(name, NetworkLineSettings())


class Frequency(Section):
    between: Names = setting(..., "The two ends of a segment.")
    least: Annotated[Whole, Field(ge=0)] = setting(0, "The fewest trains on it in a day, each way.")
    most: Annotated[Whole, Field(ge=0)] | None = setting(None, "The most.")


class StockSettings(Section):
    fixed_timetable: bool = setting(False, "Whether the feed's trips stay, and only get compositions and duties.")
    train_lines: list[tuple[str, str]] = setting(
        [], "Pairs of depots or turn-backs between which trips may run, both ways. Left out: those of the feed."
    )
    period_s: Annotated[Whole, Field(ge=10, le=3600)] = setting(60, "Trips leave at whole periods.")
    aggregation: Annotated[Whole, Field(ge=0, le=120)] = setting(5, "Passengers wait this many periods for room (k).")
    frequencies: list[Frequency] = setting([], "Bounds on trains, as [{between: [A, B], least: 150, most: 200}].")
    train_km: Price = setting(2, "The cost of a train-km, full or empty.")
    unit_km: Price = setting(3, "The cost of each of its units for that km.")
    change: Price = setting(30, "The cost of a coupling or an uncoupling.")
    lease: Price = setting(3000, "The cost of a unit beyond the fleet.")
    maintenance: Price = setting(0, "The cost of a unit in use.")
    crowded: Price = setting(1, "The cost of a passenger on a segment, above comfortable_places.")
    packed: Price = setting(5, "The same, above crowded_places.")
    denied: Price = setting(6, "The same, without a place.")
    rush_hours: list[tuple[Clock, Clock]] = setting([("07:00", "10:00"), ("14:00", "17:00")], "The rush hours.")
    rush_factor: Annotated[Real, Field(ge=1, le=1e3)] = setting(
        1, "Empty moves and changes cost this many times as much then."
    )
    swap_units: Annotated[Whole, Field(ge=0)] = setting(
        0, "The room that depots at the ends of lines keep free, to swap trains."
    )
    one_material: bool = setting(True, "Whether each line keeps to one material.")
    gap: Share = setting(0.03, "The MILP stops once it is proven to be within this share of the best.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.crowded <= self.packed <= self.denied:
            raise ValueError("crowded, packed and denied must rise in that order")
        return self


class SurgeSettings(Section):
    line: str | None = setting(
        None, "The route_id that gets shuttles. Left out: the one that leaves most passengers behind."
    )
    hours: tuple[Clock, Clock] | None = setting(
        None, "When the surge is. Left out: from the first of fit.events, for as long as its crowd needs."
    )
    objective: Annotated[Literal["balance", "passengers", "passengers-per-train"], Lower] = setting(
        "balance", "balance (even loads), or the shuttles' passengers or passengers-per-train."
    )
    shuttles: Annotated[Whole, Field(ge=1, le=20)] | None = setting(
        None, "How many run between two regular trains. Left out: the fewest that carry everyone."
    )
    reserve: Annotated[Whole, Field(ge=1, le=1000)] | None = setting(
        None, "The most trains for shuttles. Left out: all that the line's fleet can spare."
    )


class RegularSettings(Section):
    services: Annotated[Whole, Field(ge=3, le=1000)] | None = setting(
        None, "The day's round trips. Left out: as in the feed."
    )
    max_load: Annotated[Real, Field(gt=0, le=10)] = setting(
        0.9, "The most that a train may carry, as a share of rules.places."
    )
    max_turn_s: Annotated[Whole, Field(ge=0, le=7200)] = setting(
        780, "The longest time between two trips of a train at a terminal."
    )
    platform_s: Pause = setting(30, "The part of a turn that a train spends at each platform.")
    piece_s: Annotated[Whole, Field(ge=60, le=86_400)] = setting(1800, "Demand is counted in periods of this length.")
    coarse_pieces: Annotated[Whole, Field(ge=1, le=1000)] = setting(
        11, "The approximate method merges them into this many."
    )
    neighbours: Annotated[Whole, Field(ge=1, le=20)] = setting(
        1, "A headway is compared with the mean of this many on each side."
    )
    weights: tuple[Price, Price, Price] = setting((1, 1, 1), "Of load variation, headway variation and depot exits.")
    nominal: tuple[Positive, Positive, Positive] = setting((31.66, 192.49, 13), "Each is divided by its nominal value.")
    at_most: tuple[Price | None, Price | None, Price | None] = setting(
        (None, None, None), "Bounds on the three, for the epsilon-constraint method, as [null, null, 14]."
    )


PlannerName = Literal["day", "network", "stock", "surge", "regular"]
"""The folders of turnback/planners/ that hold a planner."""
MOVES_PER_TRIP = {"quick": 600, "normal": 3000, "thorough": 20_000}


class SolveSettings(Section):
    planner: Annotated[PlannerName, Lower] = setting("day", f"The planner: one of {', '.join(get_args(PlannerName))}.")
    method: Annotated[str, Lower] = setting("fast", "fast, or one of its paper's methods, such as milp.")
    seed: Seed = setting(0, "Seeds the search.")
    effort: Annotated[Literal["quick", "normal", "thorough"], Lower] = setting(
        "normal", "How long to search: quick, normal or thorough."
    )
    moves_per_trip: Annotated[Whole, Field(ge=100, le=10**7)] | None = setting(
        None, f"The same, as a number. Left out: {', '.join(map(str, MOVES_PER_TRIP.values()))}, by the effort."
    )
    goal: Annotated[Literal["time", "train-km", "trains"], Lower] = setting(
        "time", "For day: the least passenger time, or the fewest train-km or trains for the feed's waiting."
    )
    keep: Names = setting([], "For day: the route_ids of lines that stay as the feed has them.")
    cores: Annotated[Whole, Field(ge=1, le=1024)] | None = setting(
        None, "For day: how many to use. It does not change the plan. Left out: all, or one in a sweep or a backtest."
    )
    nodes: Annotated[Whole, Field(ge=1, lt=2**31)] = setting(1000, "The most nodes that HiGHS visits in one MILP.")
    step_s: Annotated[Whole, Field(ge=1, le=600)] = setting(10, "For day: trips are timed in steps of this length.")
    time_limit_s: Annotated[Real, Field(gt=0)] = setting(
        3600, "A safety net. A search that it cuts short is recorded as such, and may not repeat."
    )
    network: NetworkPlannerSettings = setting(
        NetworkPlannerSettings(), "For network. Its costs are in any one currency."
    )
    stock: StockSettings = setting(StockSettings(), "For stock. Its costs are in any one currency.")
    surge: SurgeSettings = setting(SurgeSettings(), "For surge.")
    regular: RegularSettings = setting(RegularSettings(), "For regular.")

    def moves(self) -> int:
        return self.moves_per_trip or MOVES_PER_TRIP[self.effort]
