"""Every setting, with its default and its meaning. params.yaml's comments and docs/settings.md come from here."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from turnback.files.dates import DateOrder
from turnback.files.values import parse_clock


def _valid_clock(text: str) -> str:
    parse_clock(text)
    return text


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


Clock = Annotated[str, AfterValidator(_valid_clock)]
Whole = Annotated[int, BeforeValidator(_not_yes_or_no)]
Real = Annotated[float, BeforeValidator(_not_yes_or_no)]
Names = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Headway = Annotated[Whole, Field(ge=30, le=86_400)]
Places = Annotated[Whole, Field(ge=1, le=100_000)]
Pause = Annotated[Whole, Field(ge=0, le=3600)]
Price = Annotated[Real, Field(ge=0, le=1e6)]
Seed = Annotated[Whole, Field(ge=0, lt=2**31)]


def setting(default: Any, about: str) -> Any:
    return Field(default, description=about)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, values: Any) -> Any:
        if isinstance(values, dict):
            return {key: value for key, value in values.items() if value is not None or key not in cls.model_fields}
        return {} if values is None else values


class NetworkSettings(Section):
    routes: Names | None = setting(None, "The route_ids to plan. Left out: every rail route.")
    change_walk_s: Pause = setting(120, "The walk between two trains of a journey.")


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


class RuleSettings(Section):
    places: Places | None = setting(None, "The passengers that a train can hold.")
    comfortable_places: Places | None = setting(None, "The passengers that it holds in comfort.")
    min_headway_s: Headway | None = setting(None, "The shortest gap between two trains on a segment.")
    max_headway_s: Headway | None = setting(None, "The longest gap in the core hours.")
    max_headway_early_and_late_s: Headway | None = setting(None, "The longest gap outside them.")
    core_hours: tuple[Clock, Clock] | None = setting(
        None, 'As ["07:00", "22:00"]. Passengers who set out in these hours are scored.'
    )
    min_turn_s: Pause | None = setting(None, "The shortest time between two trips of a train.")
    first_and_last_slack_s: Pause = setting(60, "How much later the first train may be, and earlier the last.")
    train_km: Annotated[Real, Field(gt=0, le=1e7)] | None = setting(None, "The day's budget, on all lines.")
    lines: dict[str, LineSettings] = setting(
        {}, "By route_id: trains, depots, turnbacks, and longest headways of its own."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.core_hours and parse_clock(self.core_hours[0]) >= parse_clock(self.core_hours[1]):
            raise ValueError("core_hours must end after they start (write one at night as 25:00)")
        if self.places and self.comfortable_places and self.comfortable_places > self.places:
            raise ValueError("comfortable_places must be at most places")
        return self


class CostSettings(Section):
    crowded_minute: Price = setting(2, "Minutes of waiting that equal a minute aboard above comfortable_places.")
    left_behind: Price = setting(10, "Minutes of waiting that equal being left behind by a full train.")
    train_km: Price = setting(0, "Minutes of waiting that a train-km must save. At 0 the whole budget is spent.")


class IngestSettings(Section):
    time_is: Annotated[Literal["entry", "exit"], Lower] | None = setting(
        None, "Whether the counts' time is that of entry or of exit. Left out: as its heading says, else entry."
    )
    columns: dict[Literal["origin", "destination", "date", "time", "hour", "count"], str] = setting(
        {}, "The heading for origin, destination, date, time, hour or count, where it is not recognised."
    )
    aliases: dict[str, str] = setting({}, "Station names in the counts, each with its name or id in the feed.")
    bin_s: Annotated[Whole, Field(ge=1, le=86_400)] | None = setting(
        None, "The period that a row covers. Left out: the step between the file's times."
    )
    date_order: Annotated[DateOrder, Lower] | None = setting(
        None, "day-first or month-first, for dates like 01/02/2025."
    )
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark, for counts like 1.234.")
    day_starts: Clock = setting("03:00", "Counts before this time belong to the service day before.")


class FitSettings(Section):
    history_days: Annotated[Whole, Field(ge=1, le=3660)] = setting(56, "How many of the latest counted days are used.")
    half_life_days: Annotated[Real, Field(ge=0.1)] = setting(7, "A day this much older has half the weight.")
    period_s: Annotated[Whole, Field(ge=60, le=3600)] = setting(900, "The length of a piece of the arrival rates.")
    gate_s: Pause = setting(180, "For counts at exit: the time from the last train to the gate.")
    usual_wait_s: Pause = setting(240, "For counts at exit: the time that passengers waited for each train.")


class SolveSettings(Section):
    planner: Annotated[Literal["day"], Lower] = setting("day", "The planner.")
    seed: Seed = setting(0, "Seeds the search.")
    moves_per_trip: Annotated[Whole, Field(ge=100, le=10**7)] = setting(3000, "How long the search is.")
    step_s: Annotated[Whole, Field(ge=1, le=600)] = setting(10, "Trips are timed in steps of this length.")
    time_limit_s: Annotated[Real, Field(gt=0)] = setting(
        3600, "A safety net. A search that it cuts short is recorded as such, and may not repeat."
    )


class SimulateSettings(Section):
    seed: Seed = setting(0, "Seeds the passengers' arrival times.")


class Settings(Section):
    network: NetworkSettings = setting(NetworkSettings(), "What to read from the feed.")
    rules: RuleSettings = setting(RuleSettings(), "What a plan keeps to. What is left out is inferred, and shown.")
    costs: CostSettings = setting(CostSettings(), "What the planner weighs against waiting.")
    ingest: IngestSettings = setting(IngestSettings(), "How to read the counts.")
    fit: FitSettings = setting(FitSettings(), "How past days become the planned day's demand.")
    solve: SolveSettings = setting(SolveSettings(), "How to plan.")
    simulate: SimulateSettings = setting(SimulateSettings(), "How plans are scored.")
