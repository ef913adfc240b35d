"""The settings of `turnback nightly`. No stage depends on them."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from turnback.settings.base import Lower, OneOrMore, Pause, Real, Section, Share, Whole, setting

SECRET_SETTINGS = ("webhook", "git_remote")
"""The settings of this section whose values may hold a secret. No tag, commit or message shows them."""


def _web_address(text: str) -> str:
    if not text.startswith(("http://", "https://", "$")):
        raise ValueError("it must start with https:// or http://, or name a variable as $WEBHOOK")
    return text


class NightlySettings(Section):
    cron: str = setting("30 1 * * *", "When it runs, in the feed's time zone.")
    day: Annotated[Literal["next", "after-counts"], Lower] = setting(
        "next", "Plan the next service day by the clock, or the day after-counts, to replay the past."
    )
    inbox: str = setting("inbox", "The folder to which new counts come.")
    settle_s: Pause = setting(10, "A new file is taken once it has not changed for this long.")
    max_age_days: Annotated[Whole, Field(ge=1)] = setting(3, "The most days from the latest counts to the planned day.")
    least_share: Share = setting(0.5, "The latest day needs this share of like days' entries, and at most its inverse.")
    tolerance: Annotated[Real, Field(ge=0)] = setting(0, "The share by which a plan may be worse than that in force.")
    retry_s: Annotated[list[Pause], OneOrMore, Field(max_length=20)] = setting(
        [30, 120, 600], "The wait before each new try, after a fault that may pass."
    )
    webhook: Annotated[str, AfterValidator(_web_address)] | None = setting(
        None, "The address that is told why a night failed. $NAME takes it from the environment."
    )
    git_remote: str | None = setting(None, "The git remote to which runs' tags are pushed.")
