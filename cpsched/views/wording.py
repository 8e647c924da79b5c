"""Numbers, moments and lengths of time, for reading."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from cpsched.data.problem import Job, Problem
from cpsched.errors import InputError

OVERDUE = "Overdue since"  # the label that keeps a due date from before the start, where `due` is 0
_HARMLESS = "\xa0\u202f\u3000\u200c\u200d"  # spaces and joiners that ordinary names hold
_HALF_A_SECOND = timedelta(seconds=0.5)


def number(value: float) -> str:
    """At most two decimals, or three digits of a small number."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def shown(text: str, longest: int = 80) -> str:
    """A text on one line, with control characters spelt out."""
    line = text[: longest + 1]
    if not line.isprintable():
        line = "".join(char if char.isprintable() or char in _HARMLESS else ascii(char)[1:-1] for char in line)
    return line if len(line) <= longest else line[: longest - 1] + "…"


def some(items: Iterable[object], between: str = ", ", most: int = 4) -> str:
    """The first few, and the count of the others."""
    texts = [shown(str(item), 100) for item in items]
    return between.join(texts[:most]) + (f" and {len(texts) - most:,} more" if texts[most:] else "")


def overdue_since(job: Job) -> date | None:
    """The true due date of a job that was late before the plan began."""
    if job.due != 0 or not job.labels or (text := job.labels.get(OVERDUE)) is None:
        return None
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
    return None if moment.year <= 1900 else moment if ":" in text else moment.date()


def _on_the_wall(problem: Problem, time: float) -> datetime | None:
    try:
        moment = problem.moment(time).replace(tzinfo=None, fold=0) + _HALF_A_SECOND
    except (InputError, OverflowError):
        return None
    return moment.replace(microsecond=0) if 1900 < moment.year < 9999 else None


class Wording:
    """Words a problem's times. Without a problem, they are bare numbers."""

    def __init__(self, problem: Problem | None) -> None:
        self._dated = problem if problem and problem.start else None
        self._walls: dict[float, datetime | None] = {}
        self.unit = (problem and problem.time_unit) or ("minute" if self._dated else None)

    def wall(self, time: float) -> datetime | None:
        """What the plant's clock shows then, to the second; None if that is no date that a spreadsheet can hold."""
        if self._dated is not None and time not in self._walls:
            self._walls[time] = _on_the_wall(self._dated, time)
        return self._walls.get(time)

    def when(self, time: float) -> str:
        if (moment := self.wall(time)) is None:
            return number(time)
        return f"{moment:%a %Y-%m-%d %H:%M{':%S' if moment.second else ''}}"

    def due(self, job: Job) -> str:
        if since := overdue_since(job):
            return f"{since:%a %Y-%m-%d{' %H:%M' if isinstance(since, datetime) else ''}}"
        return "" if job.due is None else self.by(job.due)

    def last_day(self, time: float) -> date | None:
        """The day that ends just then. What is due on 2 March is not shown as due on 3 March at 00:00."""
        moment = self.wall(time)
        return moment.date() - timedelta(days=1) if moment and f"{moment:%H%M%S}" == "000000" else None

    def by(self, time: float) -> str:
        """A due date or a deadline."""
        return f"{day:%a %Y-%m-%d}" if (day := self.last_day(time)) else self.when(time)

    def amount(self, duration: float, adjective: str = "") -> str:
        """In the problem's unit: "135 minutes"."""
        return counted(duration, f"{adjective} {self.unit}".strip()) if self.unit else number(duration)

    def length(self, duration: float) -> str:
        """In the units that people would say it in: "2 h 15 min"."""
        minutes = {"second": duration / 60, "minute": duration}.get(self.unit or "", 0)
        if minutes < 120:
            return self.amount(duration)
        hours, rest = divmod(round(minutes), 60)
        return f"{hours:,} h {rest} min" if rest else f"{hours:,} h"

    def with_unit(self, heading: str) -> str:
        return f"{heading} ({self.unit}s)" if self.unit else heading
