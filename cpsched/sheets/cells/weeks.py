"""The hours of a week, as people write them."""

import re
from collections.abc import Iterable
from datetime import timedelta

from cpsched.data.shifts import DAYS, MINUTES_A_DAY
from cpsched.errors import quoted
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import DASHES, Cell, text_of
from cpsched.sheets.cells.vocabulary import meanings, means, values

Hours = tuple[int, int]  # minutes after midnight; a night shift ends after a day's minutes
Week = list[tuple[int, Hours]]  # by the day that it begins on; Monday is 0

EVERY_DAY = range(7)
WHOLE_DAY = (0, MINUTES_A_DAY)

_LONGEST = 2000
_THROUGH = rf"\s*[-–—]\s*|\s+(?:{'|'.join(sorted(values('through') | {'à', 'até'}))})\s+"
_AND = re.compile(rf"\s*[,;/+&\n]\s*|\s+(?:{'|'.join(sorted(values('and')))})\s+")
_CLOCK = r"\d{1,4}(?:[:.h]\d\d){0,2}(?: ?(?:[ap]\.?m\.?|uhr|h)(?![a-z]))?"
_HOURS = re.compile(rf"({_CLOCK})(?:{_THROUGH})({_CLOCK})")
_ROUND_THE_CLOCK = re.compile(r"24 ?(?:h|hrs?|hours)|all day")
_SHORT_WEEKS = {"247": "mon-sun 0-24", "246": "mon-sat 0-24", "245": "mon-fri 0-24"}


def weekday(text: str) -> int | None:
    day = meanings("weekdays").get(fold(text))
    return None if day is None else int(day)


def days_in(text: str) -> list[int]:
    """From "Mon-Fri", "Sa, So", "lunes a viernes", "weekdays" or "1-5", where 1 is Monday."""
    days: list[int] = []
    for part in filter(None, _AND.split(text[:_LONGEST].lower().replace("-feira", "").strip(" ,;:\n"))):
        if named := meanings("day_ranges").get(fold(part)):
            ends = [int(day) for day in named.split("-")]
        elif part.isdecimal() and len(part) > 1:
            days += map(_day, part)
            continue
        elif len(words := re.split(_THROUGH, re.sub("^(?:de|du|da|dal|von|from) ", "", part))) == 1:
            days += map(_day, part.split())
            continue
        else:
            ends = [_day(word) for word in words]
        days += ((ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1))
    return list(dict.fromkeys(days))


def _day(word: str) -> int:
    if (day := int(word) - 1 if word in "1234567" and len(word) == 1 else weekday(word)) is None:
        raise CellError(f'{quoted(word)} is no day of the week. Write days like "Mon-Fri" or "Sat, Sun".')
    return day


def minutes_in(cell: Cell) -> int:
    if (clock := time_of_day(cell)) is None:
        raise CellError(f"{quoted(text_of(cell))} is no time of day. Write it like 06:00.")
    return round(clock / timedelta(minutes=1))


def hours_between(begin: int, end: int) -> Hours:
    begin, end = begin % MINUTES_A_DAY, MINUTES_A_DAY if end == MINUTES_A_DAY - 1 else end  # 23:59 is meant as 24:00
    return begin, end if end > begin else end + MINUTES_A_DAY


def has_hours(text: str) -> bool:
    text = text[:_LONGEST].lower()
    return bool(_HOURS.search(text) or _ROUND_THE_CLOCK.search(text) or fold(text) in _SHORT_WEEKS)


def week_in(text: str, days: Iterable[int] = EVERY_DAY) -> Week:
    """From "Mon-Fri 06:00-22:00; Sat 6-14". Hours without days are on `days`."""
    if text in DASHES or means(text, "closed") or means(text, "no"):
        return []
    lower = _ROUND_THE_CLOCK.sub("0-24", text.lower()) if not _HOURS.search(text[:_LONGEST].lower()) else text.lower()
    lower, at = _SHORT_WEEKS.get(fold(text), lower), 0
    week: Week = []
    for found in _HOURS.finditer(lower[:_LONGEST]):
        before = re.sub(r"(?:^|\s)(?:de|von|from|dalle|das|and|und|y|et|e)\s*$", "", lower[at : found.start()])
        days, at = days_in(before) or list(days), found.end()
        week += [(day, hours_between(minutes_in(found[1]), minutes_in(found[2]))) for day in days]
    if not at or lower[at:].strip(" .,;"):
        raise CellError(f'{quoted(text)} is not a shift. Write it like "Mon-Fri 06:00-22:00".')
    return week


def shift_texts(week: Week) -> list[str]:
    """As the problem states them."""
    by_hours: dict[Hours, set[int]] = {}
    for day, hours in week:
        by_hours.setdefault(hours, set()).add(day)
    return [f"{_days_text(days)} {_clock(begin)}-{_clock(end)}" for (begin, end), days in by_hours.items()]


def _clock(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes - MINUTES_A_DAY * (minutes > MINUTES_A_DAY), 60))


def _days_text(days: set[int]) -> str:
    firsts, lasts = (sorted(day for day in days if day + step not in days) for step in (-1, 1))
    names = [day[:3].title() for day in DAYS]
    return ",".join(names[a] if a == b else f"{names[a]}-{names[b]}" for a, b in zip(firsts, lasts, strict=True))


def without(week: Week, closed: Week) -> Week:
    """The hours of `week` that are left."""
    a_week = 7 * MINUTES_A_DAY
    gaps = sorted(
        (day * MINUTES_A_DAY + begin + turn, day * MINUTES_A_DAY + end + turn)
        for day, (begin, end) in closed
        for turn in (-a_week, 0, a_week)
    )
    left: Week = []
    for day, hours in week:
        begin, end = (day * MINUTES_A_DAY + at for at in hours)
        for gap_begin, gap_end in (*gaps, (end, end)):
            if begin < (until := min(gap_begin, end)):
                first, clock = divmod(begin, MINUTES_A_DAY)
                left.append((first % 7, (clock, clock + until - begin)))
            begin = max(begin, gap_end)
    return left
