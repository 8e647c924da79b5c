"""Weekly shifts as text: "Mon-Fri 06:00-22:00"."""

import re
from typing import NamedTuple

from cpsched.errors import quoted

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MINUTES_A_DAY = 24 * 60

_DASH = r"\s*[-–—]\s*"
_CLOCK = r"([0-9]{1,2}):([0-9]{2})"
_SHIFT = re.compile(rf"([^0-9]+){_CLOCK}{_DASH}{_CLOCK}")
_CURE = 'Write it like "Mon-Fri 06:00-22:00" or "Sat,Sun 22:00-06:00".'


class Shift(NamedTuple):
    days: frozenset[int]  # on which it begins; Monday is 0
    begin: int  # minutes after that day's midnight, by the local clock
    end: int  # likewise, so above a day's minutes for a night shift


def parse_shift(text: str) -> Shift:
    """A shift that ends no later than it begins runs into the next day. Raises ValueError."""
    if not (match := _SHIFT.fullmatch(text.strip())):
        raise ValueError(f"{quoted(text)} is not a shift. {_CURE}")
    begin, end = (_minutes(text, *match.group(first, first + 1)) for first in (2, 4))
    if begin == MINUTES_A_DAY:
        raise ValueError(f"{quoted(text)} begins at 24:00. Begin it at 00:00 of the next day.")
    days = frozenset(day for part in match[1].split(",") for day in _days(text, part))
    return Shift(days, begin, end if end > begin else end + MINUTES_A_DAY)


def _minutes(text: str, hour: str, minute: str) -> int:
    if int(minute) > 59 or (minutes := 60 * int(hour) + int(minute)) > MINUTES_A_DAY:
        raise ValueError(f"{quoted(text)}: {hour}:{minute} is no time of day. Use 00:00 to 24:00.")
    return minutes


def _days(text: str, part: str) -> list[int]:
    names = [name.strip() for name in re.split("[-–—]", part, maxsplit=1)]
    first, last = _day(text, names[0]), _day(text, names[-1])
    return [(first + later) % 7 for later in range((last - first) % 7 + 1)]


def _day(text: str, name: str) -> int:
    for number, day in enumerate(DAYS):
        if len(name) > 1 and day.startswith(name.lower()):
            return number
    raise ValueError(f"{quoted(text)}: {quoted(name)} is no day of the week. {_CURE}")
