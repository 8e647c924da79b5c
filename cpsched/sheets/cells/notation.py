"""Numbers, durations and dates as people type them."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from cpsched.data.decimals import exact
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Cell, Shown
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
_NUMBER_AND_WORD = re.compile(r"([\d.,'’ \xa0\u202f]*\d)\s*([^\W\d_].{0,40}|/.{0,40}|%)")


class CellError(ValueError):
    """What is wrong with a cell, and the cure; the caller knows the place."""


Settle = Callable[[str], str]  # says which way a text is meant that has two usual readings


def decimal_mark(text: str) -> str | None:
    """Either "point" or "comma", if the text is a number that shows it."""
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if plain and plain[1] and not grouped:
        return "point" if plain[1] == "." else "comma"
    if grouped and not plain and (grouped[2] or grouped[1] in ".,"):
        return "point" if grouped[2] == "." or grouped[1] == "," else "comma"
    return None


def number_in(text: str, mark: Settle) -> float | None:
    """None if the text is no number. `mark` settles 1,250 and 1.250."""
    if text.isdecimal():
        return float(text)
    plain, grouped = _PLAIN.fullmatch(text), _GROUPED.fullmatch(text)
    if plain and (not grouped or (mark(text) == "point") == (plain[1] == ".")):
        return float(text.replace(",", "."))
    return float(text.replace(grouped[1], "").replace(",", ".")) if grouped else None


def seconds_in(text: str, mark: Settle, clock: Settle) -> Fraction | None:
    """The length of 1:30, 1:30:15, 90 min or 1h 30m; None for anything else. `clock` says "h:mm" or "mm:ss"."""
    if parts := _CLOCK_SPAN.fullmatch(_HOURS_AND_MINUTES.sub(":", text.lower())):
        days, hours, minutes, seconds = parts.groups("0")
        whole = (int(days) * 24 + int(hours)) * 60 + int(minutes)
        if text.count(":") == 1 and not parts[1] and whole and clock(text) == "mm:ss":
            return Fraction(whole)
        return whole * 60 + Fraction(seconds.replace(",", "."))
    text = text.lower().removeprefix("pt")  # ISO 8601
    worded = _WORDED_SPAN.findall(text)
    if not worded or _WORDED_SPAN.sub("", text) or any(word not in UNITS for _, word in worded):
        return None
    total = Fraction(0)
    for digits, word in worded:
        if (count := number_in(digits, mark)) is None:
            return None
        total += exact(count) * SECONDS_PER_UNIT[UNITS[word]]
    return total


def date_order(text: str) -> str | None:
    """Either "dmy" or "mdy", if the text has a date that shows it."""
    found = _NUMERIC_DATE.search(text[:60])
    if not found or len(found[1]) > 2 or (int(found[1]) > 12) == (int(found[3]) > 12):
        return None
    return "dmy" if int(found[1]) > 12 else "mdy"


def date_in(text: str, order: Settle, stated: str | None = None) -> date | None:
    """A date, or a datetime if the text has a time of day; None if it is neither. `order` settles 03/04/2027."""
    bare = _HOURS_AND_MINUTES.sub(":", " ".join(text[:100].lower().split()).removesuffix(" uhr"))
    first = _FIRST_WORD.fullmatch(bare)
    # "mar" is a Tuesday only if a whole date follows.
    if first and fold(first[1]) in meanings("weekdays") and not (fold(first[1]) in _MONTHS and _MONTH_DAY.match(bare)):
        bare = first[2]
    clock = _TIME_OF_DAY.search(bare)
    try:
        day = _day(bare[: clock.start()] if clock else bare, order, stated)
        return _at_time_of_day(day, clock) if day and clock else day
    except CellError:
        raise
    except (ValueError, OverflowError):
        raise CellError(f"{quoted(text)} is not in the calendar. Write it like 2027-03-04 14:30.") from None


def _day(text: str, order: Settle, stated: str | None) -> date | None:
    if numeric := _NUMERIC_DATE.fullmatch(text):
        first, _, second, last = numeric.groups()
        if len(first) == 4:
            return date(int(first), int(second), int(last))
        if len(last) not in (2, 4):
            return None
        if len(last) == 2 and int(last) < 20 <= int(first):
            raise CellError(f"{quoted(text)} may begin or end with its year. Write it like 2027-03-04.")
        if (way := date_order(text)) and stated not in (None, way):
            raise CellError(f"{quoted(text)} does not fit the date order {stated}. Write it like 2027-03-04.")
        is_open = not way and int(first) != int(second) and 0 < int(first) <= 12
        day, month = (second, first) if (stated or order(text) if is_open else way) == "mdy" else (first, second)
        return date(_year(last), int(month), int(day))
    worded = _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)
    if worded and (number := _MONTHS.get(fold(worded["month"]))):
        return date(_year(worded["year"]), int(number), int(worded["day"]))
    return None


def usual_order(text: str) -> str:
    """For a date that stands alone. Nobody who writes dates with dots puts the month first."""
    if "." not in text:
        cure = "Write it like 2027-03-04, or give --dates dmy or mdy."
        raise CellError(f"{quoted(text)} is ambiguous: the day or the month may come first. {cure}")
    return "dmy"


def number_and_word(cell: Cell) -> tuple[Cell, str]:
    """Split "400 pcs"."""
    if isinstance(cell, Shown):
        return float(cell), cell.word
    parts = _NUMBER_AND_WORD.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return (parts[1], parts[2]) if parts and not _PLAIN.fullmatch(parts[0]) else (cell, "")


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
    if isinstance(cell, time):
        return timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, float) and 0 < cell < 1:  # it lost its format
        cell = timedelta(minutes=round(cell * 1440))
    elif isinstance(cell, float) and cell.is_integer():
        cell = str(int(cell))
    if isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell.lower().strip())):
        hours, minutes, seconds, half = clock.groups("0")
        hour = int(hours) % 12 + 12 * (half == "p") if half != "0" and int(hours) <= 12 else int(hours)
        cell = timedelta(hours=hour, minutes=int(minutes), seconds=int(seconds))
    return cell if isinstance(cell, timedelta) and timedelta() <= cell <= timedelta(days=1) else None
