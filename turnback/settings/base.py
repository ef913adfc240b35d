"""The kinds of value that settings take."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from turnback.support.files.dates import parse_date
from turnback.support.files.values import parse_clock


def _valid_clock(text: str) -> str:
    parse_clock(text)
    return text


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


Clock = Annotated[str, AfterValidator(_valid_clock)]
Day = Annotated[date, BeforeValidator(lambda value: parse_date(str(value).strip()))]
Whole = Annotated[int, BeforeValidator(_not_yes_or_no)]
Real = Annotated[float, BeforeValidator(_not_yes_or_no)]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Names = Annotated[list[str], OneOrMore]
Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Headway = Annotated[Whole, Field(ge=30, le=86_400)]
Places = Annotated[Whole, Field(ge=1, le=100_000)]
Pause = Annotated[Whole, Field(ge=0, le=3600)]
Price = Annotated[Real, Field(ge=0, le=1e6)]
Share = Annotated[Real, Field(ge=0, le=1)]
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
