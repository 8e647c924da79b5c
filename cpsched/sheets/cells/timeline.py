"""The link between a problem's numbers and the calendar."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from zoneinfo import ZoneInfo

from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.sheets.cells.notation import CellError

_MICROSECOND = timedelta(microseconds=1)
DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's serial numbers
_COUNTS = {
    "a serial number": (DAY_ZERO, 86400),
    "Unix seconds": (datetime(1970, 1, 1), 1),
    "Unix milliseconds": (datetime(1970, 1, 1), 0.001),
}
# By name, where the year, month, day, hour, minute and second stand. The c is IBM's mark of the century.
_DIGITS = {
    name.replace("n", "m"): [slice(name.find(mark), name.rfind(mark) + 1) for mark in "ymdhns" if mark in name]
    for name in ("yyyymmdd", "yyyymmddhhnn", "yyyymmddhhnnss", "yymmdd", "cyymmdd", "ddmmyyyy", "mmddyyyy")
}


def as_datetime(moment: date) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def dates_spelt_by(number: float, first: date, last: date) -> dict[str, date]:
    """The dates from `first` to `last` that a number may stand for, by the name of the coding."""
    found: dict[str, date] = {}
    if not 0 < number < 1e14:
        return found
    for name, (zero, seconds) in _COUNTS.items():
        if (first - zero.date()).days <= number * seconds / 86400 <= (last - zero.date()).days:
            moment = zero + timedelta(seconds=round(number * seconds))
            found[name] = moment.date() if moment.time() == time() else moment
    if number.is_integer() and 100_000 < number < 200_000 and 0 < number % 1000 <= 366:  # as JD Edwards writes them
        ordinal = date(1900 + int(number) // 1000, 1, 1) + timedelta(days=number % 1000 - 1)
        found |= {"cyyddd": ordinal} if first <= ordinal <= last else {}
    for name, places in _DIGITS.items() if number.is_integer() else ():
        digits = str(int(number)).zfill(len(name) if name[0] in "dm" else 0)
        if len(digits) == len(name) and (name[0] != "c" or digits[0] == "1"):
            year, month, day, *clock = (int(digits[place]) for place in places)
            hour, minute, second = (*clock, 0, 0, 0)[:3]
            with suppress(ValueError):
                moment = datetime(year + 2000 * ("yyyy" not in name), month, day, hour, minute, second)
                is_plain = name.startswith("yyyy") and 2000 <= year < 2100
                if is_plain or first <= moment.date() <= last:
                    found[name] = moment if clock else moment.date()
    return found


@dataclass(frozen=True)
class Timeline:
    start: datetime | None
    unit: str | None
    zone: str | None = None
    """The IANA name of the clock that dates follow."""

    @cached_property
    def _origin(self) -> datetime | None:
        if self.start is None or self.zone is None:
            return self.start
        zone = ZoneInfo(self.zone)
        return self.start.astimezone(zone) if self.start.tzinfo else self.start.replace(tzinfo=zone)

    @property
    def unit_seconds(self) -> int:
        return SECONDS_PER_UNIT[self.unit or "minute"]

    def of_seconds(self, seconds: Fraction) -> float:
        return seconds.numerator / (seconds.denominator * self.unit_seconds)

    def of_span(self, span: timedelta) -> float:
        return (span // _MICROSECOND) / (self.unit_seconds * 10**6)

    def of_moment(self, moment: datetime) -> float:
        """A moment without a time zone is in that of the start."""
        if (start := self._origin) is None:
            raise CellError("it is a date, but the problem has no start. Give a number.")
        if start.tzinfo is None:
            if moment.tzinfo is not None:
                raise CellError("it has a time zone, but the start has none. Give both one, or neither.")
            return self.of_span(moment - start)
        zoned = moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)
        return self.of_span(zoned.astimezone(UTC) - start.astimezone(UTC))

    def on_the_wall(self, value: float) -> datetime | None:
        """What the clock shows then, to the second; None if that is no date that a spreadsheet can hold."""
        if (start := self._origin) is None:
            return None
        try:
            passed = timedelta(seconds=value * self.unit_seconds + 0.5)
            zone = start.tzinfo
            moment = start + passed if zone is None else (start.astimezone(UTC) + passed).astimezone(zone)
        except OverflowError:
            return None
        return moment.replace(microsecond=0, tzinfo=None, fold=0) if 1900 < moment.year < 9999 else None
