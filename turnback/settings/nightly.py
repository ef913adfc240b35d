"""The settings of `turnback nightly`. No stage depends on them."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from turnback.settings.base import AnyCase, OneOrMore, Real, SecondsUpToAnHour, SettingsGroup, Share, Whole, setting

SECRET_SETTINGS = ("webhook", "git_remote")
"""The settings under `nightly` whose values may hold a secret. No tag, commit or message shows these values."""


def _web_address(text: str) -> str:
    if not text.startswith(("http://", "https://", "$")):
        raise ValueError("it must start with https:// or http://, or name a variable as $WEBHOOK")
    return text


class NightlySettings(SettingsGroup):
    """The settings under `nightly`."""

    cron: str = setting("30 1 * * *", "When the nightly run starts, as a cron expression in the time zone of the feed.")
    day: Annotated[Literal["next", "after-counts"], AnyCase] = setting(
        "next",
        "Which day a night plans: next (the next service day by the clock) or after-counts (the day after the last "
        "counted day, to replay the past).",
    )
    days_ahead: Annotated[Whole, Field(ge=1, le=366)] = setting(
        1, "How many days a night looks ahead, starting with that day. Each is planned as a run of its own."
    )
    frozen_days: Annotated[Whole, Field(ge=0)] = setting(
        0,
        "How many of the nearest of those days a night leaves as they are. It must be less than nightly.days_ahead.",
    )
    inbox: str = setting("inbox", "The folder in which new files of counts arrive, relative to the workspace.")
    settle_s: SecondsUpToAnHour = setting(
        10, "How long a file in the inbox must stay unchanged before it is read, in seconds."
    )
    max_age_days: Annotated[Whole, Field(ge=1)] = setting(
        3,
        "A plan is held back if the latest counts are more than this many days older than the next service day. Days "
        "without service do not count.",
    )
    least_share: Share = setting(
        0.5,
        "A plan is held back if the latest counted day has less than this share of the usual entries on such days, or "
        "more than the inverse. 0.5 accepts from half to double.",
    )
    tolerance: Annotated[Real, Field(ge=0)] = setting(
        0,
        "A plan is held back if it costs a passenger more time than the plan in force does, by more than this share. "
        "0.02 accepts a plan that is 2% worse.",
    )
    retry_s: Annotated[list[SecondsUpToAnHour], OneOrMore, Field(max_length=20)] = setting(
        [30, 120, 600], "The wait before each new try after a passing fault, such as an unreachable remote, in seconds."
    )
    webhook: Annotated[str, AfterValidator(_web_address)] | None = setting(
        None,
        "The web address that is sent the reason when a night fails or is missed. $NAME takes the address from that "
        "environment variable. Left out: nothing is sent.",
    )
    git_remote: str | None = setting(
        None, "The git remote to which the tags of runs are pushed. Left out: tags are not pushed."
    )

    @model_validator(mode="after")
    def _some_day_is_planned(self) -> Self:
        if self.frozen_days >= self.days_ahead:
            raise ValueError("frozen_days must be less than days_ahead, or no day is ever planned")
        return self
