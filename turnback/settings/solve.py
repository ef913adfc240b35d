"""The settings of the planners."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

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


class SolveSettings(Section):
    planner: Annotated[Literal["day", "network"], Lower] = setting("day", "The planner: day or network.")
    method: Annotated[Literal["fast", "milp", "matheuristic"], Lower] = setting(
        "fast", "For network: fast, or the paper's milp or matheuristic."
    )
    seed: Seed = setting(0, "Seeds the search.")
    moves_per_trip: Annotated[Whole, Field(ge=100, le=10**7)] = setting(3000, "How long the search is.")
    nodes: Annotated[Whole, Field(ge=1, lt=2**31)] = setting(1000, "The most nodes that HiGHS visits in one MILP.")
    step_s: Annotated[Whole, Field(ge=1, le=600)] = setting(10, "For day: trips are timed in steps of this length.")
    time_limit_s: Annotated[Real, Field(gt=0)] = setting(
        3600, "A safety net. A search that it cuts short is recorded as such, and may not repeat."
    )
    network: NetworkPlannerSettings = setting(
        NetworkPlannerSettings(), "For network. Its costs are in any one currency."
    )
