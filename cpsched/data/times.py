"""The types of fields that hold a time. Each takes a number in the problem's unit, a date or a duration.

A record keeps a date as it was given. A problem turns it into a number, whatever field it is in; see `dating`.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, GetPydanticSchema, Tag, TypeAdapter
from pydantic.json_schema import SkipJsonSchema

from cpsched.data.fields import (
    DATE_TAG,
    LIST_TAG,
    MAP_TAG,
    NUMBER_TAG,
    Amount,
    SignedAmount,
    Takes,
    Text,
    as_datetime,
)
from cpsched.errors import quoted

AnyLength = float | timedelta | str
AnyTime = float | date | timedelta | str

_NUMBERS = {int, float}
_WITH_UNIT = (date, timedelta, np.datetime64, np.timedelta64)
_NUMERAL = re.compile(r"[-+0-9.,eE ]*")
_ISO_DAY = re.compile(r"[0-9]{4}-")
_MONTHS_OR_YEARS = re.compile(r"[^T]*[YM]")
_DURATIONS = TypeAdapter(timedelta)


def has_unit(value: object) -> bool:
    """Whether it is meant as a date or a duration. Text is, unless it is a number in quotes."""
    if isinstance(value, str):
        return bool(_ISO_DAY.match(value)) or not _NUMERAL.fullmatch(value)
    return isinstance(value, _WITH_UNIT)


def is_duration(value: object) -> bool:
    return isinstance(value, timedelta | np.timedelta64) or (isinstance(value, str) and value.startswith("P"))


def as_duration(value: object) -> timedelta:
    length = value.astype("timedelta64[us]").item() if isinstance(value, np.timedelta64) else value
    if isinstance(length, str) and not _MONTHS_OR_YEARS.match(length):  # whose lengths vary
        with suppress(ValueError):
            length = _DURATIONS.validate_python(length)
    if not isinstance(length, timedelta):
        raise ValueError(f'{quoted(value)} is not a length of time. Give a number, or a duration such as "PT1H30M".')
    if length < timedelta():
        raise ValueError(f"{quoted(value)} is negative. Give a length of time from 0 up.")
    return length


def _as_time(value: object) -> datetime | timedelta:
    """A duration counts from time 0."""
    return as_duration(value) if is_duration(value) else as_datetime(value)


def _as_limit(value: object) -> datetime | timedelta:
    """What is due on a day is due by its end, as in a spreadsheet."""
    time = _as_time(value)
    is_day = not isinstance(value, datetime) and len(str(value)) == len("2027-03-04")
    return time + timedelta(days=1) if is_day and isinstance(time, datetime) and time.date() < date.max else time


def _kind(value: object) -> str:
    return NUMBER_TAG if type(value) in _NUMBERS or not has_unit(value) else DATE_TAG


def _kind_or_map(value: object) -> str:
    """A map of plain numbers is validated without a call for each."""
    if type(value) in _NUMBERS or not isinstance(value, Mapping):
        return _kind(value)
    return MAP_TAG if _NUMBERS.issuperset(map(type, value.values())) else LIST_TAG


def _validated_as(number: Any, other: Any, *, in_map: bool = False) -> GetPydanticSchema:
    kinds: Any = Annotated[number, Tag(NUMBER_TAG)] | Annotated[other, Tag(DATE_TAG)]
    whole: Any = Annotated[kinds, Discriminator(_kind)]
    if in_map:
        # A schema's branches must not overlap, so it leaves out the quick one.
        maps = (
            Annotated[dict[Text, number], SkipJsonSchema(), Tag(MAP_TAG)] | Annotated[dict[Text, whole], Tag(LIST_TAG)]
        )
        whole = Annotated[kinds | maps, Discriminator(_kind_or_map)]
    return GetPydanticSchema(lambda _, handler: handler(whole))


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{quoted(value)} is not a span. Give [from, to].")
    return value


def _delivery(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{quoted(value)} is not a delivery. Give [time, quantity].")
    return value


_LENGTH = Annotated[timedelta, BeforeValidator(as_duration)]
_TIME = Annotated[datetime | timedelta, BeforeValidator(_as_time)]
_LIMIT = Annotated[datetime | timedelta, BeforeValidator(_as_limit)]

_Length = Annotated[float, _validated_as(Amount, _LENGTH)]
_Lengths = Annotated[float | dict[str, float], _validated_as(Amount, _LENGTH, in_map=True)]
_Time = Annotated[float, _validated_as(Amount, _TIME)]
_Times = Annotated[float | dict[str, float], _validated_as(Amount, _TIME, in_map=True)]
_Edge = Annotated[float | datetime, _validated_as(Amount, _TIME)]

# The plurals may also be a map, by stage or machine.
Length = Takes[_Length, AnyLength]
OptionalLength = Takes[_Length | None, AnyLength | None]
Lengths = Takes[_Lengths, AnyLength | Mapping[str, AnyLength]]
OptionalLengths = Takes[_Lengths | None, AnyLength | Mapping[str, AnyLength] | None]
Time = Takes[_Time, AnyTime]
OptionalTime = Takes[_Time | None, AnyTime | None]
Times = Takes[_Times, AnyTime | Mapping[str, AnyTime]]
Deadline = Takes[Annotated[float, _validated_as(Amount, _LIMIT)] | None, AnyTime | None]
DueDate = Takes[Annotated[float, _validated_as(SignedAmount, _LIMIT)] | None, AnyTime | None]
Edge = Takes[_Edge, AnyTime]
Span = Annotated[tuple[_Edge, _Edge], BeforeValidator(_pair)]
Delivery = Annotated[tuple[_Time, Amount], BeforeValidator(_delivery)]
AnySpans = Sequence[Sequence[AnyTime]]
