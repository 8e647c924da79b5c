"""The kinds of value that a problem holds, and how each is validated."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, PlainSerializer, Tag

from cpsched.errors import quoted
from cpsched.limits import MAX_ATTRIBUTES, MAX_NUMBER, MAX_UNITS, MIN_POSITIVE

# They mark the branches of a union in pydantic's error locations.
TAGS = NUMBER_TAG, MAP_TAG, LIST_TAG, DATE_TAG = "[number]", "[map]", "[list]", "[date]"
FORBIDDEN = math.inf  # a setup time that is null in JSON

Held = TypeVar("Held")
Given = TypeVar("Given")

if TYPE_CHECKING:

    class Takes(Generic[Held, Given]):
        """For type checkers: a field that holds one type, and is given as a wider one. To pydantic it is the former."""

        def __get__(self, record: object, owner: object = None) -> Held: ...
        def __set__(self, record: object, value: Given) -> None: ...

else:

    class Takes:
        def __class_getitem__(cls, types):
            return types[0]


def default(value: object) -> Any:
    """The default of a field that `Takes` a wider type."""
    return value


def plain(number: float) -> int | float:
    """A whole number without its ".0"."""
    return int(number) if float(number).is_integer() and abs(number) <= 2**53 else number


def _whole_number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int | np.integer) and not isinstance(value, bool) else value


def _whole_number(value: object) -> object:
    return int(value) if isinstance(value, float | np.number) and float(value).is_integer() else value


def as_datetime(value: object) -> datetime:
    value = value.astype("datetime64[us]").item() if isinstance(value, np.datetime64) else value
    if isinstance(value, datetime) and value == value:  # pandas' NaT is one too
        return value
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f'{quoted(value)} is not an ISO 8601 date. Write it like "2027-03-04T06:00".') from None


def as_written(array: NDArray[Any]) -> NDArray[np.float64]:
    """A copy in double precision. A single-precision 0.1 stays a tenth."""
    if array.dtype.kind == "f" and array.itemsize < 8:
        values, places = np.unique(array, return_inverse=True)
        return values.astype(str).astype(np.float64)[places].reshape(array.shape)
    return np.array(array, np.float64, order="C")


def number_or_map(value: object) -> str:
    return MAP_TAG if isinstance(value, Mapping) else NUMBER_TAG


Text = Annotated[str, Field(strict=True, min_length=1, max_length=1000)]
Name = Annotated[Text, BeforeValidator(_whole_number_as_text)]
Amount = Annotated[float, Field(strict=True, ge=0, le=MAX_NUMBER, allow_inf_nan=False), PlainSerializer(plain)]
SignedAmount = Annotated[
    float, Field(strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER, allow_inf_nan=False), PlainSerializer(plain)
]
Positive = Annotated[Amount, Field(ge=MIN_POSITIVE)]
Share = Annotated[Positive, Field(le=1)]
Quantities = dict[Text, Amount]
Attributes = Annotated[dict[Text, Name], Field(max_length=MAX_ATTRIBUTES)]
State = Annotated[Annotated[Name, Tag(NUMBER_TAG)] | Annotated[Attributes, Tag(MAP_TAG)], Discriminator(number_or_map)]
Moment = Annotated[datetime, BeforeValidator(as_datetime)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_UNITS), BeforeValidator(_whole_number)]
Label = Annotated[str, Field(strict=True, max_length=10_000), BeforeValidator(_whole_number_as_text)]
OptionalNames = Takes[Annotated[tuple[Name, ...], Field(min_length=1)] | None, Sequence[str] | None]
Records = Takes[tuple[Held, ...], Sequence[Held | Mapping[str, Any]]]
