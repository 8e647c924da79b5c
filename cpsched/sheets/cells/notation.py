"""Numbers, durations and dates as people type them."""

import re
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.units import UNITS
from cpsched.sheets.cells.vocabulary import meanings

_MONTHS = meanings("months")
_PLAIN = re.compile(r"[+-]?(?:\d+|(?=[.,]?\d)\d*([.,])\d*)(?:[eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ \xa0\u202f\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_CLOCK_SPAN = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_WORDED_SPAN = re.compile(r"(\d[\d.,]{0,20}) ?([a-z]+)\.? ?")
_TIME_OF_DAY = re.compile(
    r"(?:,? |(?<=\d)t)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_FIRST_WORD = re.compile(r"([^\W\d_]+(?:-feira)?)\.?,? (.+)")
_HOURS_AND_MINUTES = re.compile(r"(?<=\d) ?h ?(?=[0-5]\d$)")  # the French 1h30
_CLOCK = re.compile(r"(?:pt)?(\d\d?)(?:[:.h]?([0-5]\d)(?:[:m]([0-5]\d)s?)?)? ?(?:([ap])\.?m\.?|h|uhr)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_DAY_MONTH = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?[-/. ]*(?:de )?(?P<month>[^\W\d_]+)[-/., ]*(?:de )?(?P<year>\d\d|\d{4})"
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d\d|\d{4})")


class CellError(ValueError):
    """What is wrong with a cell, and the cure; the caller knows the place."""


class Habit:
    """One of two ways of writing, which the user states, or the cells that can be read only one way reveal."""

    def __init__(self, option: str, ways: tuple[str, str], stated: str | None) -> None:
        if stated is not None and stated not in ways:
            raise InputError(f"{option}: {quoted(stated)} is unknown. Give {ways[0]} or {ways[1]}.")
        self.stated = stated
        self.seen: set[str] = set()
        self._used: set[str | None] = set()

    def _known(self) -> str | None:
        return self.stated or (next(iter(self.seen)) if len(self.seen) == 1 else None)

    def settle(self) -> str | None:
        """The way to read a cell that could be either, as far as is known yet."""
        way = self._known()
        self._used.add(way)
        return way

    def changed(self) -> bool:
        """Whether a cell was settled otherwise than it would be now."""
        used, self._used = self._used, set()
        return bool(used - {self._known()})


class Notation:
    """Reads the text of one workbook. A late cell may settle an early one: read again if `learnt()`."""

    def __init__(self, dates: str | None, decimal: str | None) -> None:
        self.dates = Habit("dates", ("dmy", "mdy"), dates)
        self.decimal = Habit("decimal", ("point", "comma"), decimal)
        self.assumed: str | None = None
        """A number like 1.250 whose mark only custom made a decimal one."""

    def learnt(self) -> bool:
        return any([self.dates.changed(), self.decimal.changed()])

    def number(self, text: str, delimiter: str | None = None) -> float | None:
        """None if the text is no number."""
        if text.isdecimal():
            return float(text)
        plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
        if plain and grouped:
            plain = plain if self._is_decimal_mark(plain[1], text, delimiter) else None
        elif plain and plain[1]:
            self.decimal.seen.add("point" if plain[1] == "." else "comma")
        elif grouped and grouped[1] in ".,":
            self.decimal.seen.add("point" if grouped[1] == "," else "comma")
        if plain:
            return float(text.replace(",", "."))
        return float(text.replace(grouped[1], "").replace(",", ".")) if grouped else None

    def _is_decimal_mark(self, mark: str, text: str, delimiter: str | None) -> bool:
        """For 1,250 and 1.250. Where decimal commas are the custom, CSV files have semicolons."""
        way = self.decimal.settle()
        if way is not None:
            return (way == "point") == (mark == ".")
        if not self.decimal.seen and (mark == ",") == (delimiter == ";"):
            self.assumed = self.assumed or text
            return True
        readings = f"{float(text.replace(',', '.')):g} or {text.replace(mark, '')}"
        cure = 'Give the setting "Decimal mark" as point or comma (or --decimal).'
        raise CellError(f"{quoted(text)} is ambiguous: it may be {readings}. {cure}")

    def seconds(self, text: str, delimiter: str | None = None) -> Fraction | None:
        """The length of 1:30, 1:30:15, 90 min or 1h 30m; None for anything else."""
        text = _HOURS_AND_MINUTES.sub(":", text.lower())
        if clock := _CLOCK_SPAN.fullmatch(text):
            days, hours, minutes, seconds = clock.groups("0")
            whole = ((int(days) * 24 + int(hours)) * 60 + int(minutes)) * 60
            return whole + Fraction(seconds.replace(",", "."))
        if text.startswith("pt"):  # ISO 8601, as an ods file holds 24 hours and more
            text = text[2:]
        parts = _WORDED_SPAN.findall(text)
        if not parts or _WORDED_SPAN.sub("", text) or any(word not in UNITS for _, word in parts):
            return None
        total = Fraction(0)
        for digits, word in parts:
            if (amount := self.number(digits, delimiter)) is None:
                return None
            total += Fraction(repr(amount)) * SECONDS_PER_UNIT[UNITS[word]]
        return total

    def moment(self, text: str) -> date | None:
        """A date, or a datetime if the text has a time of day; None if it is neither."""
        bare = _HOURS_AND_MINUTES.sub(":", " ".join(text.lower().split()).removesuffix(" uhr"))
        first = _FIRST_WORD.fullmatch(bare)
        # "mar" is a Tuesday only if a whole date follows.
        if (
            first
            and fold(first[1]) in meanings("weekdays")
            and not _MONTH_DAY.match(bare if fold(first[1]) in _MONTHS else "")
        ):
            bare = first[2]
        clock = _TIME_OF_DAY.search(bare)
        try:
            day = self._day(bare[: clock.start()] if clock else bare, text)
            return _at_time_of_day(day, clock) if day and clock else day
        except CellError:
            raise
        except (ValueError, OverflowError):
            raise CellError(f"{quoted(text)} is not in the calendar. Write it like 2027-03-04 14:30.") from None

    def _day(self, text: str, whole: str) -> date | None:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            first, mark, second, last = numeric.groups()
            if len(first) == 4:
                return date(int(first), int(second), int(last))
            if len(last) not in (2, 4):
                return None
            day, month = self._day_and_month(int(first), int(second), mark, whole)
            return date(_year(last), month, day)
        worded = _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)
        if worded and (number := _MONTHS.get(fold(worded["month"]))):
            return date(_year(worded["year"]), int(number), int(worded["day"]))
        return None

    def _day_and_month(self, first: int, second: int, mark: str, text: str) -> tuple[int, int]:
        way: str | None = "dmy"
        if (first > 12) != (second > 12):
            way = "dmy" if first > 12 else "mdy"
            self.dates.seen.add(way)
            if self.dates.stated not in (None, way):
                fault = f"{quoted(text)} does not fit the date order {self.dates.stated}"
                raise CellError(f"{fault}. Write it like 2027-03-04.")
        elif first != second and first <= 12:
            # Nobody who writes dates with dots puts the month first.
            way = self.dates.settle() or ("dmy" if mark == "." and not self.dates.seen else None)
        if way is None:
            cure = 'Write it like 2027-03-04, or give the setting "Date order" as dmy or mdy (or --dates).'
            raise CellError(f"{quoted(text)} is ambiguous: the day or the month may come first. {cure}")
        return (first, second) if way == "dmy" else (second, first)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _at_time_of_day(day: date, clock: re.Match[str]) -> datetime:
    hours, minutes, seconds, fraction, half, zone = clock.groups("")
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    if hour == 24 and not int(minutes or 0) and not int(seconds or 0):
        day, hour = day + timedelta(days=1), 0
    offset = "Z" if zone.isalpha() else zone
    return datetime.combine(
        day, time.fromisoformat(f"{hour:02}:{minutes or '00'}:{seconds or '00'}.{fraction}0{offset}")
    )


def time_of_day(cell: object) -> timedelta | None:
    """How long after midnight a cell such as 06:00, 6, 6.30, 0630, 2 pm or 14h30 is; None if it is no time of day."""
    if isinstance(cell, datetime) and cell.year in (1899, 1900, 1904) and cell.time() == time():
        return timedelta(days=1)  # 24:00, in a cell that is formatted as a time of day
    if isinstance(cell, time):
        return timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, date):
        return timedelta(days=1) if cell.year in (1899, 1900, 1904) and not isinstance(cell, datetime) else None
    if isinstance(cell, float) and 0 < cell < 1:  # it lost its format
        cell = timedelta(minutes=round(cell * 1440))
    elif isinstance(cell, float) and cell.is_integer():
        cell = str(int(cell))
    if isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell.lower().strip())):
        hours, minutes, seconds, half = clock.groups("0")
        hour = int(hours) % 12 + 12 * (half == "p") if half != "0" and int(hours) <= 12 else int(hours)
        cell = timedelta(hours=hour, minutes=int(minutes), seconds=int(seconds))
    return cell if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1) else None
