"""What all settings are made of: the base class of a group of settings, and the types of value."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.fields import FieldInfo

from turnback.support.files.dates import parse_date
from turnback.support.files.values import parse_clock

MAX_PRICE = 1_000_000


def _valid_clock(text: str) -> str:
    parse_clock(text)
    return text


def _refuse_boolean(value: Any) -> Any:
    """Raises ValueError for true and false, which pydantic would otherwise take as 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _price_or_auto(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Raises one ValueError for a bad value, where pydantic would give an error for each of the two types."""
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(f"Input should be auto, or a number from 0 to {MAX_PRICE:,}") from None


OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
"""Lets the user write a single value in place of a list."""
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
"""Lets the user write a word in upper or lower case."""

ClockTime = Annotated[str, AfterValidator(_valid_clock)]
CalendarDate = Annotated[date, BeforeValidator(lambda value: parse_date(str(value).strip()))]
Whole = Annotated[int, BeforeValidator(_refuse_boolean)]
Real = Annotated[float, BeforeValidator(_refuse_boolean)]
Names = Annotated[list[str], OneOrMore]
HeadwaySeconds = Annotated[Whole, Field(ge=30, le=86_400)]
SecondsUpToAnHour = Annotated[Whole, Field(ge=0, le=3600)]
Places = Annotated[Whole, Field(ge=1, le=100_000)]
Price = Annotated[Real, Field(ge=0, le=MAX_PRICE)]
PriceOrAuto = Annotated[Price | Literal["auto"], AnyCase, WrapValidator(_price_or_auto)]
Share = Annotated[Real, Field(ge=0, le=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**31)]


def setting(default: Any, description: str) -> Any:
    """Declares a setting. A default of `...` makes the setting required.

    The description becomes a comment in params.yaml and a row of docs/settings.md, so it must stand alone. If the
    default is empty, the description ends with what happens then: "Left out: ...".
    """
    return Field(default, description=description)


def has_default_value(field: FieldInfo) -> bool:
    """Returns whether a setting's default is a value to show: not missing, not empty, and not a group of settings."""
    return not (field.is_required() or field.default in (None, {}, []) or isinstance(field.default, BaseModel))


class SettingsGroup(BaseModel):
    """The settings under one key of params.yaml. An unknown key is an error, and an empty value means the default."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, values: Any) -> Any:
        if isinstance(values, dict):
            return {key: value for key, value in values.items() if value is not None or key not in cls.model_fields}
        return {} if values is None else values
