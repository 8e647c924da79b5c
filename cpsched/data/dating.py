"""Turns the dates and durations in a problem's records into numbers. It goes by values, not by a list of fields."""

from collections.abc import Container, Iterable
from datetime import datetime, timedelta
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsched.data.document import Record, fault_at, fields_given
from cpsched.data.rules import Calendar, Overtime
from cpsched.errors import FieldPath, InputError, quoted

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

_PLAIN = {str, float, int, bool, type(None)}
_FLOORS = {"release", "available", "deliveries"}  # what could begin before time 0 can begin at it
_SIGNED = {"due"}
_MOST_FAULTS = 100


def in_numbers(problem: "Problem", sound: Container[int]) -> dict[str, Any]:
    """The fields to change. Calendars keep their dates, and are saved with them. The `sound` records have none."""
    changed = _zone_of_start(problem)
    dating = _Dating(problem, changed.get("time_zone", problem.time_zone), sound)
    for name, value in problem:
        fresh = [each for each in value if id(each) not in sound] if name == "jobs" else [value]
        if not _may_hold_dates(fresh):
            continue
        if (converted := dating.converted(value, (name,), name, keeps_dates=name == "start")) is not value:
            changed[name] = converted
    if dating.faults:
        raise InputError(*dating.faults[:_MOST_FAULTS])
    return changed | ({"time_unit": "minute"} if dating.met_durations and not problem.known_unit else {})


def _may_hold_dates(values: list[Any]) -> bool:
    """It looks at whole columns, and so is several times quicker than converting nothing."""
    kinds = set(map(type, values))
    columns: list[Iterable[Any]]
    for kind in kinds - _PLAIN:
        alike: list[Any] = [each for each in values if type(each) is kind] if len(kinds) > 1 else values
        if issubclass(kind, Record):
            columns = [map(attrgetter(name), alike) for name in fields_given(alike)]
        elif kind in (tuple, dict):
            columns = [chain.from_iterable(map(dict.values, alike) if kind is dict else alike)]
        else:
            return True
        if any(_may_hold_dates([*column]) for column in columns):
            return True
    return False


def _zone_of_start(problem: "Problem") -> dict[str, Any]:
    """A saved date keeps only its offset, so a zone that changes its clocks must be named."""
    zone = problem.start.tzinfo if problem.start else None
    if problem.time_zone or zone is None or zone.utcoffset(None) is not None:
        return {}
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # of zoneinfo, and of pytz
        return {"time_zone": name}
    raise InputError('start: its time zone has no name that could be saved. Use a ZoneInfo, or give "time_zone".')


class _Dating:
    def __init__(self, problem: "Problem", zone: str | None, sound: Container[int]) -> None:
        self._sound = sound
        self._problem, self._timeline = problem, problem.timeline._replace(zone=zone)
        self.faults: list[str] = []
        self.met_durations = False

    def converted(self, value: Any, path: FieldPath, field: str, keeps_dates: bool) -> Any:
        """The value itself, if it holds nothing to convert."""
        if isinstance(value, Record):
            fields = vars(value)
            given = [(name, fields[name]) for name in value.__pydantic_fields_set__ if type(fields[name]) not in _PLAIN]
            if not given:
                return value
            news = self._changed(sorted(given), path, None, isinstance(value, Calendar | Overtime))
            return value.model_copy(update=news) if news else value
        if isinstance(value, tuple):
            news = self._changed(enumerate(value), path, field, keeps_dates)
            return tuple(news.get(place, each) for place, each in enumerate(value)) if news else value
        if isinstance(value, dict) and not _PLAIN.issuperset(map(type, value.values())):
            return value | self._changed(value.items(), path, field, keeps_dates)
        if isinstance(value, np.ndarray) and value.dtype == object:
            times = np.reshape([self.converted(each, path, field, False) for each in value.flat], value.shape)
            times.flags.writeable = False
            return times
        if isinstance(value, timedelta):
            self.met_durations = True
            return float(self._timeline.length_of(value))
        if isinstance(value, datetime):
            return self._timeline.unambiguous(value) if keeps_dates else self._time(value, path, field)
        return value

    def _changed(self, items: Any, path: FieldPath, field: str | None, keeps_dates: bool) -> dict[Any, Any]:
        news = {}
        for key, value in items:
            if type(value) not in _PLAIN and (type(value) is not tuple or value) and id(value) not in self._sound:
                converted = self.converted(value, (*path, key), field or key, keeps_dates)
                if converted is not value:
                    news[key] = converted
        return news

    def _time(self, moment: datetime, path: FieldPath, field: str) -> float:
        timeline = self._timeline
        if timeline.start is None:
            fault = 'it is a date, but the problem has no "start". Add one, like "2027-03-01T06:00".'
        elif moment.tzinfo and not (timeline.zone or timeline.start.tzinfo):
            fault = 'it has a time zone, but the problem has none. Give "time_zone", or leave the zone out.'
        elif (time := float(timeline.time_of(moment))) >= 0 or field in _SIGNED:
            return time
        elif field in _FLOORS:
            return 0.0
        else:
            fault = f"{quoted(moment.isoformat(' ', 'minutes'))} is before the problem's start. Give a later date."
        self.faults.append(fault_at(self._problem, path, fault))
        return 0.0
